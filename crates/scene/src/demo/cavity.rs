//! The wall round the made-up abdomen: one layer of fixed tets, found by rays from a point inside.

use std::collections::HashMap;

use palpa_mesh::{TetMesh, Vec3};

use super::MM;
use super::prisms::add_prism;

const CENTRE: Vec3 = Vec3::new(5.0, -45.0, -55.0);
/// The rays go through the corners of so many squares along each edge of a cube.
const SQUARES: i32 = 22;
const FURTHEST_MM: f64 = 260.0;
const THICKNESS_MM: f64 = 2.5;

/// Where the ray toward a point last leaves a cavity, whose `distance` is negative inside.
pub fn on_wall(distance: &impl Fn(Vec3) -> f64, toward: Vec3) -> Vec3 {
    let direction = (toward - CENTRE).normalize();
    let is_inside = |reach: f64| distance(CENTRE + direction * reach) < 0.0;
    let strides = (0..FURTHEST_MM as u32 / 2).rev().map(|stride| 2.0 * f64::from(stride));
    let mut reach = strides.into_iter().find(|&reach| is_inside(reach)).unwrap_or(0.0);
    for halving in 0..8 {
        let further = reach + 0.5_f64.powi(halving);
        reach = if is_inside(further) { further } else { reach };
    }
    CENTRE + direction * reach
}

/// In metres.
pub fn wall(distance: &impl Fn(Vec3) -> f64) -> TetMesh {
    let (mut mesh, mut numbers) = (TetMesh::default(), HashMap::new());
    for (axis, side) in (0..3).flat_map(|axis| [0, SQUARES].map(|side| (axis, side))) {
        for (u, v) in (0..SQUARES).flat_map(|u| (0..SQUARES).map(move |v| (u, v))) {
            // Each is an inner node, with the outer one after it.
            let [a, b, c, d] = [(u, v), (u + 1, v), (u + 1, v + 1), (u, v + 1)].map(|(u, v)| {
                let mut corner = [side, u, v];
                corner.rotate_right(axis);
                *numbers.entry(corner).or_insert_with(|| {
                    let angle = |at: i32| {
                        (f64::from(at) / f64::from(SQUARES) - 0.5) * std::f64::consts::FRAC_PI_2
                    };
                    let direction = Vec3::from(corner.map(|at| angle(at).tan())).normalize();
                    let inner = on_wall(distance, CENTRE + direction);
                    mesh.nodes.extend([inner, inner + direction * THICKNESS_MM].map(|at| at * MM));
                    mesh.nodes.len() as u32 - 2
                })
            });
            [[a, b, c], [a, c, d]]
                .into_iter()
                .for_each(|triangle| add_prism(&mut mesh, triangle, 1));
        }
    }
    mesh
}
