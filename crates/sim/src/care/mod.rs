//! Bleeding and its control (see `docs/care.md`).
//!
//! Clips, burns and amounts are the state. Leaks follow from those and from the cuts, and are found
//! anew only when one of them changes. None of it puts a force on the tissue.

mod applier;
mod basin;
mod cautery;
mod clips;
mod leaks;
mod ligature;
mod losses;
mod rates;
mod report;
mod saving;
mod scene;
mod treatment;

pub use self::report::{Burn, CareReport, Clip, Leak};
pub use self::saving::SavedCare;
pub use self::treatment::{Care, MAX_CLIPS};
