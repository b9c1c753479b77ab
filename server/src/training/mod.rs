//! Exercises, and attempts at them. An attempt observes its session's ticks, and is recorded and
//! scored on a thread of its own.

pub mod anatomy;
mod attempt;
mod exercise;
mod findings;
mod fit;
mod library;
mod metrics;
mod motion;
mod plan;
mod procedure;
mod recorded_frames;
mod recorder;
pub mod recording;
mod rehearsal;
mod report;
pub mod steps;
mod subject;
mod table;
mod tasks;
mod track;
mod trainer;
mod travel;
mod values;

pub use self::fit::{check_fit, faulty_picks, problem_in};
pub use self::library::{Library, LibraryError, Listing, Shelved};
pub use self::metrics::Metric;
pub use self::procedure::{FIRST_DEPTH_M, scope, scope_pose};
pub use self::recorder::recover;
pub use self::rehearsal::Rehearsal;
pub use self::report::{Details, FullReport, Report, SCRIPT_PERSON};
pub use self::subject::Subject;
pub use self::table::Columns;
pub use self::trainer::{Trainer, script_grant};
