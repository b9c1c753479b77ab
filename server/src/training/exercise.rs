//! An exercise's file.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::Deserialize;

use super::anatomy::Glossary;
use super::metrics::Metric;
use super::plan::{Fault, Measure, Plan, Start, Step};
use super::values::{Point, Threshold};
use crate::limits;

/// The first has one task, and the second has steps.
const FORMATS: RangeInclusive<u32> = 1..=2;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Exercise {
    #[serde(default)]
    format: u32,
    pub title: String,
    #[serde(default)]
    pub brief: String,
    /// The name of the only model that it is for.
    pub model: Option<String>,
    #[serde(default = "usual_time_limit_s")]
    pub time_limit_s: f64,
    #[serde(default = "usual_force_limit_n")]
    pub force_limit_n: f64,
    #[serde(default = "usual_strain_limit")]
    pub strain_limit: f64,
    pub find: Option<Find>,
    pub expose: Option<Expose>,
    pub touch: Option<Touch>,
    #[serde(default)]
    pub names: Glossary,
    #[serde(default, rename = "step")]
    steps: Vec<Step>,
    #[serde(default, rename = "error")]
    errors: Vec<Fault>,
    #[serde(default)]
    measure: Measure,
    #[serde(default)]
    start: Start,
    /// For each metric that counts, its value for full marks and for none.
    #[serde(default)]
    pub thresholds: BTreeMap<Metric, Threshold>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Find {
    pub tissue: String,
    pub within_m: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expose {
    pub target_m: Point,
    pub radius_m: f64,
    pub eye_m: Point,
    pub hold_s: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Touch {
    pub targets_m: Vec<Point>,
    pub radius_m: f64,
    pub entry_m: Option<Point>,
}

fn usual_time_limit_s() -> f64 {
    180.0
}

fn usual_force_limit_n() -> f64 {
    2.0
}

fn usual_strain_limit() -> f64 {
    0.5
}

impl Exercise {
    pub fn finding(find: Find, time_limit_s: f64) -> Self {
        let plain = toml::from_str("title = 'Find it'").expect("all else has a default");
        Self { find: Some(find), time_limit_s, ..plain }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        if let Ok(Version { format }) = toml::from_str(text)
            && !FORMATS.contains(&format)
        {
            return Err(format!("it has format {format}, and this Palpa reads 1 and 2"));
        }
        let exercise: Self = toml::from_str(text).map_err(|error| {
            let (line, problem) = palpa_scene::toml_problem(text, &error);
            format!("line {line}: {problem}")
        })?;
        exercise.check().map(|()| exercise)
    }

    fn check(&self) -> Result<(), String> {
        let Self { find, expose, touch, .. } = self;
        let tasks =
            [find.is_some(), expose.is_some(), touch.is_some()].iter().filter(|&&is| is).count();
        let is_of_motion = |metric: &Metric| Metric::MOTION.contains(metric);
        match self.plan() {
            Some(_) if tasks > 0 => {
                return Err(
                    "[find], [expose] and [touch] are of format 1: give each [[step]] a `goal`"
                        .into(),
                );
            }
            Some(plan) => plan.check(self.thresholds.keys().copied())?,
            None if !self.parts().is_empty() || !self.thresholds.keys().all(is_of_motion) => {
                return Err("steps, errors, names and outcomes need `format = 2`".to_owned());
            }
            None if tasks != 1 => {
                return Err(
                    "it needs one task: a [find], an [expose] or a [touch] table".to_owned()
                );
            }
            None => {}
        }
        if !(1..=100).contains(&self.title.trim().chars().count())
            || self.brief.chars().count() > 400
        {
            return Err("`title` needs 1 to 100 characters, and `brief` may have 400".to_owned());
        }
        within("time_limit_s", self.time_limit_s, 1.0..=limits::ATTEMPT_S)?;
        within("force_limit_n", self.force_limit_n, 0.001..=100.0)?;
        within("strain_limit", self.strain_limit, 0.01..=5.0)?;
        find.iter().try_for_each(|find| within("within_m", find.within_m, 1e-5..=0.5))?;
        if let Some(expose) = expose {
            within("radius_m", expose.radius_m, 1e-5..=0.5)?;
            within("hold_s", expose.hold_s, 0.1..=self.time_limit_s)?;
        }
        if let Some(touch) = touch {
            within("radius_m", touch.radius_m, 1e-5..=0.5)?;
            if !(1..=limits::EXERCISE_TARGETS).contains(&touch.targets_m.len()) {
                return Err(format!("`targets_m` needs 1 to {} points", limits::EXERCISE_TARGETS));
            }
        }
        Ok(())
    }

    /// If it has steps.
    pub fn plan(&self) -> Option<Plan<'_>> {
        (self.format == 2).then(|| self.parts())
    }

    fn parts(&self) -> Plan<'_> {
        let Self { names: glossary, steps, errors, measure, start, .. } = self;
        Plan { glossary, steps, errors, measure, start }
    }
}

/// Whether a text that is no sound exercise still shows that it hides nothing of a model.
/// `is_offered` says whether that would get an exercise with such a `model`.
pub fn hides_nothing(text: &str, is_offered: impl Fn(Option<&str>) -> bool) -> bool {
    let Ok(keys) = toml::from_str::<toml::Table>(text) else { return false };
    let model = keys.get("model").and_then(toml::Value::as_str);
    !is_offered(model)
        || !keys.contains_key("find") && (keys.contains_key("touch") || keys.contains_key("expose"))
        || keys.contains_key("step") && !text.to_lowercase().contains("find")
}

pub fn is_same_name(typed: &str, name: &str) -> bool {
    typed.trim().to_lowercase() == name.to_lowercase()
}

fn within(key: &str, value: f64, range: RangeInclusive<f64>) -> Result<(), String> {
    let (least, most) = (range.start(), range.end());
    range
        .contains(&value)
        .then_some(())
        .ok_or_else(|| format!("`{key}` is {value}, outside {least} to {most}"))
}
