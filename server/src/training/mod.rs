//! Exercises, and attempts at them. An attempt observes its session's ticks, and is recorded and
//! scored on a thread of its own.

mod attempt;
mod exercise;
mod library;
mod metrics;
mod recorder;
pub mod recording;
mod rehearsal;
mod report;
pub mod steps;
mod tasks;
mod trainer;

pub use self::library::{LibraryError, Listing};
pub use self::metrics::Series;
pub use self::recorder::recover;
pub use self::rehearsal::Rehearsal;
pub use self::report::{Report, to_csv};
pub use self::trainer::Trainer;
