//! Lengths in files that carry no units, and sizes that give wrong ones away.

use std::ops::RangeInclusive;

use palpa_mesh::{Bounds, Vec3};

use crate::SceneError;
use crate::file::Scene;

pub const MAX_ELEMENT_SIZE_M: f64 = 0.1;
pub const CHOICES: &str = r#""m", "dm", "cm", "mm", "um" or "in""#;
const POSSIBLE_SIZE_M: RangeInclusive<f64> = 1e-3..=10.0;
pub const LARGEST_USUAL_M: f64 = 2.5;
/// From a lymph node to a whole patient.
const USUAL_SIZE_M: RangeInclusive<f64> = 0.01..=LARGEST_USUAL_M;
/// In sizes of the body. Farther off, single precision could not place its surface.
const MAX_DISTANCE: f64 = 1e4;

/// For a body that is `size` long in these units.
pub fn metres_per_unit(units: &str, size: f64) -> Result<f64, String> {
    let metres = match units.trim().to_lowercase().as_str() {
        "m" => 1.0,
        "dm" => 0.1,
        "cm" => 1e-2,
        "mm" => 1e-3,
        "um" | "µm" | "μm" => 1e-6,
        "in" => 0.0254,
        _ => return Err(format!("`units` is {units:?}: use {CHOICES}")),
    };
    check_size(size * metres).map_err(|problem| format!("{problem}: correct `units`"))?;
    Ok(metres)
}

pub fn read(scene: &Scene, size: f64) -> Result<f64, SceneError> {
    let Some(units) = &scene.keys.source.get_ref().units else {
        let problem = format!(
            "a mesh or a surface carries no units, and this one is {} long: set `units` in \
             [source] to {CHOICES}",
            size as f32
        );
        return Err(scene.error(&scene.keys.source, problem));
    };
    metres_per_unit(units.get_ref(), size).map_err(|problem| scene.error(units, problem))
}

pub fn check_size(size_m: f64) -> Result<(), String> {
    if POSSIBLE_SIZE_M.contains(&size_m) {
        return Ok(());
    }
    Err(format!("the body would be {:?} m long, not 1 mm to 10 m", size_m as f32))
}

/// A warning, for a size that is possible but unlikely.
pub fn doubt(size_m: f64) -> Option<String> {
    let doubt = || format!("the body is {} m long, which is odd: check its units", size_m as f32);
    (!USUAL_SIZE_M.contains(&size_m)).then(doubt)
}

pub fn check_place(bounds: Bounds) -> Result<(), String> {
    let sizes = bounds.distance(Vec3::zeros()) / bounds.size().max();
    if sizes <= MAX_DISTANCE {
        return Ok(());
    }
    Err(format!(
        "the body lies {sizes:.1e} times its own size from the origin, and the limit is \
         {MAX_DISTANCE}: move it nearer"
    ))
}
