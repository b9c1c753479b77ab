//! `turn_degrees` and `scale`: from the frame of the files to that of the scene.

use palpa_formats::Contents;
use palpa_mesh::{Mat3, Vec3};

use crate::SceneError;
use crate::file::Scene;

/// None if the files stay as they are.
pub fn read(scene: &Scene) -> Result<Option<Mat3>, SceneError> {
    let keys = scene.keys.source.get_ref();
    let mut scene_from_file = None;
    if let Some(list) = &keys.turn_degrees {
        let degrees = scene.numbers::<3>("turn_degrees", list)?;
        if degrees.iter().any(|angle| angle.abs() > 360.0) {
            return Err(scene.error(list, "each of `turn_degrees` is from -360 to 360"));
        }
        scene_from_file = Some(turn(degrees));
    }
    if let Some(scale) = &keys.scale {
        let scale = scene.number("scale", scale, 1e-6..=1e6, "half the size is written 0.5")?;
        scene_from_file = Some(scene_from_file.unwrap_or_else(Mat3::identity) * scale);
    }
    Ok(scene_from_file)
}

/// About x, then y, then z, each by the right-hand rule.
pub fn turn(degrees: [f64; 3]) -> Mat3 {
    (0..3).fold(Mat3::identity(), |before, axis| {
        let (sin, cos) = degrees[axis].to_radians().sin_cos();
        // Quarter turns are exact, so that a flat face stays in its plane.
        let is_square = degrees[axis] % 90.0 == 0.0;
        let [sin, cos] = [sin, cos].map(|value| if is_square { value.round() } else { value });
        let (u, v, mut turn) = ((axis + 1) % 3, (axis + 2) % 3, Mat3::identity());
        (turn[(u, u)], turn[(u, v)], turn[(v, u)], turn[(v, v)]) = (cos, -sin, sin, cos);
        turn * before
    })
}

pub fn apply(scene_from_file: &Mat3, contents: &mut Contents) {
    match contents {
        Contents::Mesh(file) => move_points(scene_from_file, &mut file.mesh.nodes),
        Contents::Surface(file) => move_points(scene_from_file, &mut file.points),
        Contents::Image(image) => {
            image.grid.origin_m = scene_from_file * image.grid.origin_m;
            image.grid.steps_m = scene_from_file * image.grid.steps_m;
        }
    }
}

pub fn move_points(scene_from_file: &Mat3, points: &mut [Vec3]) {
    points.iter_mut().for_each(|point| *point = scene_from_file * *point);
}
