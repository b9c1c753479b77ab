//! The common part of two tets, found exactly.

use nalgebra::{Matrix4, Vector4};

use crate::{Mat3, TetMesh, Vec3};

/// The weights of a tet's four corners in a point. Some are negative outside it.
pub type Weights = Vector4<f64>;

/// The map from a point to its weights in one tet.
#[derive(Clone, Copy, Debug)]
pub struct Barycentric {
    origin: Vec3,
    inverse: Mat3,
}

impl TetMesh {
    /// Prepares a tet for finding points' weights. A flat one gives all weight to its first corner.
    pub fn barycentric(&self, tet: usize) -> Barycentric {
        let [origin, a, b, c] = self.corners(tet);
        let edges = Mat3::from_columns(&[a - origin, b - origin, c - origin]);
        Barycentric { origin, inverse: edges.try_inverse().unwrap_or_else(Mat3::zeros) }
    }
}

impl Barycentric {
    /// One for each corner. They sum to one, and none is negative for a point inside.
    pub fn weights(&self, point: &Vec3) -> Weights {
        let rest = self.inverse * (point - self.origin);
        rest.insert_row(0, 1.0 - rest.sum())
    }

    /// The integral of each corner's weight over the part of this tet that `other` covers, as a
    /// share of its volume. So their sum is the share that is covered.
    pub fn overlap(&self, other: &[Vec3; 4]) -> Weights {
        let corners = other.map(|corner| self.weights(&corner));
        let is_beyond = |face: usize| corners.iter().all(|corner| corner[face] <= 0.0);
        if (0..4).any(is_beyond) { Weights::zeros() } else { clip(corners, 0) }
    }
}

/// Cuts away what lies beyond this face and the later ones. What is left of a tet by one plane is
/// a tet or a prism.
fn clip(mut tet: [Weights; 4], face: usize) -> Weights {
    if face == 4 {
        return tet.iter().sum::<Weights>()
            * (Matrix4::from_columns(&tet).determinant().abs() / 4.0);
    }
    tet.sort_unstable_by(|a, b| b[face].total_cmp(&a[face]));
    let [a, b, c, d] = tet;
    let cut =
        |kept: Weights, lost: Weights| kept.lerp(&lost, kept[face] / (kept[face] - lost[face]));
    let prism = |[a, b, c]: [Weights; 3], [x, y, z]: [Weights; 3]| -> Weights {
        [[a, b, c, x], [b, c, x, y], [c, x, y, z]].into_iter().map(|tet| clip(tet, face + 1)).sum()
    };
    match tet.iter().filter(|corner| corner[face] > 0.0).count() {
        0 => Weights::zeros(),
        _ if d[face] >= 0.0 => clip(tet, face + 1),
        1 => clip([a, cut(a, b), cut(a, c), cut(a, d)], face + 1),
        2 => prism([a, cut(a, c), cut(a, d)], [b, cut(b, c), cut(b, d)]),
        _ => prism([a, b, c], [cut(a, d), cut(b, d), cut(c, d)]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlaps_with_a_block_add_up_to_the_volume_and_the_centroid() {
        let block = TetMesh::block([3, 3, 3], 1.0);
        for seed in 0..50 {
            let place = |entry: usize| 1.5 + 1.5 * ((seed * 12 + entry) as f64).powi(2).sin();
            // Every fifth has its corners on the block's own planes.
            let place = |entry| if seed % 5 == 0 { place(entry).round() } else { place(entry) };
            let nodes = (0..4).map(|corner| Vec3::from_fn(|k, _| place(3 * corner + k))).collect();
            let other = TetMesh { nodes, tets: vec![[0, 1, 2, 3]] };
            let (mut volume, mut moment) = (0.0, Vec3::zeros());
            for tet in 0..block.tets.len() {
                let shares = block.barycentric(tet).overlap(&other.corners(0)) * block.volume(tet);
                volume += shares.sum();
                moment += (0..4).map(|k| block.corners(tet)[k] * shares[k]).sum::<Vec3>();
            }
            assert!((volume - other.volume(0).abs()).abs() < 1e-13, "seed {seed}");
            assert!((moment - other.centroid(0) * volume).norm() < 1e-13, "seed {seed}");
        }
    }
}
