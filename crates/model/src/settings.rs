//! What a scene says about motion and tools, which coarsening has no use for.

use std::ops::RangeInclusive;

use palpa_mesh::Body;

use crate::{Field, InvalidModel};

/// How a model's tissues and tools behave in a session.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The most that a tool pushes or pulls with.
    pub tool_force_cap_n: f64,
    /// One for each tissue of the body, or none at all if every tissue has the default.
    pub retardations_s: Vec<f64>,
    /// Coulomb's, of tissue on tissue.
    pub friction: f64,
    /// What holds the bodies, what lies between them, and the ports.
    pub field: Field,
    /// The ids of the exercises that are offered on it, whichever model they name. With none, it
    /// gets those that fit.
    pub exercises: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tool_force_cap_n: 5.0,
            retardations_s: Vec::new(),
            friction: 0.1,
            field: Field::default(),
            exercises: Vec::new(),
        }
    }
}

impl Settings {
    /// What `tool_force_cap_n` may be.
    pub const TOOL_FORCE_CAP_RANGE_N: RangeInclusive<f64> = 0.1..=50.0;
    /// What each of `retardations_s` may be.
    pub const RETARDATION_RANGE_S: RangeInclusive<f64> = 0.0..=1.0;
    /// What `friction` may be.
    pub const FRICTION_RANGE: RangeInclusive<f64> = 0.0..=2.0;
    /// A tissue's viscosity over its stiffness, unless its scene gives another.
    pub const DEFAULT_RETARDATION_S: f64 = 0.01;
    /// The most ids that `exercises` may have.
    pub const MAX_EXERCISES: usize = 100;

    /// Whether it has 1 to 64 letters, digits, `-` and `_`.
    pub fn is_exercise_id(id: &str) -> bool {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
        (1..=64).contains(&id.len()) && id.chars().all(is_plain)
    }

    /// The tissue's Kelvin-Voigt viscosity over its stiffness: with this time `t`,
    /// `stress = C (strain + t d(strain)/dt)`.
    pub fn retardation_s(&self, tissue: usize) -> f64 {
        self.retardations_s.get(tissue).copied().unwrap_or(Self::DEFAULT_RETARDATION_S)
    }

    pub(crate) fn check(&self, body: &Body) -> Result<(), InvalidModel> {
        self.field.check(body)?;
        if !Self::FRICTION_RANGE.contains(&self.friction) {
            return Err(InvalidModel("contacts"));
        }
        if !Self::TOOL_FORCE_CAP_RANGE_N.contains(&self.tool_force_cap_n) {
            return Err(InvalidModel("tools' settings"));
        }
        let ids = &self.exercises;
        if ids.len() > Self::MAX_EXERCISES || !ids.iter().all(|id| Self::is_exercise_id(id)) {
            return Err(InvalidModel("exercises"));
        }
        let times_s = &self.retardations_s;
        let is_sound = [0, body.tissues.len()].contains(&times_s.len())
            && times_s.iter().all(|time_s| Self::RETARDATION_RANGE_S.contains(time_s));
        if is_sound { Ok(()) } else { Err(InvalidModel("retardation times")) }
    }
}
