//! Equilibrium under a load, by the live step's own code with very long steps.

use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_algebra::NotPositiveDefinite;
use palpa_fem::{Equilibrium, Load, LoadError, Pull, Stepping};
use palpa_mesh::{Body, Floor, MaterialPoint, Vec3};
use palpa_model::Model;

use crate::constraint::{Action, Actor, Constraint, Coupling, End, Key, Site};
use crate::dynamics::{Dynamics, DynamicsError};
use crate::io::{Inputs, TissueSet, ToolInput};
use crate::parameters::{Effort, Parameters};
use crate::released::AllNodes;
use crate::solid::Shape;
use crate::world::World;

const MAX_STEPS: usize = 600;
/// It has settled once a step changes the displacement by less than this share of it.
const SETTLED: f64 = 2e-4;
/// A ball goes where it is told: with this cap, its coupling gives a tenth of a micrometre to a newton.
const RIGID_CAP_N: f64 = 5e4;
/// Friction depends on the path, so a ball moves by at most this share of its radius in a step,
/// or by this share of its whole way.
const PRESS_STRIDE_RADII: f64 = 0.125;
const LEAST_PRESS_STRIDE: f64 = 1.0 / 400.0;

/// A ball that starts at `at_m`, moves by `move_m`, and meets the tissue as a live tool does.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Press {
    /// Its centre at the start.
    pub at_m: Vec3,
    /// The ball's size, which must be positive.
    pub radius_m: f64,
    /// How far its centre goes.
    pub move_m: Vec3,
}

impl Press {
    /// A ball of this radius, which goes from `at_m` to `at_m + move_m`.
    pub fn new(at_m: Vec3, radius_m: f64, move_m: Vec3) -> Self {
        Self { at_m, radius_m, move_m }
    }

    /// Its shaft points back along its way, so a ball that starts in tissue comes in from behind.
    fn inputs(&self, share: f64) -> Inputs {
        let back = (-self.move_m).try_normalize(0.0).unwrap_or(Vec3::z());
        let turn = UnitQuaternion::face_towards(&back, &Vec3::ith(back.iamin(), 1.0));
        let ball = ToolInput {
            id: 0,
            shape: Shape::Sphere { radius_m: self.radius_m },
            world_from_hand: Isometry3::from_parts((self.at_m + self.move_m * share).into(), turn),
            jaws_shut: false,
            lifted: false,
            hidden: TissueSet::default(),
        };
        Inputs { tools: vec![ball], springs: Vec::new() }
    }
}

/// Finds a coarse model's equilibrium under a load, with no time steps.
pub struct Statics {
    dynamics: Arc<Dynamics>,
    all_nodes: AllNodes,
    floor: Option<Floor>,
}

impl Statics {
    /// Factors the model's matrix once, for any number of loads.
    pub fn new(model: Arc<Model>) -> Result<Self, DynamicsError> {
        let (floor, parameters) = (model.body().floor, Parameters::of(&model));
        Self::with(model, parameters, floor)
    }

    /// Solves the model's whole fine mesh, as [`Dynamics::fine`] steps it.
    pub fn fine(model: Arc<Model>) -> Result<Self, DynamicsError> {
        let parameters = Parameters { is_fine: true, ..Parameters::of(&model) };
        Self::with(model, parameters, None)
    }

    fn with(
        model: Arc<Model>,
        parameters: Parameters,
        floor: Option<Floor>,
    ) -> Result<Self, DynamicsError> {
        let parameters = Parameters { tool_force_cap_n: RIGID_CAP_N, ..parameters };
        let dynamics = Arc::new(Dynamics::with(model, Stepping::quasi_static(), parameters)?);
        Ok(Self { all_nodes: AllNodes::new(dynamics.clone()), floor, dynamics })
    }

    /// Lets the body pass through its floor, as the fine solver's does.
    pub fn without_floor(self) -> Self {
        Self { floor: None, ..self }
    }

    /// The squares of the coarse model's lowest angular frequencies, each to the share `tolerance`.
    /// Rigid motions come first. Those of an adaptive model are of the tets that it would step.
    pub fn lowest_eigenvalues(
        &self,
        count: usize,
        tolerance: f64,
    ) -> Result<Vec<f64>, NotPositiveDefinite> {
        crate::body::lowest_eigenvalues(self.dynamics.anatomy(), count, tolerance)
    }

    /// The equilibrium that the body reaches from rest.
    pub fn settle(&mut self, load: &Load) -> Result<Equilibrium, LoadError> {
        self.settle_holding(load, &[])
    }

    /// And with some more nodes held still.
    pub fn settle_holding(&mut self, load: &Load, held: &[u32]) -> Result<Equilibrium, LoadError> {
        let holds = held.iter().map(|&node| Pull { nodes: vec![node], move_m: Vec3::zeros() });
        let pulls: Vec<Pull> = load.pull.iter().cloned().chain(holds).collect();
        let moved_m = load.pull.as_ref().map_or(0.0, |pull| pull.move_m.norm());
        let mut world = self.world(load, moved_m)?;
        self.relax(&mut world, &Inputs::default(), &pulls, moved_m)?;
        Ok(self.equilibrium(&world))
    }

    /// The equilibrium under gravity and a ball. Its force is that which holds the ball there.
    pub fn press(&mut self, gravity_m_s2: Vec3, press: &Press) -> Result<Equilibrium, LoadError> {
        let moved_m = press.move_m.norm();
        let mut world = self.world(&Load { gravity_m_s2, pull: None }, moved_m)?;
        self.relax(&mut world, &press.inputs(0.0), &[], moved_m)?;
        let stride = (PRESS_STRIDE_RADII * press.radius_m / moved_m).max(LEAST_PRESS_STRIDE);
        let strides = stride.recip().ceil();
        for done in 1..=strides as usize {
            step(&mut world, &press.inputs(done as f64 / strides), &[])?;
        }
        self.relax(&mut world, &press.inputs(1.0), &[], moved_m)?;
        Ok(self.equilibrium(&world))
    }

    fn world(&self, load: &Load, moved_m: f64) -> Result<World, LoadError> {
        let is_tethered = !self.dynamics.model().settings.field.holds.is_empty();
        if !is_tethered
            && self.floor.is_none_or(|floor| floor.normal.dot(&load.gravity_m_s2) >= 0.0)
        {
            load.check_support(self.dynamics.model().body())?;
        }
        let mut world = World::new(self.dynamics.clone());
        (world.state.gravity_m_s2, world.state.floor) = (load.gravity_m_s2, self.floor);
        let tolerance_m = 1e-13 + 0.1 * SETTLED * moved_m;
        world.effort = Effort {
            tolerance_m,
            relative_tolerance: 0.1 * SETTLED,
            patch_tolerance_m: if moved_m > 0.0 {
                tolerance_m
            } else {
                Effort::CONVERGED.patch_tolerance_m
            },
            ..Effort::CONVERGED
        };
        Ok(world)
    }

    fn relax(
        &self,
        world: &mut World,
        inputs: &Inputs,
        pulls: &[Pull],
        moved_m: f64,
    ) -> Result<(), LoadError> {
        let anatomy = self.dynamics.anatomy();
        // Rotations are single precision, so under a slight load a step may never converge.
        let noise_m =
            2.0 * f64::from(f32::EPSILON) * anatomy.model.body().mesh.bounds().size().norm();
        for _ in 0..MAX_STEPS {
            let travel_m = step(world, inputs, pulls)?;
            let state = &world.state;
            let dents_m = state.patches.patches.iter().map(|patch| patch.depth_m());
            let size_m = dents_m.fold(anatomy.longest(world.shape()).max(moved_m), f64::max);
            let is_converged = state.is_converged && !state.has_adapted;
            let is_solved = is_converged || SETTLED * size_m < noise_m;
            let least_m = if is_converged { 1e-13 } else { noise_m };
            if is_solved && travel_m <= SETTLED * size_m + least_m && !state.patches.is_waiting() {
                return Ok(());
            }
        }
        Err(LoadError::Unsettled)
    }

    fn equilibrium(&mut self, world: &World) -> Equilibrium {
        let forces = world.state.instruments.actions.iter().take(1).flat_map(|at| &at.constraints);
        Equilibrium {
            displacements_m: self.all_nodes.displacements(&world.posture()),
            force_n: forces.map(|constraint| constraint.force_n).sum(),
        }
    }
}

/// Takes one step from a standstill, and returns how far anything went in it.
fn step(world: &mut World, inputs: &Inputs, pulls: &[Pull]) -> Result<f64, LoadError> {
    world.find_constraints(inputs, true);
    for (index, pull) in pulls.iter().enumerate() {
        let last = world.state.instruments.actions.get(index);
        world.instruments.actions.push(pulling(world.dynamics.model().body(), index, pull, last));
    }
    world.cover_constraints().map_err(|_| LoadError::Unsettled)?;
    let solved = world.solve(world.effort);
    if !world.is_bounded(&solved) {
        return Err(LoadError::Unsettled);
    }
    let travel_m = world.commit(solved).map_err(|_| LoadError::Unsettled)?;
    let tools_m = world.finish_instruments(inputs, true);
    world.state.stand_still(world.dynamics.anatomy());
    Ok(travel_m.max(tools_m))
}

fn pulling(body: &Body, index: usize, pull: &Pull, last: Option<&Action>) -> Action {
    let tie = |&node: &u32| {
        let site = Site::at(MaterialPoint::at_node(node), &body.mesh.nodes);
        let ends = [End::Tissue(site), End::World(site.rest + pull.move_m)];
        Constraint::new(Key::at(node), ends, None)
    };
    let (ties, rigid) = (pull.nodes.iter().map(tie).collect(), Coupling::default());
    Action::new(Actor::Pull(index), ties, rigid, pull.move_m, last)
}
