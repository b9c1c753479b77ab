//! A mask whose edge fades: probabilities, or a plain mask that was smoothed or resampled.

use crate::Image;

/// Whole numbers that stay below this are labels.
const LEAST_WHOLE_HEIGHT: f64 = 100.0;
/// Of the voxels of the edge, the share that lie between a lower and a higher neighbour.
const LEAST_SLOPING_SHARE: f64 = 0.85;
/// Of the voxels inside, the share that are near the full height. A scan has few so bright.
const LEAST_FULL_SHARE: f64 = 0.2;
/// Of all voxels, the share that are near zero. With the second, a faint map needs no full ones.
const LEAST_EMPTY_SHARES: [f64; 2] = [0.1, 0.9];

/// The full height where the value is over half of that, and zero elsewhere.
pub fn hardened(image: &Image, highest: f64, is_whole: bool) -> Option<Vec<u16>> {
    // Cubic interpolation overshoots the usual heights.
    let height = match highest {
        ..LEAST_WHOLE_HEIGHT if is_whole => return None,
        ..1.3 => 1.0,
        100.0..125.0 => 100.0,
        200.0..330.0 => 255.0,
        1000.0..1250.0 => 1000.0,
        _ => highest,
    };
    let (mut empty, mut inside, mut full, mut edge, mut sloping) = (0.0, 0.0, 0.0, 0.0, 0.0);
    for (index, value) in image.values().enumerate() {
        let share = value / highest.min(height);
        empty += f64::from(share < 0.02 || share.is_nan());
        inside += f64::from(share > 0.5);
        full += f64::from(share > 0.9);
        if (0.1..=0.9).contains(&share) {
            edge += 1.0;
            sloping += f64::from(is_sloping(image, index));
        }
    }
    let (empty, is_unit) = (empty / image.grid.voxel_count() as f64, height == 1.0);
    let has_top = full >= LEAST_FULL_SHARE * inside || is_unit && empty >= LEAST_EMPTY_SHARES[1];
    let fades = (edge > 0.0 || is_unit) && sloping >= LEAST_SLOPING_SHARE * edge;
    let label = |value: f64| if value > height / 2.0 { height.round() as u16 } else { 0 };
    (empty >= LEAST_EMPTY_SHARES[0] && has_top && fades)
        .then(|| image.values().map(label).collect())
}

pub fn is_sloping(image: &Image, index: usize) -> bool {
    let (own, around) = (image.value(index), || image.grid.neighbours(index));
    // A label's patch is level inside, and on its rim has only lower or only higher beside it.
    around().any(|at| image.value(at) < own) && around().any(|at| image.value(at) > own)
}
