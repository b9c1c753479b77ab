//! Labels that are no longer whole numbers.

use crate::Image;

/// How far a lossy scaling may have moved a label, as a share of it.
const DRIFT: f64 = 0.011;
/// In voxels, to either side of a blended one.
const REACH: usize = 2;

/// Labels that were scaled a little, all by one factor or each by its own.
pub fn rounded(image: &Image) -> Option<Vec<u16>> {
    let least = image.values().filter(|&value| value > 0.5).reduce(f64::min)?;
    let within = |factor: f64, drift: f64| {
        let label = |value: f64| {
            let (label, value) = ((value / factor).round(), value / factor);
            ((value - label).abs() <= (0.02 + drift * label).min(0.3)).then_some(label as u16)
        };
        image.values().map(label).collect::<Option<Vec<u16>>>()
    };
    let factor = Some(least / least.round()).filter(|factor| (factor - 1.0).abs() <= DRIFT);
    factor.and_then(|factor| within(factor, 0.0)).or_else(|| within(1.0, DRIFT))
}

/// Labels that were interpolated. Rounding would lay a skin of label 1 between labels 0 and 2.
pub fn snapped(image: &Image) -> Option<Vec<u16>> {
    let (grid, is_whole) = (image.grid, |value: f64| (value - value.round()).abs() < 1e-4);
    let (mut filled, mut blended) = (0_usize, 0_usize);
    for value in image.values().filter(|&value| value != 0.0) {
        (filled, blended) = (filled + 1, blended + usize::from(!is_whole(value)));
    }
    if 3 * blended > 2 * filled {
        return None;
    }
    let is_firm = |index: usize| {
        let own = image.value(index);
        let alike = grid.neighbours(index).filter(|&at| (image.value(at) - own).abs() < 1e-4);
        is_whole(own) && alike.count() >= 3
    };
    let label = |(index, value): (usize, f64)| {
        if is_whole(value) {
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
            if is_nearer && is_whole(label) && is_firm(at) {
                nearest = Some(label);
            }
        }
        nearest.map(|label| label.round() as u16)
    };
    image.values().enumerate().map(label).collect()
}
