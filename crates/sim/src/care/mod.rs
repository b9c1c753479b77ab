//! Bleeding, its control, and sewing (see `docs/care.md`).
//!
//! Clips, burns and amounts are the state. Leaks follow from those and from the cuts, and are found
//! anew only when one of them changes. Only needles and threads put a force on the tissue, which
//! `suture` finds.

mod applier;
mod basin;
mod cautery;
mod clips;
mod leaks;
mod ligature;
mod losses;
mod opening;
mod rates;
mod report;
mod saving;
mod scene;
mod sewing;
mod track;
mod treatment;

pub use self::report::{Burn, CareReport, Clip, Leak, Suture};
pub use self::saving::SavedCare;
pub use self::sewing::MAX_BITES;
pub use self::treatment::{Care, MAX_CLIPS, Supply};
