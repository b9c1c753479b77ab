//! Tissue against tissue: two organs, two lobes, a wound's lips, or an organ and a fixed wall.
//!
//! Such contact is spread wide, so it needs no patch. *Samples* of the boundary each look for a sample
//! that faces them, and from there find the triangle that they would meet. The cells take the forces.

mod facing;
mod grid;
mod samples;
mod touches;
mod watch;

pub use self::samples::Samples;
pub use self::touches::Contacts;
