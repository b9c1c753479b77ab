//! A sphere round each branch of the hierarchy, as the tissue is now.
//!
//! A cell puts a node within `|N| |d|` of where its frame alone would, for the node's shapes `N`
//! and the cell's strain `d`. A vertex is a mean of such places.

use palpa_mesh::Vec3;

use super::hierarchy::{Branch, Hierarchy, Leaf};
use crate::body::{Anatomy, Frame};
use crate::patch::Patches;
use crate::reuse::refill;

/// A surface that jumps is not searched for further than this.
const MAX_TRAVEL_M: f64 = 0.01;

#[derive(Clone, Copy, Debug, Default)]
pub struct Sphere {
    pub centre: Vec3,
    pub radius: f64,
    /// How far what is in it moved in the last step.
    pub travel: f64,
}

#[derive(Debug, Default)]
pub struct Spheres {
    /// For each branch. Those of the inner surfaces are there only while a tool may touch them.
    pub spheres: Vec<Sphere>,
    /// For each cell: `|d|`, and how far any patch has one of its nodes from its frame.
    strays: Vec<[f64; 2]>,
}

impl Spheres {
    pub fn refit(
        &mut self,
        anatomy: &Anatomy,
        branches: &[Branch],
        frames: &[Frame],
        patches: &Patches,
    ) {
        let (cells, rest) = (anatomy.model.cells(), &anatomy.model.body().mesh.nodes);
        let strain = |frame: &Frame| {
            let weights = frame.shape_weights.iter();
            let sums = weights
                .fold([0.0; 16], |sums, own| std::array::from_fn(|k| sums[k] + own[k] * own[k]));
            [f64::from(sums.iter().sum::<f32>()).sqrt(), 0.0]
        };
        refill(&mut self.strays, frames.iter().map(strain));
        let carried = |cell: u32, point: &Vec3| {
            let offset = point - cells[cell as usize].centre;
            point + frames[cell as usize].displacement(&offset, [0.0; 3])
        };
        for (node, moved) in patches.nodes() {
            if let Some(&(cell, _)) = anatomy.node_rows.of(node).first() {
                let (rest, stray) = (&rest[node as usize], &mut self.strays[cell as usize][1]);
                *stray = stray.max((rest + moved - carried(cell, rest)).norm());
            }
        }

        let known = self.spheres.len();
        self.spheres.resize(branches.len(), Sphere::default());
        for (index, branch) in branches.iter().enumerate() {
            self.spheres[index] = match branch {
                Branch::Fork(children) => around(children.map(|child| self.spheres[child])),
                Branch::Leaf(Leaf { centre: rest, radius, cells, has_fixed_node, .. }) => {
                    let centre = cells.first().map_or(*rest, |&(cell, _)| carried(cell, rest));
                    let stray = |&(cell, shapes): &(u32, f64)| {
                        let [strain, dent] = self.strays[cell as usize];
                        (carried(cell, rest) - centre).norm() + dent.max(shapes * strain)
                    };
                    let fixed = if *has_fixed_node { (rest - centre).norm() } else { 0.0 };
                    let travel = (centre - self.spheres[index].centre).norm().min(MAX_TRAVEL_M);
                    let radius = radius + cells.iter().map(stray).fold(fixed, f64::max);
                    Sphere { centre, radius, travel: if index < known { travel } else { 0.0 } }
                }
            };
        }
    }
}

fn around([a, b]: [Sphere; 2]) -> Sphere {
    let (apart, travel) = ((b.centre - a.centre).norm(), a.travel.max(b.travel));
    let radius = (apart + a.radius + b.radius) / 2.0;
    match (radius > a.radius, radius > b.radius) {
        (false, _) => Sphere { travel, ..a },
        (_, false) => Sphere { travel, ..b },
        _ => {
            Sphere { centre: a.centre.lerp(&b.centre, (radius - a.radius) / apart), radius, travel }
        }
    }
}

impl Hierarchy {
    /// Those of the boundary, or all.
    pub(super) fn branches(&self, is_opened: bool) -> &[Branch] {
        if is_opened { &self.branches } else { &self.branches[..=self.outer_root] }
    }
}
