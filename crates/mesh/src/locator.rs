//! From a point in space to the tissue that is there.

use crate::{Bounds, MaterialPoint, TET_FACES, TetMesh, Vec3, Weights};

const LEAF_TETS: usize = 8;

/// A bounding-box tree over the tets of one mesh.
#[derive(Clone, Debug)]
pub struct Locator {
    /// Ordered so that each branch holds a range, which its children halve.
    tets: Vec<u32>,
    /// Branch `n` has the children `2n` and `2n + 1`; the root is 1.
    boxes: Vec<Bounds>,
}

struct Search<'a> {
    mesh: &'a TetMesh,
    point: Vec3,
    reach: f64,
    nearest: Option<(usize, [f64; 4])>,
}

impl Locator {
    /// Builds a tree of boxes over the tets. Queries must be given the same mesh.
    pub fn new(mesh: &TetMesh) -> Self {
        let mut centroids: Vec<_> =
            (0..mesh.tets.len()).map(|tet| (mesh.centroid(tet), tet as u32)).collect();
        let leaves = mesh.tets.len().div_ceil(LEAF_TETS).next_power_of_two();
        let mut boxes = vec![Bounds::around([]); 2 * leaves];
        build(mesh, &mut centroids, 1, &mut boxes);
        Self { tets: centroids.into_iter().map(|(_, tet)| tet).collect(), boxes }
    }

    /// The material at `point`, or else the nearest within `reach_m`. `mesh` is the one given to
    /// [`Locator::new`].
    pub fn locate(&self, mesh: &TetMesh, point: Vec3, reach_m: f64) -> Option<MaterialPoint> {
        let (tet, weights) = self.nearest(mesh, point, reach_m)?;
        Some(MaterialPoint { nodes: mesh.tets[tet], weights: weights.map(|weight| weight as f32) })
    }

    /// That material's tet, and its weights there.
    pub fn nearest(&self, mesh: &TetMesh, point: Vec3, reach_m: f64) -> Option<(usize, [f64; 4])> {
        if !point.iter().all(|coordinate| coordinate.is_finite()) {
            return None;
        }
        let mut search = Search { mesh, point, reach: reach_m.max(0.0), nearest: None };
        self.descend(1, &self.tets, &mut search);
        search.nearest
    }

    /// The nearest tet to a finite point, with weights that give the point even outside it.
    pub fn extended(&self, mesh: &TetMesh, point: Vec3) -> (usize, Weights) {
        let tet = self.nearest(mesh, point, f64::INFINITY).map_or(0, |(tet, _)| tet);
        (tet, mesh.barycentric(tet).weights(&point))
    }

    /// Every tet that reaches into `bounds`, and a few more.
    pub fn near(&self, bounds: &Bounds) -> Vec<u32> {
        let (mut found, mut branches) = (Vec::new(), vec![(1, &self.tets[..])]);
        while let Some((branch, tets)) = branches.pop() {
            let Bounds { min, max } = self.boxes[branch];
            if !(min <= bounds.max && bounds.min <= max) {
                continue;
            }
            if tets.len() <= LEAF_TETS {
                found.extend(tets);
            } else {
                let (low, high) = tets.split_at(tets.len() / 2);
                branches.extend([(2 * branch, low), (2 * branch + 1, high)]);
            }
        }
        found
    }

    fn descend(&self, branch: usize, tets: &[u32], search: &mut Search) {
        if tets.len() <= LEAF_TETS {
            return tets.iter().for_each(|&tet| search.consider(tet as usize));
        }
        let (low, high) = tets.split_at(tets.len() / 2);
        let mut children = [(2 * branch, low), (2 * branch + 1, high)]
            .map(|(child, tets)| (self.boxes[child].distance(search.point), child, tets));
        children.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (distance, child, tets) in children {
            if distance <= search.reach && !search.is_inside() {
                self.descend(child, tets, search);
            }
        }
    }
}

fn build(mesh: &TetMesh, tets: &mut [(Vec3, u32)], branch: usize, boxes: &mut [Bounds]) -> Bounds {
    boxes[branch] = if tets.len() <= LEAF_TETS {
        Bounds::around(tets.iter().flat_map(|&(_, tet)| mesh.corners(tet as usize)))
    } else {
        let axis = Bounds::around(tets.iter().map(|&(centroid, _)| centroid)).size().imax();
        let half = tets.len() / 2;
        tets.select_nth_unstable_by(half, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (low, high) = tets.split_at_mut(half);
        let low = build(mesh, low, 2 * branch, boxes);
        let high = build(mesh, high, 2 * branch + 1, boxes);
        Bounds::around([low.min, low.max, high.min, high.max])
    };
    boxes[branch]
}

impl Search<'_> {
    fn is_inside(&self) -> bool {
        self.nearest.is_some() && self.reach == 0.0
    }

    fn consider(&mut self, tet: usize) {
        let corners = self.mesh.corners(tet);
        if Bounds::around(corners).distance(self.point) > self.reach {
            return;
        }
        let volumes = TET_FACES.map(|face| {
            let [a, b, c] = face.map(|corner| corners[corner] - self.point);
            a.cross(&b).dot(&c)
        });
        let total: f64 = volumes.iter().sum();
        let weights = volumes.map(|volume| volume / total);
        // Rounding must not lose a point that lies on a face.
        if weights.iter().all(|&weight| weight >= -1e-12) {
            (self.reach, self.nearest) = (0.0, Some((tet, weights.map(|weight| weight.max(0.0)))));
            return;
        }
        for (face, _) in TET_FACES.iter().zip(weights).filter(|&(_, weight)| weight < 0.0) {
            let triangle = face.map(|corner| corners[corner] - self.point);
            let (distance, shares) = nearest_to_origin(triangle);
            if distance <= self.reach {
                let mut weights = [0.0; 4];
                face.iter().zip(shares).for_each(|(&corner, share)| weights[corner] = share);
                (self.reach, self.nearest) = (distance, Some((tet, weights)));
            }
        }
    }
}

/// The distance from the origin to a triangle, and the barycentric weights of its nearest point.
fn nearest_to_origin(triangle: [Vec3; 3]) -> (f64, [f64; 3]) {
    let [a, b, c] = triangle;
    let distance = |[u, v, w]: [f64; 3]| (a * u + b * v + c * w).norm();
    let normal = (b - a).cross(&(c - a));
    let in_plane = [b.cross(&c), c.cross(&a), a.cross(&b)]
        .map(|area| area.dot(&normal) / normal.norm_squared());
    if in_plane.iter().all(|&weight| weight >= 0.0) {
        return (distance(in_plane), in_plane);
    }
    let on_edges = [(0, 1), (1, 2), (2, 0)].map(|(from, to)| {
        let edge = triangle[to] - triangle[from];
        let mut weights = [0.0; 3];
        weights[to] = (-triangle[from].dot(&edge) / edge.norm_squared()).clamp(0.0, 1.0);
        weights[from] = 1.0 - weights[to];
        (distance(weights), weights)
    });
    on_edges.into_iter().fold(on_edges[0], |best, next| if next.0 < best.0 { next } else { best })
}
