//! Pixels outside the field of view, which hold a mark and no measurement.

use super::pixels::Plane;
use crate::image::Scale;
use crate::scalar::{Endian, Scalar};

/// Gives the lowest measured value to padding that is above it, and would pass for tissue.
pub fn darken(planes: &mut [Plane], scalar: Scalar, scale: Scale) {
    if planes.iter().all(|plane| plane.padded.is_empty()) {
        return;
    }
    let (size, value) =
        (scalar.bytes(), |bytes: &[u8]| scale.apply(scalar.value(bytes, Endian::Little)));
    let measured = planes.iter().flat_map(|Plane { bytes, padded }| {
        let starts = [0].into_iter().chain(padded.iter().map(|run| run.end * size));
        let ends = padded.iter().map(|run| run.start * size).chain([bytes.len()]);
        starts.zip(ends).flat_map(|(start, end)| bytes[start..end].chunks_exact(size))
    });
    let lowest = measured.map(|bytes| (value(bytes), bytes)).min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((lowest, dark)) = lowest.map(|(value, bytes)| (value, bytes.to_vec())) else { return };
    for Plane { bytes, padded } in planes {
        for run in padded {
            let pixels = bytes[run.start * size..run.end * size].chunks_exact_mut(size);
            pixels
                .filter(|pixel| value(pixel) > lowest)
                .for_each(|pixel| pixel.copy_from_slice(&dark));
        }
    }
}
