//! Where what has leaked collects: on the scene as it is seen from above at rest, lowest places first.

use palpa_mesh::{Bounds, Floor, Vec3};

use super::scene::facing;
use crate::body::Anatomy;

/// There are so many columns each way. So many of them lie past each side of the scene, for what runs off it.
const COLUMNS: usize = 48;
const BORDER: f64 = 4.0;

#[derive(Debug)]
pub struct Basin {
    up: Vec3,
    /// Of each column that has any ground, in rising order.
    heights_m: Vec<f64>,
    column_m2: f64,
}

impl Basin {
    pub fn of(anatomy: &Anatomy) -> Self {
        let (body, floor) = (anatomy.model.body(), anatomy.fall.floor);
        let (surface, level) = (&body.surface, facing(&floor.normal).inverse());
        let points = surface.rest_positions[..surface.outer_vertices].iter();
        let points: Vec<Vec3> = points.map(|at| level * Vec3::from(at.map(f64::from))).collect();
        let bounds = Bounds::around(points.iter().copied());
        let column_m = bounds.size().xy() / (COLUMNS as f64 - 2.0 * BORDER);
        // For each column, the faces in it that look up: their heights, and whether they are a wall's.
        let mut tops = vec![Vec::new(); COLUMNS * COLUMNS];
        let triangles = surface.triangles.iter().zip(&surface.triangle_tissues);
        for (triangle, &tissue) in triangles.take(surface.outer_triangles) {
            let corners = triangle.map(|vertex| {
                let point = points[vertex as usize];
                (point - bounds.min)
                    .xy()
                    .component_div(&column_m)
                    .add_scalar(BORDER - 0.5)
                    .push(point.z)
            });
            let Bounds { min, max } = Bounds::around(corners);
            let span =
                |axis: usize| min[axis].ceil() as usize..((max[axis] + 1.0) as usize).min(COLUMNS);
            for (x, y) in span(0).flat_map(|x| span(1).map(move |y| (x, y))) {
                // A little askew, so that a column meets no edge of a regular mesh.
                let [a, b, c] =
                    corners.map(|at| at - Vec3::new(x as f64 + 1.3e-6, y as f64 + 0.7e-6, 0.0));
                let areas = Vec3::new(b.cross(&c).z, c.cross(&a).z, a.cross(&b).z);
                if areas.min() > 0.0 {
                    let height_m = areas.dot(&Vec3::new(a.z, b.z, c.z)) / areas.sum();
                    tops[x * COLUMNS + y].push((height_m, body.tissues[usize::from(tissue)].fixed));
                }
            }
        }
        let walled = tops.iter().filter(|all| all.iter().any(|top| top.1)).count();
        let has_walls =
            body.floor.is_none() && 2 * walled > tops.iter().filter(|all| !all.is_empty()).count();
        let ground = |all: &mut Vec<(f64, bool)>| {
            all.sort_by(|a, b| a.0.total_cmp(&b.0));
            let has_roof = has_walls && all.len() > 1 && all[0].1 && all[all.len() - 1].1;
            let top = all.iter().nth_back(usize::from(has_roof)).map(|top| top.0);
            top.or((!has_walls).then_some(floor.height_m))
        };
        let mut heights_m: Vec<f64> = tops.iter_mut().filter_map(ground).collect();
        heights_m.sort_by(f64::total_cmp);
        Self { up: floor.normal, heights_m, column_m2: column_m.product() }
    }

    /// The surface of so much liquid.
    pub fn level(&self, volume_m3: f64) -> Floor {
        let (mut total_m, mut height_m) = (volume_m3 / self.column_m2, f64::INFINITY);
        for (wet, &ground_m) in (1..).zip(&self.heights_m) {
            if ground_m >= height_m {
                break;
            }
            total_m += ground_m;
            height_m = total_m / f64::from(wet);
        }
        Floor { normal: self.up, height_m }
    }
}
