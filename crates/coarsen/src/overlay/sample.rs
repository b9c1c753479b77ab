//! A fine field's value at a coarse node (Kharevych et al. 2009, sections 3.2 and 4.2).

use std::collections::BTreeMap;

use palpa_mesh::{TetMesh, Vec3};
use rayon::prelude::*;

use super::{Overlay, Part};

const ROUNDING: f64 = 1e-7;

/// Fine nodes with weights, which give any affine field exactly.
#[derive(Clone, Debug)]
pub struct Sample(pub Vec<(u32, f64)>);

impl Sample {
    /// Interpolates in the fine tet that holds the point, if one does.
    pub fn inside(fine: &TetMesh, point: &Vec3, parts: &[Part]) -> Option<Self> {
        let weighed =
            parts.iter().map(|part| (part.tet, fine.barycentric(part.tet).weights(point)));
        let (tet, weights) = weighed.into_iter().find(|(_, weights)| weights.min() > -ROUNDING)?;
        let terms = fine.tets[tet].into_iter().zip(weights.iter().copied());
        Some(Self(terms.filter(|&(_, weight)| weight.abs() > 1e-5 * ROUNDING).collect()))
    }

    /// The mean of what the nearest fine tets extrapolate. One alone would magnify its own strain.
    pub fn near(fine: &TetMesh, point: &Vec3, parts: &[Part]) -> Self {
        let distance = |part: &Part| fine.centroid(part.tet).metric_distance(point);
        // A sliver of a tet must not be the only support.
        let largest =
            parts.iter().map(|part| part.volume / fine.volume(part.tet)).fold(0.0, f64::max);
        let firm = parts.iter().filter(|part| part.volume >= 0.1 * largest * fine.volume(part.tet));
        let reach = |part: &Part| distance(part) + (6.0 * fine.volume(part.tet)).cbrt();
        let reach = firm.map(reach).fold(f64::MAX, f64::min);
        let near: Vec<&Part> = parts.iter().filter(|part| distance(part) <= reach).collect();
        let total: f64 = near.iter().map(|part| part.volume).sum();
        let mut terms = BTreeMap::new();
        for part in near {
            let weights = fine.barycentric(part.tet).weights(point) * (part.volume / total);
            for (node, weight) in fine.tets[part.tet].into_iter().zip(&weights) {
                *terms.entry(node).or_default() += weight;
            }
        }
        Self(terms.into_iter().collect())
    }

    pub fn of(&self, field: &[Vec3]) -> Vec3 {
        self.0.iter().map(|&(node, weight)| field[node as usize] * weight).sum()
    }
}

impl Overlay {
    /// One for each coarse node, from the tissue of its own tets.
    pub fn samples(&self, fine: &TetMesh) -> Vec<Sample> {
        let mut users = vec![Vec::new(); self.mesh.nodes.len()];
        for (tet, parts) in self.mesh.tets.iter().zip(&self.parts) {
            tet.iter().for_each(|&node| users[node as usize].push(&parts[..]));
        }
        let sample = |(point, users): (&Vec3, Vec<&[Part]>)| {
            let parts = users.concat();
            Sample::inside(fine, point, &parts).unwrap_or_else(|| Sample::near(fine, point, &parts))
        };
        self.mesh.nodes.par_iter().zip(users).map(sample).collect()
    }

    /// The same, but nothing at the `held` nodes. A tensor must be fitted to a motion that the
    /// coarse mesh can make, and it then makes up for an anchor that is held too widely.
    pub fn free_samples(&self, fine: &TetMesh, held: &[bool]) -> Vec<Sample> {
        let free = |(sample, &is_held): (Sample, &bool)| match is_held {
            true => Sample(Vec::new()),
            false => sample,
        };
        self.samples(fine).into_iter().zip(held).map(free).collect()
    }
}
