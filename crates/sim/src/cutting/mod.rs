//! An operation: a world whose tools may have blades (see `docs/cutting.md`).
//!
//! Before each step, every edge notes the tissue that it has passed through. Another thread cuts
//! the model along that, and the cut model takes over a fixed number of steps later. So nothing
//! depends on how fast that thread is.

mod blade;
mod generation;
mod history;
mod operation;
mod placement;
mod ribbon;
mod scalpel;
mod takeover;
mod tearing;

pub use self::blade::Blade;
pub use self::history::MAX_SWEEPS;
pub use self::operation::{CutReport, Cutting, Operation, Trouble};
