//! How the tissue lies, in terms that any cut of the same body can take: each cell's rigid motion.

use nalgebra::{Quaternion, UnitQuaternion};
use palpa_mesh::Vec3;

use crate::body::Anatomy;
use crate::state::State;

#[derive(Clone, Copy, Debug)]
pub struct Placement {
    /// A node well inside the cell, at rest, and how far the cell's rigid motion takes it.
    anchor: Vec3,
    moved: Vec3,
    turn: UnitQuaternion<f64>,
    is_loose: bool,
}

impl Placement {
    pub fn all_of(anatomy: &Anatomy, state: &State) -> Vec<Self> {
        let rest = &anatomy.model.body().mesh.nodes;
        let cells = anatomy.model.cells().iter().zip(state.body.frames());
        let placements = cells.filter_map(|(cell, frame)| {
            let inner = &cell.nodes
                [if cell.shown_nodes < cell.nodes.len() { cell.shown_nodes } else { 0 }..];
            let apart = |node: u32| rest[node as usize].metric_distance(&cell.centre);
            let node = *inner.iter().min_by(|&&a, &&b| apart(a).total_cmp(&apart(b)))? as usize;
            let moved = frame.displacement(&(rest[node] - cell.centre), [0.0; 3]);
            Some(Self {
                anchor: rest[node],
                moved,
                turn: frame.turn,
                is_loose: state.rig.is_loose(anatomy, node as u32),
            })
        });
        placements.collect()
    }

    pub fn row(&self) -> [f32; 11] {
        let numbers = self.anchor.iter().chain(&self.moved).chain(&self.turn.coords);
        let mut row = [f32::from(self.is_loose); 11];
        row.iter_mut().zip(numbers).for_each(|(entry, &number)| *entry = number as f32);
        row
    }

    pub fn from_row(row: [f32; 11]) -> Self {
        let [x, y, z, u, v, w, i, j, k, real, is_loose] = row.map(f64::from);
        let turn = UnitQuaternion::try_new(Quaternion::new(real, i, j, k), 0.5).unwrap_or_default();
        Self {
            anchor: Vec3::new(x, y, z),
            moved: Vec3::new(u, v, w),
            turn,
            is_loose: is_loose != 0.0,
        }
    }
}

/// The moments when each cell moves as the nearest placement in its piece does. A cell with none
/// rests, and one that has been joined to the body again follows the body.
pub fn moments(anatomy: &Anatomy, state: &State, placements: &[Placement]) -> Vec<Vec3> {
    let rest = &anatomy.model.body().mesh.nodes;
    let piece_of = |placement: &Placement| {
        let apart = |node: u32| (rest[node as usize] - placement.anchor).norm_squared();
        let nodes = (0..rest.len() as u32).filter(|&node| !anatomy.is_gone(node));
        let piece = anatomy.pieces[nodes.min_by(|&a, &b| apart(a).total_cmp(&apart(b)))? as usize];
        (state.rig.is_loose(anatomy, piece.root) == placement.is_loose).then_some(piece.root)
    };
    let placed: Vec<_> = placements.iter().map(|at| (at, piece_of(at))).collect();
    let mut sums = vec![(Vec3::zeros(), 0.0); anatomy.model.moments().len()];
    for cell in anatomy.model.cells() {
        let piece = cell.nodes.first().map(|&node| anatomy.pieces[node as usize].root);
        let apart = |at: &Placement| at.anchor.metric_distance(&cell.centre);
        let own = placed.iter().filter(|at| at.1 == piece).map(|at| at.0);
        let Some(Placement { anchor, moved, turn, .. }) =
            own.min_by(|a, b| apart(a).total_cmp(&apart(b)))
        else {
            continue;
        };
        for (&moment, arm) in cell.moments.iter().zip(&cell.arms) {
            let lever = arm.lever + (cell.centre - anchor) * arm.weight;
            sums[moment as usize].0 += moved * arm.weight + turn * lever - lever;
            sums[moment as usize].1 += 1.0;
        }
    }
    sums.into_iter().map(|(sum, cells)| sum / f64::max(cells, 1.0)).collect()
}
