use clap::ValueEnum;
use palpa_coarsen::{MAX_UNKNOWNS, METHODS, Method, Options};
use palpa_model::Integrator;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::building::Measuring;

const BAD_TOLERANCE: &str = "`tolerance` must be from 0 to 1, with a point for decimals";
const BAD_FRONT: &str = "`front` must be a whole number from 1 to 1000000";

/// What `palpa coarsen` takes as options.
#[derive(Default, Serialize, Deserialize, ToSchema)]
pub struct Settings {
    /// The most scalar unknowns that the model may have.
    #[schema(minimum = 1, nullable = false)]
    pub unknowns: Option<usize>,
    #[schema(example = "ports", nullable = false)]
    pub method: Option<String>,
    #[schema(example = "bdf2", nullable = false)]
    pub integrator: Option<String>,
    /// For `adaptive`: the share of error in stress past which a tet splits.
    #[schema(minimum = 0, maximum = 1, nullable = false)]
    pub tolerance: Option<f64>,
    /// For `adaptive`: the most tets in a step.
    #[schema(minimum = 1, nullable = false)]
    pub front: Option<usize>,
    #[schema(nullable = false)]
    pub accuracy: Option<Measuring>,
}

impl Settings {
    pub const NAMES: [&str; 6] =
        ["unknowns", "method", "integrator", "tolerance", "front", "accuracy"];

    /// Takes one of [`Self::NAMES`] from a form.
    pub fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
        let is_repeated = match name {
            "unknowns" => self.unknowns.replace(text.parse().or(Err(bad_unknowns()))?).is_some(),
            "method" => self.method.replace(text.to_owned()).is_some(),
            "integrator" => self.integrator.replace(text.to_owned()).is_some(),
            "tolerance" => self.tolerance.replace(text.parse().or(Err(BAD_TOLERANCE))?).is_some(),
            "front" => self.front.replace(text.parse().or(Err(BAD_FRONT))?).is_some(),
            _ => {
                let unknown = |_| bad_choice(name, &["auto", "always", "never"]);
                self.accuracy.replace(Measuring::from_str(text, false).map_err(unknown)?).is_some()
            }
        };
        if is_repeated { Err(format!("`{name}` is given twice; give it once")) } else { Ok(()) }
    }

    pub fn options(&self) -> Result<Options, String> {
        let mut options = Options::default();
        options.unknowns = self.unknowns.unwrap_or(options.unknowns);
        if !(1..=MAX_UNKNOWNS).contains(&options.unknowns) {
            return Err(bad_unknowns());
        }
        if let Some(name) = &self.method {
            let unknown = || bad_choice("method", &METHODS.each_ref().map(|method| method.name));
            options.method = Method::named(name).ok_or_else(unknown)?;
        }
        if let Some(name) = &self.integrator {
            let unknown = || bad_choice("integrator", &Integrator::ALL.map(Integrator::name));
            options.integrator = Integrator::named(name).ok_or_else(unknown)?;
        }
        if options.method.name != "adaptive" && (self.tolerance.is_some() || self.front.is_some()) {
            return Err("`tolerance` and `front` are for the method `adaptive` alone".to_owned());
        }
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.max_front = self.front.unwrap_or(options.max_front);
        if !(0.0..=1.0).contains(&options.tolerance) {
            return Err(BAD_TOLERANCE.to_owned());
        }
        if (1..=1_000_000).contains(&options.max_front) {
            Ok(options)
        } else {
            Err(BAD_FRONT.to_owned())
        }
    }
}

fn bad_unknowns() -> String {
    format!("`unknowns` must be a whole number from 1 to {MAX_UNKNOWNS}")
}

fn bad_choice(name: &str, choices: &[&str]) -> String {
    format!("`{name}` must be one of {}", choices.join(", "))
}
