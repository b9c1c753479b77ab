//! One hierarchy of bounding spheres over the surface, and the distance queries on it.
//!
//! The spheres follow from the cells' frames alone. Only the vertices that a query comes near are
//! ever placed, so a step does not wait for the surface to be drawn.

mod bounds;
mod chord;
mod feature;
mod hierarchy;
mod query;
mod touch;

pub use self::chord::Chord;
pub use self::hierarchy::Hierarchy;
pub use self::query::{Collider, Query};
pub use self::touch::sinking_m;
