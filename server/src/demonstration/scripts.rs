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
    Script { exercise: "retract-lobe", mistakes: &[], play: super::liver::retract_lobe },
    Script { exercise: "touch-targets", mistakes: &[], play: super::liver::touch_targets },
];

impl Script {
    pub fn of(exercise_id: &str) -> Option<&'static Self> {
        SCRIPTS.iter().find(|script| script.exercise == exercise_id)
    }

    pub fn all_mistakes(&self) -> impl Iterator<Item = &'static str> {
        self.mistakes.iter().copied().chain([NOTHING])
    }
}
