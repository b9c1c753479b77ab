//! Numerical parts of a step. They know nothing of tissue.

mod background;
mod bfgs;
mod low_rank;
mod positive;
mod skyline;

pub use self::background::{Background, give_way};
pub use self::bfgs::Bfgs;
pub use self::low_rank::{Brace, LowRank};
pub use self::positive::PositiveInverse;
pub use self::skyline::Skyline;
