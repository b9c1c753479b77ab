//! What goes into an operation's tick, and what it tells of its cuts.

use palpa_model::CutError;

use super::blade::Blade;
use super::history::MAX_SWEEPS;
use crate::care::{MAX_BITES, MAX_CLIPS, Supply};
use crate::io::Fitting;

/// What a tick's inputs say beyond the plain tools and springs.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Handling {
    /// The tools that have one, by their ids.
    pub blades: Vec<(u64, Blade)>,
    /// The tools that have ports, friction jaws or effectors, by their ids.
    pub fittings: Vec<(u64, Fitting)>,
    /// When a model that is being cut replaces the present one.
    pub takeover: Takeover,
    /// Takes every loose piece out of the scene.
    pub takes_out: bool,
    /// Undoes the last stroke, or the last taking out.
    pub undoes: bool,
}

/// When the model that another thread is cutting takes over. A step that comes too early waits for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Takeover {
    /// After a number of steps that depends only on the model's size.
    #[default]
    AfterDelay,
    /// In this step, which waits for it if need be.
    Now,
    /// Not in this step.
    Later,
}

/// What has been cut since the last reset.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CutReport {
    /// Passages of an edge through the tissue, and snips.
    pub strokes: u32,
    /// Those that have been cut free, and are still in the scene.
    pub loose_pieces: u32,
    /// Those that were too small to keep.
    pub crumbs: u32,
}

/// Why an instrument has not done its work.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Trouble {
    /// The session has made [`MAX_SWEEPS`] sweeps, and cuts no more.
    #[error(
        "the blades have gone blunt, as one session may cut at most {MAX_SWEEPS} patches of about an element each: undo a stroke, or reset"
    )]
    Blunt,
    /// The session has used all its clips and loops.
    #[error(
        "there are no more clips, as one session may use at most {MAX_CLIPS} clips and loops: reset"
    )]
    OutOfClips,
    /// The session has made all its bites.
    #[error("there is no more thread, as one session may have at most {MAX_BITES} bites: reset")]
    OutOfThread,
    /// The cut model could not be made.
    #[error(transparent)]
    Cut(#[from] CutError),
}

impl From<Supply> for Trouble {
    fn from(supply: Supply) -> Self {
        match supply {
            Supply::Clips => Self::OutOfClips,
            Supply::Thread => Self::OutOfThread,
        }
    }
}
