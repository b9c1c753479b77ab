//! The triangles that show an enrichment.

use std::f64::consts::TAU;

use crate::inner::Patch;
use crate::{Body, Locator, Surface, TetMesh, Vec3};

const TUBE_SIDES: u32 = 6;
/// A shell on the boundary is drawn this share of an element outside it.
const LIFT: f64 = 0.1;

#[derive(Default)]
pub struct Drawing {
    /// Each with the node that it follows.
    points: Vec<(Vec3, u32)>,
    triangles: Vec<[u32; 3]>,
}

impl Drawing {
    /// Round a line whose nodes are numbered from `first_node`.
    pub fn add_tube(&mut self, line: &[Vec3], first_node: u32, radius_m: f64) {
        let (start, mut across) = (self.points.len() as u32, Vec3::zeros());
        for (at, centre) in line.iter().enumerate() {
            let chord = line[(at + 1).min(line.len() - 1)] - line[at.saturating_sub(1)];
            let along = chord.try_normalize(0.0).unwrap_or(Vec3::x());
            across = (across - along * along.dot(&across))
                .try_normalize(1e-6)
                .unwrap_or_else(|| along.cross(&Vec3::ith(along.iamin(), 1.0)).normalize());
            for side in 0..TUBE_SIDES {
                let (sine, cosine) = (TAU * f64::from(side) / f64::from(TUBE_SIDES)).sin_cos();
                let outward = across * cosine + along.cross(&across) * sine;
                self.points.push((centre + outward * radius_m, first_node + at as u32));
            }
        }
        let last = line.len() as u32 - 1;
        let vertex = |ring: u32, side: u32| start + ring * TUBE_SIDES + side % TUBE_SIDES;
        for (ring, side) in (0..last).flat_map(|ring| (0..TUBE_SIDES).map(move |side| (ring, side)))
        {
            let (near, far) = (vertex(ring, side), vertex(ring + 1, side + 1));
            self.triangles
                .extend([[near, vertex(ring, side + 1), far], [near, far, vertex(ring + 1, side)]]);
        }
        for side in 2..TUBE_SIDES {
            self.triangles.push([0, side, side - 1].map(|side| vertex(0, side)));
            self.triangles.push([0, side - 1, side].map(|side| vertex(last, side)));
        }
    }

    /// `element_m` is the body's if the sheet lies on its boundary, and else zero.
    pub fn of_sheet(patch: &Patch, element_m: f64) -> Self {
        let mut normals = vec![Vec3::zeros(); patch.points.len()];
        for &triangle in &patch.triangles {
            triangle.iter().for_each(|&vertex| normals[vertex as usize] += patch.normal(triangle));
        }
        let lift =
            |normal: Vec3| normal.try_normalize(0.0).unwrap_or_default() * (LIFT * element_m);
        let points = patch.points.iter().zip(normals).map(|(point, normal)| point + lift(normal));
        Self { points: points.zip(0..).collect(), triangles: patch.triangles.clone() }
    }

    pub fn of_solid(mesh: &TetMesh) -> Self {
        let Surface { carriers, triangles, .. } =
            Surface::boundary(mesh, &vec![0; mesh.tets.len()]);
        let nodes = carriers.iter().map(|point| point.nodes[0]);
        Self { points: nodes.map(|node| (mesh.nodes[node as usize], node)).collect(), triangles }
    }

    /// Returns each new vertex of the body's surface, with its node.
    pub fn add_to(self, body: &mut Body, tissue: u16) -> Vec<[u32; 2]> {
        let (locator, surface) = (Locator::new(&body.mesh), &mut body.surface);
        let first = surface.carriers.len() as u32;
        surface.triangles.extend(self.triangles.iter().map(|corners| corners.map(|at| first + at)));
        surface.triangle_tissues.resize(surface.triangles.len(), tissue);
        let vertex = |(point, node)| {
            let carrier = locator.locate(&body.mesh, point, f64::INFINITY);
            [surface.add_vertex(point, carrier.expect("the mesh has a tet")), node]
        };
        self.points.into_iter().map(vertex).collect()
    }
}
