//! `turn_degrees` and `scale`: from the frame of the files to that of the scene.

use palpa_formats::Contents;
use palpa_mesh::{Mat3, Vec3};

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
