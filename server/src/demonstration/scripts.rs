//! The scripts, by their exercises.

use super::surgeon::Surgeon;

/// Every script can make this mistake: it ends its attempt without lifting a hand.
pub const NOTHING: &str = "nothing";

pub struct Script {
    /// Its exercise's id.
    pub exercise: &'static str,
    /// Those that it makes on request, for a class to see and for tests to judge.
    pub mistakes: &'static [&'static str],
    pub play: fn(&mut Surgeon) -> anyhow::Result<()>,
}

#[rustfmt::skip]
static SCRIPTS: &[Script] = &[
    Script { exercise: "find-tumour", mistakes: &["wrong-place"], play: super::liver::find_tumour },
    Script { exercise: "resection", mistakes: &["positive-margin", "unclipped-vein"], play: super::resection::wedge },
    Script { exercise: "known-tumour", mistakes: &[], play: super::resection::wedge },
    Script { exercise: "retract-lobe", mistakes: &[], play: super::liver::retract_lobe },
    Script { exercise: "touch-targets", mistakes: &[], play: super::liver::touch_targets },
    Script { exercise: "cholecystectomy", mistakes: &["wrong-duct", "unclipped-artery", "wrong-artery", "no-critical-view"], play: super::cholecystectomy::whole },
    Script { exercise: "critical-view", mistakes: &[], play: super::cholecystectomy::critical_view },
    Script { exercise: "duct-and-artery", mistakes: &["wrong-duct", "unclipped-artery", "wrong-artery"], play: super::cholecystectomy::duct_and_artery },
    Script { exercise: "gallbladder-bed", mistakes: &[], play: super::cholecystectomy::liver_bed },
    Script { exercise: "camera-navigation", mistakes: &["straight-scope"], play: super::box_trainer::camera },
    Script { exercise: "peg-transfer", mistakes: &["dropped-rings"], play: super::box_trainer::pegs },
    Script { exercise: "pattern-cutting", mistakes: &["off-the-line"], play: super::box_trainer::pattern },
    Script { exercise: "clipping", mistakes: &["the-nerve", "outside-the-clips"], play: super::box_trainer::clipping },
    Script { exercise: "ligating-loop", mistakes: &["off-the-mark"], play: super::box_trainer::ligating_loop },
    Script { exercise: "wound-closure", mistakes: &["torn-stitch"], play: super::box_trainer::wound },
];

impl Script {
    pub fn of(exercise_id: &str) -> Option<&'static Self> {
        SCRIPTS.iter().find(|script| script.exercise == exercise_id)
    }

    pub fn all_mistakes(&self) -> impl Iterator<Item = &'static str> {
        self.mistakes.iter().copied().chain([NOTHING])
    }
}
