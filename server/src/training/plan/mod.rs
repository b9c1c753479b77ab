//! The steps of an exercise of format 2, as its file has them.

mod goal;

use palpa_proto::Instrument;
use serde::Deserialize;

pub use self::goal::{Goal, Hazard, Timing};
use super::anatomy::{Anatomy, Glossary, Name, Unresolved};
use super::metrics::Metric;
use super::values::Metres;
use crate::limits;

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub glossary: &'a Glossary,
    pub steps: &'a [Step],
    pub errors: &'a [Fault],
    pub measure: &'a Measure,
    pub start: &'a Start,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    pub title: String,
    #[serde(default)]
    pub hint: String,
    #[serde(default)]
    pub instruments: Vec<Kit>,
    pub goal: Goal,
    /// What a target lights while it is the present step.
    pub shows: Option<Name>,
    #[serde(default, rename = "error")]
    pub errors: Vec<Fault>,
    #[serde(default)]
    pub optional: bool,
    #[serde(default)]
    if_present: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fault {
    pub when: Hazard,
    pub says: String,
    #[serde(default)]
    pub critical: bool,
    #[serde(default)]
    if_present: bool,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Measure {
    pub tumour: Option<Name>,
    pub clips_on: Option<Name>,
    pub cautery_on: Option<Name>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    pub severed: Option<Name>,
    pub look_at: Option<Name>,
    pub distance_m: Option<Metres>,
}

/// An instrument, or else a scalpel.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String")]
pub struct Kit(pub Option<Instrument>);

impl TryFrom<String> for Kit {
    type Error = String;

    fn try_from(typed: String) -> Result<Self, String> {
        let named = (1..).map_while(|number| Instrument::try_from(number).ok()).map(|instrument| {
            let name = instrument.as_str_name().trim_start_matches("INSTRUMENT_");
            (name.to_lowercase().replace('_', " "), Self(Some(instrument)))
        });
        let all: Vec<_> = named.chain([("scalpel".to_owned(), Self(None))]).collect();
        let found = all.iter().find(|(name, _)| name.eq_ignore_ascii_case(typed.trim()));
        found.map(|(_, kit)| *kit).ok_or_else(|| {
            let names: Vec<_> = all.iter().map(|(name, _)| name).collect();
            format!("there is no instrument {typed:?}, but {names:?}")
        })
    }
}

impl<'a> Plan<'a> {
    pub fn is_empty(self) -> bool {
        let Measure { tumour, clips_on, cautery_on } = self.measure;
        let Start { severed, look_at, distance_m } = self.start;
        self.glossary.len() + self.steps.len() + self.errors.len() == 0
            && [tumour, clips_on, cautery_on, severed, look_at].iter().all(|name| name.is_none())
            && distance_m.is_none()
    }

    /// All that can be told with no model. `scored` are the figures that have thresholds.
    pub fn check(self, scored: impl Iterator<Item = Metric>) -> Result<(), String> {
        let (steps, errors, names) =
            (limits::EXERCISE_STEPS, limits::EXERCISE_ERRORS, limits::EXERCISE_NAMES);
        if !(1..=steps).contains(&self.steps.len()) {
            return Err(format!("it needs 1 to {steps} [[step]] tables"));
        }
        if self.faults().count() > errors || self.glossary.len() > names {
            return Err(format!("it may have at most {errors} errors and {names} names"));
        }
        for (number, step) in (1..).zip(self.steps) {
            step.check().map_err(|problem| format!("step {number}: {problem}"))?;
        }
        for fault in self.faults() {
            if !(1..=400).contains(&fault.says.trim().chars().count()) {
                return Err("an error's `says` needs 1 to 400 characters".to_owned());
            }
            let (Hazard::Over(bounds) | Hazard::Under(bounds)) = &fault.when else { continue };
            if bounds.is_empty() || !bounds.keys().all(|key| Metric::RUNNING.contains(key)) {
                let keys = Metric::RUNNING.map(Metric::key);
                return Err(format!("`over` and `under` need one or more of {keys:?}"));
            }
            bounds.keys().try_for_each(|&metric| self.check_measured(metric))?;
        }
        scored.into_iter().try_for_each(|metric| self.check_measured(metric))
    }

    fn check_measured(self, metric: Metric) -> Result<(), String> {
        let lacks = |is_it: fn(&Goal) -> bool| !self.goals().any(is_it);
        let needed = match metric {
            Metric::MarginMm | Metric::TumourLeftMl | Metric::HealthyRemovedMl
                if self.measure.tumour.is_none() =>
            {
                "`tumour` in [measure]"
            }
            Metric::CauteryOffTargetS if self.measure.cautery_on.is_none() => {
                "`cautery_on` in [measure]"
            }
            Metric::CutErrorMm if lacks(|goal| matches!(goal, Goal::Cut { .. })) => "a `cut` goal",
            Metric::TieErrorMm if lacks(|goal| matches!(goal, Goal::Tie { .. })) => "a `tie` goal",
            _ => return Ok(()),
        };
        Err(format!("`{}` needs {needed}", metric.key()))
    }

    pub fn goals(self) -> impl Iterator<Item = &'a Goal> {
        self.steps.iter().flat_map(|step| step.goal.each())
    }

    fn faults(self) -> impl Iterator<Item = &'a Fault> {
        self.steps.iter().flat_map(|step| &step.errors).chain(self.errors)
    }

    /// The steps that this model has. The error is the first name that it lacks and must have.
    pub fn steps_for(self, anatomy: &Anatomy) -> Result<Vec<&'a Step>, Unresolved> {
        let (Measure { tumour, clips_on, cautery_on }, start) = (self.measure, self.start);
        let general = [tumour, clips_on, cautery_on, &start.severed, &start.look_at];
        self.has(anatomy, general.into_iter().flatten(), false)?;
        self.faults_for(anatomy, self.errors)?;
        let mut steps = Vec::new();
        for step in self.steps {
            let names = step.goal.names().into_iter().chain(&step.shows);
            if self.has(anatomy, names, step.if_present)? {
                self.faults_for(anatomy, &step.errors)?;
                steps.push(step);
            }
        }
        let nothing = || Unresolved::Unfit("the model has what none of its steps needs".to_owned());
        Some(steps).filter(|steps| !steps.is_empty()).ok_or_else(nothing)
    }

    pub fn faults_for(
        self,
        anatomy: &Anatomy,
        faults: &'a [Fault],
    ) -> Result<Vec<&'a Fault>, Unresolved> {
        let own = |fault: &'a Fault| {
            Ok(self.has(anatomy, fault.when.name(), fault.if_present)?.then_some(fault))
        };
        faults.iter().map(own).filter_map(Result::transpose).collect()
    }

    fn has(
        self,
        anatomy: &Anatomy,
        names: impl IntoIterator<Item = &'a Name>,
        may_lack: bool,
    ) -> Result<bool, Unresolved> {
        match names.into_iter().try_for_each(|name| self.glossary.resolve(anatomy, name).map(drop))
        {
            Err(Unresolved::Missing(..)) if may_lack => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }
}

impl Step {
    fn check(&self) -> Result<(), String> {
        let (title, hint) = (self.title.trim().chars().count(), self.hint.chars().count());
        if !(1..=100).contains(&title) || hint > 400 || self.instruments.len() > 16 {
            return Err(
                "`title` needs 1 to 100 characters, `hint` may have 400, and `instruments` 16 names"
                    .to_owned(),
            );
        }
        let Goal::All(goals) = &self.goal else { return Ok(()) };
        let is_plain = |goal: &Goal| !matches!(goal, Goal::All(_) | Goal::Find { .. });
        let most = limits::GOALS_AT_ONCE;
        ((1..=most).contains(&goals.len()) && goals.iter().all(is_plain))
            .then_some(())
            .ok_or(format!("`all` needs 1 to {most} goals, of which none is `all` or `find`"))
    }
}
