//! A made-up CT of the demo liver, as in the portal venous phase, with air all round it.

use palpa_mesh::{Scan, ScanKind, TissueImage, Voxels};
use rayon::prelude::*;

use super::{MM, Part, VOXEL_MM, organ};

const AIR_HU: f64 = -1000.0;
const NOISE_HU: f64 = 14.0;

/// The image's tissues are the parenchyma and then `parts`.
pub fn synthesize(image: &TissueImage, parts: &[Part]) -> Scan {
    let grid = image.grid;
    let part = |index: usize| {
        usize::from(image.voxels[index])
            .checked_sub(1)
            .and_then(|at| parts.get(at))
            .copied()
            .unwrap_or(Part::Parenchyma)
    };
    let voxel = |index: usize| {
        let (mut sum, mut count, mut vessel) = (0.0, 0.0, 0.0);
        // Voxels blur into their neighbours, as a scanner's do.
        for part in grid.neighbours(index).chain([index; 2]).map(part) {
            sum += hounsfield(part);
            vessel += f64::from(part == Part::VenaCava);
            count += 1.0;
        }
        let depth = -organ::distance(grid.centre(grid.voxel(index)) / MM) / VOXEL_MM;
        let filled = (0.5 + depth / 1.5).clamp(vessel / count, 1.0);
        (AIR_HU + filled * (sum / count + NOISE_HU * noise(index) - AIR_HU)).round() as i16
    };
    let voxels = Voxels::I16((0..grid.voxel_count()).into_par_iter().map(voxel).collect());
    Scan { grid, kind: ScanKind::Synthetic, voxels }
}

fn hounsfield(part: Part) -> f64 {
    match part {
        Part::Parenchyma => 105.0,
        Part::PortalVeins => 215.0,
        Part::HepaticVeins => 195.0,
        Part::Tumour => 45.0,
        Part::VenaCava => 180.0,
    }
}

/// From -1 to 1, and most often near 0.
fn noise(index: usize) -> f64 {
    let bits = super::dice::scramble(index as u64);
    (f64::from((bits >> 48) as u16) - f64::from((bits >> 32) as u16)) / 65536.0
}
