//! The scripts, by their exercises.

use self::Need::{Anywhere, Demo, Tumour, Wedge};
use super::surgeon::Surgeon;
use crate::training::anatomy::Anatomy;
use crate::training::{Library, Subject};

/// Every script can make this mistake: it ends its attempt without lifting a hand.
pub const NOTHING: &str = "nothing";

pub struct Script {
    /// Its exercise's id.
    pub exercise: &'static str,
    needs: Need,
    /// Those that it makes on request, for a class to see and for tests to judge.
    pub mistakes: &'static [&'static str],
    pub play: fn(&mut Surgeon) -> anyhow::Result<()>,
}

/// What a model must have, beyond fitting the exercise, for a script to get through it.
enum Need {
    Anywhere,
    Tumour,
    /// A tumour near an edge, as seen from the front.
    Wedge,
    /// Its moves are made for the layout of the demo of this name.
    Demo(&'static str),
}

#[rustfmt::skip]
static SCRIPTS: &[Script] = &[
    Script { exercise: "find-tumour", needs: Tumour, mistakes: &["wrong-place"], play: super::liver::find_tumour },
    Script { exercise: "resection", needs: Wedge, mistakes: &["positive-margin", "unclipped-vein"], play: super::resection::wedge },
    Script { exercise: "known-tumour", needs: Wedge, mistakes: &[], play: super::resection::wedge },
    Script { exercise: "retract-lobe", needs: Demo("Demo liver"), mistakes: &[], play: super::liver::retract_lobe },
    Script { exercise: "touch-targets", needs: Anywhere, mistakes: &[], play: super::liver::touch_targets },
    Script { exercise: "cholecystectomy", needs: Demo("Demo cholecystectomy"), mistakes: &["wrong-duct", "unclipped-artery", "wrong-artery", "no-critical-view"], play: super::cholecystectomy::whole },
    Script { exercise: "critical-view", needs: Demo("Demo cholecystectomy"), mistakes: &[], play: super::cholecystectomy::critical_view },
    Script { exercise: "duct-and-artery", needs: Demo("Demo cholecystectomy"), mistakes: &["wrong-duct", "unclipped-artery", "wrong-artery"], play: super::cholecystectomy::duct_and_artery },
    Script { exercise: "gallbladder-bed", needs: Demo("Demo cholecystectomy"), mistakes: &[], play: super::cholecystectomy::liver_bed },
    Script { exercise: "camera-navigation", needs: Demo("Demo box"), mistakes: &["straight-scope"], play: super::box_trainer::camera },
    Script { exercise: "peg-transfer", needs: Demo("Demo box"), mistakes: &["dropped-rings"], play: super::box_trainer::pegs },
    Script { exercise: "pattern-cutting", needs: Demo("Demo box"), mistakes: &["off-the-line"], play: super::box_trainer::pattern },
    Script { exercise: "clipping", needs: Demo("Demo box"), mistakes: &["the-nerve", "outside-the-clips"], play: super::box_trainer::clipping },
    Script { exercise: "ligating-loop", needs: Demo("Demo box"), mistakes: &["off-the-mark"], play: super::box_trainer::ligating_loop },
    Script { exercise: "wound-closure", needs: Demo("Demo box"), mistakes: &["torn-stitch"], play: super::box_trainer::wound },
];

impl Script {
    /// None if the exercise has none, or it could not work on this model.
    pub fn of(exercise_id: &str, library: &Library, subject: &Subject) -> Option<&'static Self> {
        let script = SCRIPTS.iter().find(|script| script.exercise == exercise_id)?;
        let tumour = || {
            let (glossary, anatomy) =
                (library.glossary(exercise_id), Anatomy::new(subject.model.clone()));
            glossary.ok()?.resolve(&anatomy, &"tumour".into()).ok()
        };
        let can_work = match script.needs {
            Anywhere => true,
            Tumour => tumour().is_some(),
            Wedge => {
                tumour().is_some_and(|part| super::resection::has_wedge(&subject.model, &part))
            }
            Demo(name) => subject.is_named(name),
        };
        can_work.then_some(script)
    }

    pub fn all_mistakes(&self) -> impl Iterator<Item = &'static str> {
        self.mistakes.iter().copied().chain([NOTHING])
    }
}
