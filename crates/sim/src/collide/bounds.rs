//! A sphere round a branch of the hierarchy, as the tissue is now. It is found only when asked for.
//!
//! A cell puts a node within `|N| |d|` of where its frame alone would, for the node's shapes `N`
//! and the cell's strain `d`. A vertex is a mean of such places.

use palpa_mesh::{Mat3, Vec3};

use super::hierarchy::Extent;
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

/// Where a cell's frame takes a point, and how far from there its nodes may be.
#[derive(Clone, Copy, Debug)]
struct Carriage {
    rotation: Mat3,
    translation: Vec3,
    /// `|d|`
    strain: f64,
    /// In any patch.
    dent_m: f64,
}

#[derive(Debug, Default)]
pub struct Spheres {
    /// For each cell: now, and in the last step.
    carriages: Vec<Carriage>,
    last: Vec<Carriage>,
    /// For each branch, with the step that it was found in.
    known: Vec<(Sphere, u64)>,
    step: u64,
}

impl Carriage {
    fn new(frame: &Frame, centre: &Vec3) -> Self {
        let weights = frame.shape_weights.iter();
        let squares =
            weights.fold([0.0; 16], |sums, own| std::array::from_fn(|k| sums[k] + own[k] * own[k]));
        Self {
            rotation: frame.rotation,
            translation: centre + frame.shift - frame.rotation * centre,
            strain: f64::from(squares.iter().sum::<f32>()).sqrt(),
            dent_m: 0.0,
        }
    }

    fn carry(&self, point: &Vec3) -> Vec3 {
        self.rotation * point + self.translation
    }
}

impl Spheres {
    /// Forgets the last step's spheres.
    pub fn follow(&mut self, anatomy: &Anatomy, frames: &[Frame], patches: &Patches) {
        let (cells, rest) = (anatomy.model.cells(), &anatomy.model.body().mesh.nodes);
        std::mem::swap(&mut self.carriages, &mut self.last);
        let carriages = frames.iter().zip(cells);
        refill(&mut self.carriages, carriages.map(|(at, cell)| Carriage::new(at, &cell.centre)));
        if self.last.is_empty() {
            self.last.clone_from(&self.carriages);
        }
        for (node, moved) in patches.nodes() {
            if let Some(&(cell, _)) = anatomy.node_rows.of(node).first() {
                let (rest, carriage) = (&rest[node as usize], &mut self.carriages[cell as usize]);
                carriage.dent_m = carriage.dent_m.max((rest + moved - carriage.carry(rest)).norm());
            }
        }
        self.step += 1;
    }

    pub fn around(&mut self, branch: usize, extents: &[Extent]) -> Sphere {
        self.known.resize(extents.len(), Default::default());
        if self.known[branch].1 != self.step {
            self.known[branch] = (self.find(&extents[branch]), self.step);
        }
        self.known[branch].0
    }

    fn find(&self, Extent { centre: rest, radius, cells, has_fixed_node }: &Extent) -> Sphere {
        let centre = cells.first().map_or(*rest, |at| self.carriages[at.0 as usize].carry(rest));
        let mut stray_m = if *has_fixed_node { (rest - centre).norm() } else { 0.0 };
        let mut travel_m: f64 = 0.0;
        for &(cell, shapes) in cells {
            let (now, last) = (&self.carriages[cell as usize], &self.last[cell as usize]);
            let own = now.carry(rest);
            stray_m = stray_m.max((own - centre).norm() + now.dent_m.max(shapes * now.strain));
            let turn_rad = (now.rotation - last.rotation).norm() / std::f64::consts::SQRT_2;
            travel_m = travel_m.max((own - last.carry(rest)).norm() + turn_rad * radius);
        }
        Sphere { centre, radius: radius + stray_m, travel: travel_m.min(MAX_TRAVEL_M) }
    }
}
