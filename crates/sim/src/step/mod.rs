//! One implicit step, as a minimization over the moments.
//!
//! The objective is the coarse model's own potential and a list of further terms. Each of those
//! answers to every guess of the moments with its own unknowns.

mod bracing;
mod objective;
mod part;
mod term;

pub use self::objective::{Solved, Stepper};
