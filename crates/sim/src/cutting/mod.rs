//! An operation: a world whose tools may have blades (see `docs/cutting.md`).
//!
//! Before each step, every edge notes the tissue that it has passed through. Another thread cuts
//! the model along that. The inputs say at which step the cut model takes over, so nothing else
//! depends on how fast that thread is.

mod blade;
mod generation;
mod handling;
mod history;
mod incision;
mod opening;
mod operation;
mod placement;
mod ribbon;
mod saving;
mod scalpel;
mod takeover;
mod tearing;

pub use self::blade::Blade;
pub use self::handling::{CutReport, Handling, Takeover, Trouble};
pub use self::history::MAX_SWEEPS;
pub use self::operation::Operation;
