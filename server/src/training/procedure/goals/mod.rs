//! From a step's goal to a check that judges it.

mod handling;
mod lasting;
mod looking;

pub use self::lasting::Tie;
use super::scene::Scene;
use crate::training::anatomy::{Anatomy, Glossary, Name, Part};
use crate::training::plan::Goal;
use crate::training::values::Seconds;

/// How a goal stands. The words are for the trainee.
pub enum Reading {
    Open(String),
    Met,
    Missed(String),
}

pub type Check = Box<dyn FnMut(&Scene) -> Reading + Send>;

/// Finds the parts that an exercise names. Each error says why this model cannot have it.
#[derive(Clone, Copy)]
pub struct Finder<'a> {
    pub anatomy: &'a Anatomy,
    pub glossary: &'a Glossary,
    pub concealed: &'a [u16],
}

impl Finder<'_> {
    pub fn part(self, name: &Name) -> Result<Part, String> {
        self.glossary.resolve(self.anatomy, name).map_err(|error| error.to_string())
    }

    /// One with places to follow.
    pub fn placed(self, name: &Name) -> Result<Part, String> {
        self.fit(name, "a tissue with a surface", |part| !part.sites.is_empty())
    }

    /// One that a target or the scope may point to.
    pub fn shown(self, name: &Name) -> Result<Part, String> {
        let part = self.placed(name)?;
        match self.is_hidden(&part.tissues) {
            true => Err(format!("it cannot show {:?}, which trainees must find", part.name)),
            false => Ok(part),
        }
    }

    pub fn is_hidden(self, tissues: &[u16]) -> bool {
        tissues.iter().any(|tissue| self.concealed.contains(tissue))
    }

    /// One of tets, or a strand.
    pub fn tissue(self, name: &Name) -> Result<Part, String> {
        self.fit(name, "a tissue or a strand", |part| !part.tissues.is_empty())
    }

    pub fn solid(self, name: &Name) -> Result<Part, String> {
        self.fit(name, "a whole tissue of tets", |part| part.bundles.is_empty() && part.is_whole())
    }

    pub fn linked(self, name: &Name) -> Result<Part, String> {
        self.fit(name, "a strand, a ligament or an adhesion", |part| part.links().next().is_some())
    }

    fn fit(self, name: &Name, kind: &str, fits: impl Fn(&Part) -> bool) -> Result<Part, String> {
        let part = self.part(name)?;
        if fits(&part) { Ok(part) } else { Err(format!("{:?} must be {kind}", part.name)) }
    }
}

impl Reading {
    fn met_if(is_met: bool, words: impl FnOnce() -> String) -> Self {
        if is_met { Self::Met } else { Self::Open(words()) }
    }
}

/// A `find` is met by a mark, which the procedure judges.
pub fn check(goal: &Goal, finder: Finder) -> Result<Check, String> {
    Ok(match goal {
        Goal::Find { .. } => Box::new(|_| Reading::Open("Not marked yet".to_owned())),
        Goal::Mark { tissue, margin_m, count, gap_degrees } => {
            let (count, gap) = (count.map_or(4, |at| at.0), gap_degrees.map_or(180.0, f64::from));
            looking::mark(finder.anatomy, &finder.solid(tissue)?, *margin_m, count, gap)
        }
        Goal::Expose { tissue, share, eye_m, hold_s } => {
            let (share, eye_m) = (share.map_or(0.5, f64::from), eye_m.map(|eye| eye.0));
            held(
                looking::expose(finder.anatomy, finder.placed(tissue)?, share, eye_m)?,
                *hold_s,
                1.0,
            )
        }
        Goal::View { tissue, within_degrees, distance_m, hold_s } => {
            let (part, within) = (finder.placed(tissue)?, within_degrees.map_or(8.0, f64::from));
            held(looking::view(finder.anatomy, part, within, *distance_m)?, *hold_s, 1.0)
        }
        Goal::Grasp { tissue, pull_m, hand, hold_s } => {
            let (pull_m, port) = (pull_m.map_or(0.0, f64::from), hand.map(|hand| hand.port()));
            held(
                handling::grasp(finder.anatomy, finder.tissue(tissue)?, pull_m, port)?,
                *hold_s,
                0.5,
            )
        }
        Goal::Place { tissue, on, within_m, handed, hold_s } => {
            let parts = [finder.placed(tissue)?, finder.placed(on)?];
            held(handling::place(parts, within_m.0, *handed), *hold_s, 0.5)
        }
        Goal::Close { lips, gap_m, stitches, hold_s } => {
            let lips = lips.iter().flat_map(|lips| &lips.0).map(|lip| finder.placed(lip));
            let lips: Vec<_> = lips.collect::<Result<_, _>>()?;
            let (gap_m, count) = (gap_m.map_or(0.002, f64::from), stitches.map_or(1, |at| at.0));
            held(handling::close(finder.anatomy, &lips, gap_m, count)?, *hold_s, 1.0)
        }
        Goal::StopBleeding { under_ml_s, hold_s } => {
            held(handling::stop_bleeding(under_ml_s.map_or(0.02, f64::from)), *hold_s, 2.0)
        }
        Goal::Drain { under_ml } => handling::drain(under_ml.map_or(1.0, f64::from)),
        Goal::Clip { tissue, count } => {
            lasting::clip(finder.tissue(tissue)?, count.map_or(1, |at| at.0))
        }
        Goal::Tie { tissue, at, within_m } => {
            lasting::tie(Tie::new(finder, tissue, at)?, within_m.0)
        }
        Goal::Divide { tissue } => lasting::divide(finder.linked(tissue)?),
        Goal::Free { tissue, share } => {
            lasting::free(finder.linked(tissue)?, share.map_or(0.95, f64::from))
        }
        Goal::Detach { tissue } => lasting::detach(finder.anatomy, finder.solid(tissue)?),
        Goal::Cut { tissue, within_m } => lasting::cut(finder.solid(tissue)?, within_m.0),
        Goal::Remove { tissue, share } => {
            lasting::remove(finder.solid(tissue)?, share.map_or(0.5, f64::from))
        }
        Goal::All(goals) => {
            all(goals.iter().map(|goal| check(goal, finder)).collect::<Result<_, _>>()?)
        }
    })
}

/// It is met once the other has been for a while, and for as long as that goes on.
fn held(mut check: Check, hold_s: Option<Seconds>, usual_s: f64) -> Check {
    let (hold_s, mut held_s) = (hold_s.map_or(usual_s, f64::from), 0.0);
    Box::new(move |scene| {
        let reading = check(scene);
        let Reading::Met = reading else {
            held_s = 0.0;
            return reading;
        };
        held_s += scene.step_s;
        Reading::met_if(held_s >= hold_s, || format!("Hold it: {held_s:.1} of {hold_s} s"))
    })
}

fn all(mut checks: Vec<Check>) -> Check {
    Box::new(move |scene| {
        let mut open = Vec::new();
        for check in &mut checks {
            match check(scene) {
                Reading::Met => {}
                Reading::Open(words) => open.push(words),
                missed => return missed,
            }
        }
        let (count, met) = (checks.len(), checks.len() - open.len());
        Reading::met_if(open.is_empty(), || format!("{met} of {count} are met. {}", open[0]))
    })
}

/// Rounded down, so that what is not yet met never seems to be.
fn percent(share: f64) -> f64 {
    (100.0 * share + 1e-9).floor().clamp(0.0, 100.0) + 0.0
}
