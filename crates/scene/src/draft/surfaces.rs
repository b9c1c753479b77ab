//! The tissues of surfaces, and whether they lie where the other files do.

use std::path::Path;

use palpa_formats::SurfaceFile;
use palpa_mesh::{Bounds, Vec3};

use super::found::{Found, Parts};
use crate::{SceneError, units};

/// Surfaces alone are surveyed at this size, since their units may be unknown.
const NOMINAL_SIZE_M: f64 = 0.2;
/// Metres in a millimetre, a centimetre and a metre.
const COMMON_UNITS: [f64; 3] = [1e-3, 1e-2, 1.0];
/// No part that can be meshed is so much smaller than the largest.
const LEAST_SIZE_SHARE: f64 = 0.005;
/// A part within this share of the largest one's size is its neighbour, and not astray.
const BESIDE: f64 = 0.25;

/// Returns the metres for each of the surfaces' units at which they were surveyed.
pub fn add_all(
    surfaces: Vec<(String, Found, SurfaceFile)>,
    units: Option<&str>,
    scan: Option<Bounds>,
    parts: &mut Parts,
    notes: &mut Vec<String>,
) -> Result<f64, SceneError> {
    let (first, mut boxes) = (parts.found.len(), Vec::new());
    for (name, found, surface) in surfaces {
        boxes.push((found.name.clone(), Bounds::around(surface.points.iter().copied())));
        let tissue = parts.push(found)?;
        parts.layers.add_surface(Path::new(&name), surface, tissue)?;
    }
    let all = boxes.iter().map(|own| own.1).fold(Bounds::around([]), Bounds::union);
    let mut others = parts.layers.image_bounds();
    let metres = match (others.iter().copied().chain(scan).reduce(Bounds::union), units) {
        (None, _) => NOMINAL_SIZE_M / all.size().max(),
        (_, Some(units)) => {
            units::metres_per_unit(units, all.size().max()).map_err(SceneError::Unfit)?
        }
        // Only for the survey: the user still has to give them.
        (Some(images), None) => {
            let fits =
                |metres: &f64| all.size().max() * metres > LEAST_SIZE_SHARE * images.size().max();
            COMMON_UNITS.into_iter().find(fits).unwrap_or(1.0)
        }
    };
    others.extend(scan.filter(|_| others.is_empty()));
    boxes.sort_by(|a, b| b.1.size().max().total_cmp(&a.1.size().max()));
    for (name, own) in boxes {
        let own = scaled(own, Vec3::repeat(metres));
        notes.extend(doubt(own, &others).map(|doubt| format!("Beware: {name:?} {doubt}.")));
        others.push(own);
    }
    parts.layers.scale_surfaces(metres);
    let volumes = parts.layers.fill_roughly()?;
    parts.found.iter_mut().zip(volumes).skip(first).for_each(|(found, volume)| found.size = volume);
    Ok(metres)
}

fn scaled(bounds: Bounds, factors: Vec3) -> Bounds {
    Bounds::around([bounds.min, bounds.max].map(|corner| corner.component_mul(&factors)))
}

/// Of a piece, beside the images and the larger pieces.
fn doubt(own: Bounds, others: &[Bounds]) -> Option<&'static str> {
    let largest = others.iter().map(|other| other.size().max()).reduce(f64::max)?;
    let share_within = |factors: Vec3| {
        let own = scaled(own, factors);
        let shared = |other: &Bounds| {
            (own.max.inf(&other.max) - own.min.sup(&other.min)).sup(&Vec3::zeros())
        };
        others
            .iter()
            .map(|other| shared(other).product() / own.size().product())
            .fold(0.0, f64::max)
    };
    let (as_it_is, turned) =
        (share_within(Vec3::repeat(1.0)), share_within(Vec3::new(-1.0, -1.0, 1.0)));
    let (centre, reach) = ((own.min + own.max) / 2.0, own.size().norm() / 2.0);
    let gap = others.iter().map(|other| other.distance(centre) - reach).fold(f64::MAX, f64::min);
    let fits_rescaled = [1e3, 1e2, 10.0, 1e-1, 1e-2, 1e-3].iter().any(|&factor| {
        own.size().max() * factor > 10.0 * LEAST_SIZE_SHARE * largest
            && share_within(Vec3::repeat(factor)) > 0.9
    });
    let is_out_of_scale =
        !(LEAST_SIZE_SHARE..1.0 / LEAST_SIZE_SHARE).contains(&(own.size().max() / largest));
    if is_out_of_scale {
        Some("is out of all proportion to the rest: save all files in the same units")
    } else if as_it_is == 0.0 && turned > 0.5 || as_it_is < 0.5 && turned > 0.99 {
        Some(
            "lies outside the rest, and within it if x and y change sign, so one file may be in \
             RAS and another in LPS: save all in LPS",
        )
    } else if gap > BESIDE * largest && fits_rescaled {
        Some(
            "lies outside the rest, and within it at another scale: check that all have the same units",
        )
    } else {
        (gap > largest)
            .then_some("lies far from the rest: check that all have the same frame and units")
    }
}
