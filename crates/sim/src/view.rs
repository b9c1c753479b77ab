//! A world's surface, which may be drawn on a thread of its own.

use std::sync::Arc;

use crate::dynamics::Dynamics;
use crate::surface::{Drawing, Posture};

/// A drawing builds on the last one. So the same postures, in the same order, give the same bits.
#[derive(Debug)]
pub struct SurfaceView {
    dynamics: Arc<Dynamics>,
    drawing: Drawing,
}

impl SurfaceView {
    /// At rest.
    pub fn new(dynamics: Arc<Dynamics>) -> Self {
        Self { drawing: Drawing::at_rest(dynamics.anatomy(), &dynamics.layout), dynamics }
    }

    /// Those that it last drew with. A cut replaces them.
    pub fn dynamics(&self) -> &Arc<Dynamics> {
        &self.dynamics
    }

    /// Draws a world's posture if it has moved, or if its dynamics are no longer these.
    pub fn follow(&mut self, dynamics: &Arc<Dynamics>, posture: &Posture, has_moved: bool) {
        let is_other = !Arc::ptr_eq(dynamics, &self.dynamics);
        if is_other {
            *self = Self::new(dynamics.clone());
        }
        if is_other || has_moved {
            self.draw(posture);
        }
    }

    /// Shows the surface at rest again.
    pub fn reset(&mut self) {
        *self = Self::new(self.dynamics.clone());
    }

    /// `posture` is one that a world of the same dynamics has captured.
    pub fn draw(&mut self, posture: &Posture) {
        self.drawing.draw(self.dynamics.anatomy(), &self.dynamics.layout, posture);
    }

    /// One for each vertex of the body's surface.
    pub fn displacements(&self) -> &[[f32; 3]] {
        self.drawing.displacements()
    }

    /// The bytes of the model's matrices that the last drawing read.
    pub fn bytes_read(&self) -> usize {
        self.drawing.bytes_read
    }
}
