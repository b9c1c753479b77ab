//! A cell's nodes that carry the surface, in the form that a tick reads fastest.

use std::sync::Arc;

use palpa_algebra::Tiles;
use palpa_algebra::lanes::{LANES, Lanes, nearest_i16, prefetch, vectorized};
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Cell;

use crate::body::Frame;

#[derive(Debug)]
pub struct Shown {
    /// The model's sixteen bits are rounded to eight. These are most of the bytes that a tick
    /// reads, and the rounding is far below the error of coarsening.
    shapes: Arc<Tiles<i8>>,
    /// For each column, how many of the model's units make one here.
    steps: Vec<Lanes>,
    /// From the cell's centre at rest, and then the share, of sixteen nodes at a time.
    places: Vec<[Lanes; 4]>,
    slots: Vec<u32>,
}

/// The nodes' displacements in the cell's frame, and the weights that they are for.
#[derive(Clone, Debug)]
pub struct Strained {
    weights: Vec<Lanes>,
    nodes: Vec<[Lanes; 3]>,
}

impl Shown {
    pub fn new(cell: &Cell, rest_positions: &[Vec3], slots: Vec<u32>) -> Self {
        let mut steps = vec![[0.0; LANES]; cell.shapes.width()];
        let mut largest = vec![[1_u16; LANES]; steps.len()];
        for node in 0..slots.len() {
            for (largest, strip) in largest.iter_mut().zip(cell.shapes.node(node)) {
                for row in &strip.0 {
                    *largest = std::array::from_fn(|k| largest[k].max(row[k].unsigned_abs()));
                }
            }
        }
        let columns = steps.as_flattened_mut().iter_mut().take(cell.shape_units.len());
        for (step, &largest) in columns.zip(largest.as_flattened()) {
            *step = f32::from(largest) / f32::from(i8::MAX);
        }
        let scales: Vec<f32> = steps.as_flattened().iter().map(|step| step.recip()).collect();
        let round = |row, column: usize| {
            nearest_i16(f32::from(cell.shapes.get(row, column)) * scales[column]) as i8
        };
        let mut places = vec![[[0.0; LANES]; 4]; slots.len().div_ceil(LANES)];
        for (row, &node) in cell.nodes[..slots.len()].iter().enumerate() {
            let offset =
                (rest_positions[node as usize] - cell.centre).cast().push(cell.shares[row]);
            (0..4).for_each(|part| places[row / LANES][part][row % LANES] = offset[part]);
        }
        Self {
            shapes: Tiles::from_fn(slots.len(), cell.shape_units.len(), round).into(),
            places,
            slots,
            steps,
        }
    }

    /// The same cell, on a surface that has changed elsewhere.
    pub fn with_slots(&self, slots: Vec<u32>) -> Self {
        Self {
            shapes: self.shapes.clone(),
            steps: self.steps.clone(),
            places: self.places.clone(),
            slots,
        }
    }

    pub fn at_rest(&self) -> Strained {
        Strained {
            weights: vec![[0.0; LANES]; self.steps.len()],
            nodes: vec![[[0.0; LANES]; 3]; self.places.len()],
        }
    }

    pub fn prefetch(&self, state: &Strained) {
        prefetch(&self.steps);
        prefetch(&state.weights);
        prefetch(&self.slots);
        prefetch(&state.nodes);
    }

    /// Lists the shapes to read again: those whose weight has moved some node by more than
    /// `slack_m`. Far from the tools, they are few. With no slack, all are read afresh.
    pub fn find_changes(
        &self,
        frame: &Frame,
        slack_m: f32,
        state: &mut Strained,
        changes: &mut Vec<(u32, f32)>,
    ) {
        let Strained { weights, nodes: strained } = state;
        if slack_m == 0.0 {
            weights.fill([0.0; LANES]);
            strained.fill([[0.0; LANES]; 3]);
        }
        changes.clear();
        let wanted = frame.shape_weights.iter().zip(&self.steps);
        vectorized(
            #[inline(always)]
            || {
                for (strip, (old, (weights, steps))) in weights.iter_mut().zip(wanted).enumerate() {
                    let (mut change, mut stale) = ([0.0; LANES], 0_u32);
                    for lane in 0..LANES {
                        change[lane] = weights[lane] * steps[lane] - old[lane];
                        stale |=
                            u32::from(change[lane].abs() * f32::from(i8::MAX) > slack_m) << lane;
                    }
                    while stale != 0 {
                        let lane = stale.trailing_zeros() as usize % LANES;
                        stale &= stale - 1;
                        old[lane] += change[lane];
                        changes.push(((strip * LANES + lane) as u32, change[lane]));
                    }
                }
            },
        );
    }

    /// Adds the cell's share of each node's displacement to its slot, and counts the bytes read.
    pub fn add_to(
        &self,
        frame: &Frame,
        state: &mut Strained,
        changes: &[(u32, f32)],
        (next, next_changes): (&Self, &[(u32, f32)]),
        sums: &mut [[f32; 3]],
    ) -> usize {
        let strained = &mut state.nodes;
        prefetch(&self.places);
        self.shapes.add_columns(changes, strained, (&next.shapes, next_changes));
        let rotation = frame.rotation.cast::<f32>();
        let turning = (frame.rotation - Mat3::identity()).cast::<f32>();
        let shift = frame.shift.cast::<f32>();
        let tiles = strained.iter().zip(&self.places).zip(self.slots.chunks(LANES));
        vectorized(
            #[inline(always)]
            || {
                for (([a, b, c], [x, y, z, shares]), slots) in tiles {
                    let mut moved = [[0.0; LANES]; 3];
                    for (axis, moved) in moved.iter_mut().enumerate() {
                        let (r, t) = (rotation.row(axis), turning.row(axis));
                        for k in 0..LANES {
                            let rigid = shift[axis] + t[0] * x[k] + t[1] * y[k] + t[2] * z[k];
                            moved[k] =
                                (rigid + r[0] * a[k] + r[1] * b[k] + r[2] * c[k]) * shares[k];
                        }
                    }
                    for (k, &slot) in slots.iter().enumerate() {
                        let [x, y, z] = &mut sums[slot as usize];
                        (*x, *y, *z) = (*x + moved[0][k], *y + moved[1][k], *z + moved[2][k]);
                    }
                }
            },
        );
        changes.len() * self.shapes.column_bytes()
            + size_of_val(&self.places[..])
            + size_of_val(&self.slots[..])
    }
}
