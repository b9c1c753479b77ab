//! A tool that is down, as strands meet it.

use crate::constraint::Coupling;
use crate::solid::Solid;

#[derive(Clone, Copy, Debug)]
pub struct Handle {
    pub id: u64,
    /// As the step begins.
    pub solid: Solid,
    pub coupling: Coupling,
    /// Whether its jaws are empty and would take hold now.
    pub is_closing: bool,
    /// The pull that they could hold. None while they are open.
    pub hold_n: Option<f64>,
}
