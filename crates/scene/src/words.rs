//! What a tissue's name says about it.

pub const BONE: &[&str] = &[
    "bone", "rib", "spine", "vertebra", "sacrum", "hip", "femur", "skull", "mandib", "sternum",
    "scapula", "clavic", "humerus", "tibia", "fibula",
];
pub const MUSCLE: &[&str] = &["muscle", "gluteus", "psoas", "iliopsoas", "autochthon"];

/// Whether a word of `name`, such as `MainPortalVein` or `rib_left_3`, starts with one of the stems.
/// A stem of three letters is a whole word, so that a hippocampus is no hip.
pub fn has_any(name: &str, stems: &[&str]) -> bool {
    palpa_model::name_words(name).iter().any(|word| {
        let ending = |stem: &&str| Some((stem.len(), word.strip_prefix(*stem)?));
        stems.iter().filter_map(ending).any(|found| matches!(found, (4.., _) | (_, "" | "s")))
    })
}
