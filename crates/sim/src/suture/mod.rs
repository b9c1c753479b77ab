//! The forces of threads and needles on the tissue (see `docs/care.md`).

mod needle;
mod sliding;
mod sutures;
mod thread;

pub use self::needle::{NEEDLE_RADIUS_M, Needle};
pub use self::sutures::{Driver, Sutures};
pub use self::thread::{Bite, End, Thread};
