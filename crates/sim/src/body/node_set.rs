//! Fine nodes as the coarse model sees them: where it puts them, and how it takes their forces.

use palpa_algebra::lanes::{LANES, Lanes};
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Model;

use super::frame::Frame;

/// For each node, the cells that hold it, each with the node's place there.
#[derive(Debug)]
pub struct NodeRows {
    starts: Vec<u32>,
    rows: Vec<(u32, u32)>,
}

impl NodeRows {
    pub fn new(model: &Model) -> Self {
        let mut starts = vec![0; model.body().mesh.nodes.len() + 1];
        model
            .cells()
            .iter()
            .flat_map(|cell| &cell.nodes)
            .for_each(|&node| starts[node as usize] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut rows = vec![(0, 0); starts[starts.len() - 1] as usize];
        for (index, cell) in model.cells().iter().enumerate().rev() {
            for (row, &node) in (0..).zip(&cell.nodes) {
                starts[node as usize] -= 1;
                rows[starts[node as usize] as usize] = (index as u32, row);
            }
        }
        Self { starts, rows }
    }

    pub fn of(&self, node: u32) -> &[(u32, u32)] {
        &self.rows[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }

    /// Of a single node. A [`NodeSet`] is quicker for many.
    pub fn displacement(&self, model: &Model, frames: &[Frame], node: u32) -> Vec3 {
        let part = |&(cell, row): &(u32, u32)| {
            let (holder, frame) = (&model.cells()[cell as usize], &frames[cell as usize]);
            let mut strained = [[0.0; 3]];
            holder.shapes.dot_rows([row as usize].into_iter(), &frame.shape_weights, &mut strained);
            let offset = model.body().mesh.nodes[node as usize] - holder.centre;
            frame.displacement(&offset, strained[0]) * f64::from(holder.shares[row as usize])
        };
        self.of(node).iter().map(part).sum()
    }
}

/// What forces on fine nodes come to in the coarse model.
#[derive(Clone, Debug, Default)]
pub struct Loads {
    /// On each moment.
    pub forces: Vec<Vec3>,
    /// For each cell and in its frame, the torque that those forces leave out. It acts through the
    /// frame, which turns as the moments move.
    pub torques: Vec<Vec3>,
}

impl Loads {
    pub fn clear(&mut self, model: &Model) {
        for (values, count) in
            [(&mut self.forces, model.moments().len()), (&mut self.torques, model.cells().len())]
        {
            values.clear();
            values.resize(count, Vec3::zeros());
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    cell: usize,
    row: usize,
    /// The node's place in the set.
    place: usize,
    share: f64,
    /// From the cell's centre, at rest.
    offset: Vec3,
}

/// Any fine nodes. Fixed ones stay where they are, and swallow their forces.
#[derive(Clone, Debug, Default)]
pub struct NodeSet {
    /// Sorted by cell.
    entries: Vec<Entry>,
    /// For each entry, in its cell's frame: its last displacement, and its force.
    strained: Vec<[f32; 3]>,
    forces: Vec<[f32; 3]>,
    sums: Vec<Lanes>,
}

impl NodeSet {
    pub fn new(model: &Model, rows: &NodeRows, nodes: impl IntoIterator<Item = u32>) -> Self {
        let mut set = Self::default();
        set.reset(model, rows, nodes);
        set
    }

    pub fn reset(&mut self, model: &Model, rows: &NodeRows, nodes: impl IntoIterator<Item = u32>) {
        let entries = &mut self.entries;
        entries.clear();
        for (place, node) in nodes.into_iter().enumerate() {
            entries.extend(rows.of(node).iter().map(|&(cell, row)| {
                let (cell, row) = (cell as usize, row as usize);
                let holder = &model.cells()[cell];
                let offset = model.body().mesh.nodes[node as usize] - holder.centre;
                Entry { cell, row, place, share: holder.shares[row].into(), offset }
            }));
        }
        entries.sort_unstable_by_key(|entry| (entry.cell, entry.row, entry.place));
        self.strained.resize(entries.len(), [0.0; 3]);
        self.forces.resize(entries.len(), [0.0; 3]);
    }

    /// `u = sum share (t + R (X + N d) - X)`, over the cells that hold each node.
    pub fn displace(&mut self, model: &Model, frames: &[Frame], displacements: &mut [Vec3]) {
        displacements.fill(Vec3::zeros());
        let mut unwritten = &mut self.strained[..];
        for entries in self.entries.chunk_by(|a, b| a.cell == b.cell) {
            let (cell, frame) = (&model.cells()[entries[0].cell], &frames[entries[0].cell]);
            let strained = unwritten.split_off_mut(..entries.len()).unwrap_or_default();
            let rows = entries.iter().map(|entry| entry.row);
            cell.shapes.dot_rows(rows, &frame.shape_weights, strained);
            for (entry, &strained) in entries.iter().zip(&*strained) {
                displacements[entry.place] +=
                    frame.displacement(&entry.offset, strained) * entry.share;
            }
        }
    }

    /// The exact transpose of the last [`Self::displace`], or with no frames, of that at rest.
    ///
    /// The arms take `g = N'R'f`, and the frame the torque `sum (X + N d) x R'f - sum (P + d) x g`.
    /// Without that torque, a still force would do work on tissue that swings round a loop.
    pub fn load(
        &mut self,
        model: &Model,
        frames: Option<&[Frame]>,
        forces: &[Vec3],
        loads: &mut Loads,
    ) {
        let mut unread = &self.strained[..];
        for entries in self.entries.chunk_by(|a, b| a.cell == b.cell) {
            let index = entries[0].cell;
            let (cell, frame) = (&model.cells()[index], frames.map(|frames| &frames[index]));
            let rotation = frame.map_or(Mat3::identity(), |frame| frame.rotation);
            let strained = unread.split_off(..entries.len()).unwrap_or_default();
            let mut torque = Vec3::zeros();
            for ((entry, strained), local) in entries.iter().zip(strained).zip(&mut self.forces) {
                let force = rotation.tr_mul(&forces[entry.place]) * entry.share;
                torque += (entry.offset + Vec3::from(strained.map(f64::from))).cross(&force);
                *local = force.cast().into();
            }
            let terms = entries.iter().map(|entry| entry.row).zip(self.forces.iter().copied());
            if terms.clone().all(|(_, force)| force == [0.0; 3]) {
                continue;
            }
            self.sums.clear();
            self.sums.resize(cell.shapes.width(), [0.0; LANES]);
            cell.shapes.add_rows(terms, &mut self.sums);
            let (sums, units) = (self.sums.as_flattened(), &cell.shape_units);
            for (place, arm) in cell.arms.iter().enumerate() {
                let column = |axis: usize| 3 * place + axis;
                let force = Vec3::from_fn(|k, _| f64::from(sums[column(k)] * units[column(k)]));
                if let Some(&moment) = cell.moments.get(place) {
                    loads.forces[moment as usize] += rotation * force;
                }
                let weights = frame.map(|frame| frame.shape_weights.as_flattened());
                let strain = |column: usize| match weights {
                    Some(weights) if units[column] > 0.0 => weights[column] / units[column],
                    _ => 0.0,
                };
                torque -=
                    (arm.lever + Vec3::from_fn(|k, _| strain(column(k)).into())).cross(&force);
            }
            loads.torques[index] += torque;
        }
    }
}
