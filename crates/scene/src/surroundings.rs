//! Gravity and the floor.

use palpa_mesh::{Body, Bounds, Floor};
use toml::Spanned;

use crate::SceneError;
use crate::anchors::ROUNDING;
use crate::file::Scene;
use crate::keys::FloorKeys;

const MAX_GRAVITY_M_S2: f64 = 100.0;

pub fn add(scene: &Scene, body: &mut Body) -> Result<(), SceneError> {
    let bounds = body.mesh.bounds();
    if let Some(gravity) = &scene.keys.gravity_m_s2 {
        body.gravity_m_s2 = scene.numbers::<3>("gravity_m_s2", gravity)?.into();
        if body.gravity_m_s2.norm() > MAX_GRAVITY_M_S2 {
            let problem = format!("gravity is over {MAX_GRAVITY_M_S2} m/s2: the Earth's is 9.81");
            return Err(scene.error(gravity, problem));
        }
    }
    if let Some(table) = &scene.keys.floor {
        body.floor = Some(floor(scene, table, bounds, body)?);
    }
    Ok(())
}

fn floor(
    scene: &Scene,
    table: &Spanned<FloorKeys>,
    bounds: Bounds,
    body: &Body,
) -> Result<Floor, SceneError> {
    let keys = table.get_ref();
    let up = match &keys.normal {
        Some(normal) => scene.numbers::<3>("normal", normal)?.into(),
        None => -body.gravity_m_s2,
    };
    if !up.norm().is_normal() {
        let problem = "the floor has no direction: give it a `normal` such as [0, 0, 1], or give \
                       the scene `gravity_m_s2`";
        return Err(scene.error(table, problem));
    }
    let normal = up.normalize();
    let lowest = body.mesh.all_corners().map(|node| node.dot(&normal)).fold(f64::MAX, f64::min);
    let Some(height) = &keys.height_m else { return Ok(Floor { normal, height_m: lowest }) };
    let height_m = scene.number("height_m", height, -1e3..=1e3, "give it in metres")?;
    if height_m > lowest + ROUNDING * bounds.size().max() {
        let problem = format!(
            "the floor cuts the body, whose lowest point is at {} m: lower `height_m`, or leave \
             it out to rest the body on the floor",
            lowest as f32
        );
        return Err(scene.error(height, problem));
    }
    Ok(Floor { normal, height_m })
}
