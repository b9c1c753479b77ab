//! Labels that are no longer whole numbers.

use super::soft::is_sloping;
use crate::Image;

/// How far a lossy scaling may have moved a label, as a share of it.
const DRIFT: f64 = 0.011;
/// In voxels, to either side of a blended one.
const REACH: usize = 2;
/// A number with more sloping voxels than this for each level one is a skin.
const SKIN_SLOPING_PER_LEVEL: usize = 50;
const LEAST_WHOLE_SKINS: usize = 3;
/// With so many, the rest of a label need not be looked at.
const ENOUGH_LEVEL_VOXELS: usize = 100;

/// Labels that were scaled a little, all by one factor or each by its own. NaN is the background.
pub fn rounded(image: &Image) -> Option<Vec<u16>> {
    let least = image.values().filter(|&value| value > 0.5).reduce(f64::min)?;
    let within = |factor: f64, drift: f64| {
        let label = |value: f64| {
            let value = if value.is_nan() { 0.0 } else { value };
            let (label, value) = ((value / factor).round(), value / factor);
            ((value - label).abs() <= (0.02 + drift * label).min(0.3)).then_some(label as u16)
        };
        image.values().map(label).collect::<Option<Vec<u16>>>()
    };
    let factor = Some(least / least.round()).filter(|factor| (factor - 1.0).abs() <= DRIFT);
    factor.and_then(|factor| within(factor, 0.0)).or_else(|| within(1.0, DRIFT))
}

/// For each whole number up to the highest, whether it lies only on slopes between other values.
fn skins(image: &Image, highest: f64) -> Vec<bool> {
    // The voxels of each that slope, and those that do not.
    let mut counts = vec![[0_usize; 2]; highest.round() as usize + 1];
    for (index, value) in image.values().enumerate().filter(|at| at.1 > 0.5 && is_whole(at.1)) {
        let [sloping, level] = &mut counts[value.round() as usize];
        if *level < ENOUGH_LEVEL_VOXELS || *level < *sloping {
            *(if is_sloping(image, index) { sloping } else { level }) += 1;
        }
    }
    counts.iter().map(|[sloping, level]| *sloping > SKIN_SLOPING_PER_LEVEL * level).collect()
}

fn is_whole(value: f64) -> bool {
    (value - value.round()).abs() < 1e-4
}

/// Labels that were interpolated. Rounding would lay a skin of label 1 between labels 0 and 2.
pub fn snapped(image: &Image, highest: f64, are_all_whole: bool) -> Option<Vec<u16>> {
    // With more, it may be a scan.
    if are_all_whole && highest > u8::MAX.into() {
        return None;
    }
    let (grid, skins) = (image.grid, skins(image, highest));
    let is_label = |value: f64| is_whole(value) && !skins[value.round() as usize];
    // Interpolation leaves skins of several numbers. A lone one may be a capsule.
    if are_all_whole && skins.iter().filter(|&&is_skin| is_skin).count() < LEAST_WHOLE_SKINS {
        return None;
    }
    let (mut filled, mut blended) = (0_usize, 0_usize);
    for value in image.values().filter(|&value| value != 0.0) {
        (filled, blended) = (filled + 1, blended + usize::from(!is_label(value)));
    }
    if 3 * blended > 2 * filled {
        return None;
    }
    let is_firm = |index: usize| {
        let own = image.value(index);
        let alike = grid.neighbours(index).filter(|&at| (image.value(at) - own).abs() < 1e-4);
        is_label(own) && alike.count() >= 3
    };
    let label = |(index, value): (usize, f64)| {
        if is_label(value) {
            return Some(value.round() as u16);
        }
        let voxel = grid.voxel(index);
        let span = |axis: usize| {
            voxel[axis].saturating_sub(REACH)..grid.dims[axis].min(voxel[axis] + REACH + 1)
        };
        let rows = span(2).flat_map(|z| span(1).map(move |y| (y, z)));
        let around = rows.flat_map(|(y, z)| span(0).map(move |x| grid.index([x, y, z])));
        let mut nearest = None;
        for (at, label) in around.map(|at| (at, image.value(at))) {
            let is_nearer =
                nearest.is_none_or(|old: f64| (label - value).abs() < (old - value).abs());
            if is_nearer && is_firm(at) {
                nearest = Some(label);
            }
        }
        nearest.map(|label| label.round() as u16)
    };
    image.values().enumerate().map(label).collect()
}
