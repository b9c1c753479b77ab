//! One arm of each of several cells, side by side in SIMD lanes.

use palpa_algebra::wide::{Wide, WideVec};

#[derive(Clone, Debug)]
pub struct WideArm {
    pub weight: Wide,
    pub lever: WideVec,
    /// The mass is scaled by these on both sides.
    pub mass_units: WideVec<f32>,
}
