//! What joins the bodies to each other and to the wall: tethers and strands.
//!
//! A *link* is a tether or a segment of a strand. Links are numbered with the tethers first, and each
//! can be severed. A piece that no chain of links holds any more is *loose*, and has its weight.

mod chain;
mod cords;
mod handle;
mod rig;
mod strands;
mod tethers;

pub use self::handle::Handle;
pub use self::rig::{Rig, Rigging};
