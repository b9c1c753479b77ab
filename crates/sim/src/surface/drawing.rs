//! The displacement of every vertex of the surface.

use palpa_algebra::lanes::{STREAM_AHEAD, prefetch, prefetch_ahead};
use palpa_mesh::Floor;

use super::layout::Layout;
use super::posture::Posture;
use super::shown::Strained;
use crate::body::{Anatomy, Frame, Relief};

type Single = nalgebra::Vector3<f32>;

#[derive(Debug)]
pub struct Drawing {
    /// The displacement in each of the layout's slots, and a spare so that any can be read as four.
    slots: Vec<[f32; 3]>,
    vertices: usize,
    strained: Vec<Strained>,
    /// Of the cell that is being drawn, and of the next.
    changes: [Vec<(u32, f32)>; 2],
    relief: Option<Relief>,
    /// In the last drawing.
    pub bytes_read: usize,
}

impl Drawing {
    pub fn at_rest(anatomy: &Anatomy, layout: &Layout) -> Self {
        Self {
            slots: vec![[0.0; 3]; layout.slots + 1],
            vertices: anatomy.model.body().surface.carriers.len(),
            strained: layout.cells.iter().map(|shown| shown.at_rest()).collect(),
            changes: Default::default(),
            relief: anatomy.weave.as_ref().filter(|_| !anatomy.parameters.is_fine).map(Relief::new),
            bytes_read: 0,
        }
    }

    /// One for each vertex of the surface.
    pub fn displacements(&self) -> &[[f32; 3]] {
        &self.slots[..self.vertices]
    }

    pub fn draw(&mut self, anatomy: &Anatomy, layout: &Layout, posture: &Posture) {
        let (body, frames) = (anatomy.model.body(), &posture.frames);
        self.draw_cells(layout, frames, posture.slack_m);
        for (node, moved) in &posture.dents {
            if let Some(slot) = layout.node_slots[*node as usize] {
                self.slots[slot as usize] = moved.cast().into();
            }
        }
        for (index, point) in layout.inner_carriers.iter().enumerate() {
            prefetch_ahead(point, STREAM_AHEAD);
            let mut sum = [0.0; 4];
            for (&slot, &weight) in point.nodes.iter().zip(&point.weights) {
                let moved = &self.slots.as_flattened()[3 * slot as usize..][..4];
                (0..4).for_each(|axis| sum[axis] += moved[axis] * weight);
            }
            self.slots[body.surface.outer_vertices + index] = [sum[0], sum[1], sum[2]];
        }
        if let Some((relief, weave)) = self.relief.as_mut().zip(anatomy.weave.as_ref()) {
            for (vertex, offset) in
                relief.offsets((&anatomy.model, weave), frames, &posture.details)
            {
                let slot = &mut self.slots[vertex as usize];
                *slot = (Single::from(*slot) + offset.cast()).into();
            }
        }
        if let Some(floor) = &posture.floor {
            self.flatten_on(floor, &body.surface.rest_positions);
        }
    }

    fn draw_cells(&mut self, layout: &Layout, frames: &[Frame], slack_m: f32) {
        self.slots.fill([0.0; 3]);
        self.bytes_read = 0;
        // Three cells are under way at once, so that memory is asked for well before it is read.
        for ahead in 0..frames.len() + 2 {
            if let Some(frame) = frames.get(ahead) {
                prefetch(&frame.shape_weights);
                layout.cells[ahead].prefetch(&self.strained[ahead]);
            }
            self.changes.swap(0, 1);
            let [changes, next_changes] = &mut self.changes;
            next_changes.clear();
            if let Some(next) = ahead.checked_sub(1).filter(|&next| next < frames.len()) {
                let strained = &mut self.strained[next];
                layout.cells[next].find_changes(&frames[next], slack_m, strained, next_changes);
            }
            if let Some(cell) = ahead.checked_sub(2) {
                let (shown, strained) = (&layout.cells[cell], &mut self.strained[cell]);
                let next = (layout.cells.get(cell + 1).unwrap_or(shown), &next_changes[..]);
                self.bytes_read +=
                    shown.add_to(&frames[cell], strained, changes, next, &mut self.slots);
            }
        }
    }

    /// The floor's compliance stands for the squeeze of the tissue just above it, which this shows.
    fn flatten_on(&mut self, floor: &Floor, rest_positions: &[[f32; 3]]) {
        let (normal, height) = (floor.normal.cast::<f32>(), floor.height_m as f32);
        for (moved, &rest) in self.slots.iter_mut().zip(rest_positions) {
            let lowest = (height - normal.dot(&Single::from(rest))).min(0.0);
            let depth = lowest - normal.dot(&Single::from(*moved));
            if depth > 0.0 {
                *moved = (Single::from(*moved) + normal * depth).into();
            }
        }
    }
}
