//! Judges an exercise with steps, from frames and from the model as it is cut.

mod course;
mod errors;
mod goals;
mod grips;
mod judge;
mod log;
mod opening;
mod outcomes;
mod pathology;
mod scene;
mod sight;
mod skin;
mod specimen;
mod verdict;

pub use self::judge::Procedure;
pub use self::sight::{FIRST_DEPTH_M, scope, scope_pose};
