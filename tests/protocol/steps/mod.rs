//! Exercises with steps, their outcomes and their demonstrations.

mod demonstrations;
mod files;
mod goals;
mod resection;
mod strands;
mod theatre;
