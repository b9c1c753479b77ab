//! A world and its drawn surface as one, for a caller with one thread.

use std::sync::Arc;

use palpa_mesh::Vec3;

use crate::body::NodeSet;
use crate::dynamics::Dynamics;
use crate::io::{Inputs, SpringOutput, Stage, StepError, StepReport, ToolOutput};
use crate::parameters::Effort;
use crate::surface::Posture;
use crate::view::SurfaceView;
use crate::world::World;

/// A [`World`] whose surface is drawn in each step.
#[derive(Debug)]
pub struct Simulation {
    pub(crate) world: World,
    view: SurfaceView,
    posture: Posture,
}

impl Simulation {
    /// At rest, with no tools.
    pub fn new(dynamics: Arc<Dynamics>) -> Self {
        let (world, view) = (World::new(dynamics.clone()), SurfaceView::new(dynamics));
        Self { world, view, posture: Posture::default() }
    }

    /// A simulation that solves every step to convergence, to measure a live one against.
    pub fn converged(dynamics: Arc<Dynamics>) -> Self {
        let mut simulation = Self::new(dynamics);
        simulation.world.effort = Effort::CONVERGED;
        simulation
    }

    /// Puts the tissue back at rest, and forgets all tools and springs.
    pub fn reset(&mut self) {
        self.world.reset();
        self.view.reset();
    }

    /// The displacements of the coarse model's moments.
    pub fn shape(&self) -> &[Vec3] {
        self.world.shape()
    }

    /// Starts afresh from another simulation's [`Self::shape`], unless that is not of this model.
    pub fn take_shape(&mut self, shape: &[Vec3]) -> bool {
        let is_taken = self.world.take_shape(shape);
        if is_taken {
            self.view.reset();
            self.draw();
        }
        is_taken
    }

    /// Advances the tissue by one tick.
    pub fn step(&mut self, inputs: &Inputs) -> Result<(), StepError> {
        self.step_in_stages(inputs, &mut |_| ())
    }

    /// [`Self::step`], which calls `done` after each part of a stage that it runs.
    pub fn step_in_stages(
        &mut self,
        inputs: &Inputs,
        done: &mut dyn FnMut(Stage),
    ) -> Result<(), StepError> {
        self.world.step(inputs, done)?;
        if self.world.report().has_moved {
            self.draw();
            done(Stage::Surface);
        }
        Ok(())
    }

    fn draw(&mut self) {
        self.world.capture(&mut self.posture);
        self.view.draw(&self.posture);
    }

    /// One for each vertex of the body's surface.
    pub fn displacements(&self) -> &[[f32; 3]] {
        self.view.displacements()
    }

    /// A copy of the tissue's present shape, from which any node's displacement can be found.
    pub fn posture(&self) -> Posture {
        self.world.posture()
    }

    /// The pose and force of each tool of the last step.
    pub fn tools(&self) -> &[ToolOutput] {
        self.world.tools()
    }

    /// The position and force of each spring of the last step.
    pub fn springs(&self) -> &[SpringOutput] {
        self.world.springs()
    }

    /// Of an adaptive model: whether each branch of its tree is split, and how many tets are stepped.
    pub fn front(&self) -> Option<(&[bool], usize)> {
        self.world.front()
    }

    /// Whether the tissue has stopped moving, though perhaps not at its rest shape.
    pub fn is_at_rest(&self) -> bool {
        self.world.is_at_rest()
    }

    /// Of the last step.
    pub fn report(&self) -> StepReport {
        self.world.report()
    }

    /// The bytes of the model's matrices that the last step read.
    pub fn bytes_read(&self) -> usize {
        self.report().bytes_read + self.view.bytes_read()
    }

    /// How often the last step evaluated the forces.
    pub fn iterations(&self) -> usize {
        self.report().iterations
    }
}

/// Finds every fine node's displacement, which no step needs.
#[derive(Debug)]
pub struct AllNodes {
    dynamics: Arc<Dynamics>,
    set: NodeSet,
}

impl AllNodes {
    /// Prepares all fine nodes of these dynamics' body.
    pub fn new(dynamics: Arc<Dynamics>) -> Self {
        let anatomy = dynamics.anatomy();
        let nodes = 0..anatomy.pieces.len() as u32;
        Self { set: NodeSet::new(&anatomy.model, &anatomy.node_rows, nodes), dynamics }
    }

    /// `posture` is of a simulation of the same dynamics.
    pub fn displacements(&mut self, posture: &Posture) -> Vec<Vec3> {
        posture.displacements(self.dynamics.anatomy(), &mut self.set)
    }
}
