//! One kind of constraint, between any two things: a touch, a grasp, a spring or the floor.

mod action;
mod bearing;
mod dual;
mod floor;
mod site;

use palpa_mesh::Vec3;

pub use self::action::{Action, Actor, Coupling, Twist, swing};
pub use self::bearing::Bearing;
pub use self::dual::{Dual, Row};
pub use self::floor::{Footing, Sole};
pub use self::site::{MeshPoint, Site};

/// What a constraint acts on.
#[derive(Clone, Copy, Debug)]
pub enum End {
    Tissue(Site),
    /// A point of the constraint's own actor, at this lever from its origin as the step begins.
    Actor(Vec3),
    /// A point that does not move.
    World(Vec3),
}

/// The points that a constraint lies between, and a number that tells it from others there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub points: [[u32; 2]; 3],
    pub serial: u32,
}

impl Key {
    pub fn at(point: u32) -> Self {
        Self { points: [[point; 2]; 3], serial: 0 }
    }

    pub fn is_between_points(&self) -> bool {
        self.points[0] != self.points[2]
    }
}

/// Holds two ends together, or keeps them apart.
///
/// With the first end at `e` from the second, the force `f` on the first and `-f` on the second,
/// and a small compliance `c`, a tie demands `e + c f = 0`. A touch demands that along its normal
/// `n` only as far as pushing can do it, `0 <= n'f` and `0 <= clearance + n'(e + c f)` with one of
/// them zero. Across the normal it sticks while Coulomb's friction allows.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// Tells it from its actor's others, from one step to the next.
    pub key: Key,
    pub ends: [End; 2],
    /// None for a tie.
    pub touch: Option<Touch>,
    /// On the first end: in the last step, and in this one.
    pub last_force_n: Vec3,
    pub force_n: Vec3,
    /// Where the first end came to be.
    pub position_m: Vec3,
}

#[derive(Clone, Copy, Debug)]
pub struct Touch {
    /// Toward the first end.
    pub normal: Vec3,
    /// As the step begins, when both ends are at one place.
    pub clearance_m: f64,
    /// How far the first end may stay inside the second's solid, if it slides over that solid.
    /// With none, it slides over a plane.
    pub sunk_m: Option<f64>,
}

impl Constraint {
    pub fn new(key: Key, ends: [End; 2], touch: Option<Touch>) -> Self {
        let zero = Vec3::zeros();
        Self { key, ends, touch, last_force_n: zero, force_n: zero, position_m: zero }
    }

    /// Each end with the sign of the force on it.
    pub fn signed_ends(&self) -> impl Iterator<Item = (&End, f64)> + Clone {
        self.ends.iter().zip([1.0, -1.0])
    }

    pub fn sites(&self) -> impl Iterator<Item = &Site> + Clone {
        self.ends
            .iter()
            .filter_map(|end| if let End::Tissue(site) = end { Some(site) } else { None })
    }

    /// The lever on its actor, and the sign of the force there.
    pub fn lever(&self) -> Option<(Vec3, f64)> {
        self.signed_ends().find_map(|(end, sign)| match end {
            End::Actor(lever) => Some((*lever, sign)),
            _ => None,
        })
    }

    pub fn bears_force(&self) -> bool {
        self.touch.is_none() || self.force_n != Vec3::zeros()
    }
}

/// The part of a vector that lies across a normal.
fn across(vector: &Vec3, normal: &Vec3) -> Vec3 {
    vector - normal * normal.dot(vector)
}

/// The force of a springy layer that pushes along `normal`, and whose far side has gone `travel` in
/// this step. It sticks while Coulomb's friction allows.
///
/// Until it lifts, friction takes the last step's push, so that the step has an energy to minimize.
/// It would else keep a landed body hopping.
pub fn bearing_force_n(
    (normal, push_n): (&Vec3, f64),
    (last_force_n, travel): (&Vec3, &Vec3),
    stiffness_n_m: f64,
    friction: f64,
) -> Vec3 {
    let last_push_n =
        if *last_force_n == Vec3::zeros() { push_n } else { normal.dot(last_force_n) };
    let grip_n = last_push_n.clamp(0.0, 2.0 * push_n.max(0.0));
    let drag_n = across(&(last_force_n - travel * stiffness_n_m), normal);
    normal * push_n + drag_n.cap_magnitude(friction * grip_n)
}

/// Starts each constraint from the force that it bore in the last step. Both are sorted by key.
pub fn inherit_forces(constraints: &mut [Constraint], last: &[Constraint]) {
    for constraint in constraints {
        if let Ok(place) = last.binary_search_by_key(&constraint.key, |old| old.key) {
            (constraint.last_force_n, constraint.force_n) =
                (last[place].force_n, last[place].force_n);
        }
    }
}
