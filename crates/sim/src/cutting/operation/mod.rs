//! The step of a world that may be cut.

mod succession;
mod sweeping;

use std::mem;
use std::sync::Arc;

use palpa_mesh::{MaterialPoint, Vec3};
use palpa_model::{CutError, Cuttable};

use super::blade::{Blade, Edges};
use super::generation::{Generation, Order, Task};
use super::handling::{CutReport, Handling, Trouble};
use super::history::{Extent, History};
use super::incision::Incision;
use crate::care::{Care, CareReport};
use crate::collide::Collider;
use crate::dynamics::Dynamics;
use crate::io::{Inputs, Stage, StepError};
use crate::parameters::Effort;
use crate::surface::Posture;
use crate::world::World;

/// A step is a function of the state and that tick's inputs alone, so a replay is exact.
#[derive(Debug)]
pub struct Operation {
    pub(super) world: World,
    uncut: Arc<Dynamics>,
    /// The first and the present one, or why the model cannot be cut.
    pub(super) generations: Result<[Generation; 2], CutError>,
    pub(super) history: History,
    pub(super) care: Care,
    order: Option<Order>,
    edges: Vec<Edges>,
    incision: Incision,
    /// For how long no link has been severed.
    unsevered_s: f64,
    quiet_s: f64,
    wound_edges: Vec<[u32; 2]>,
    untorn_steps: u32,
    /// For each spring, its point in the uncut mesh and in the present one.
    springs: Vec<(MaterialPoint, Option<MaterialPoint>)>,
    collider: Collider,
    before: Posture,
    inputs: Inputs,
    report: CutReport,
    trouble: Option<Trouble>,
}

impl Operation {
    /// `cuttable` is the model of `dynamics`.
    pub fn new(dynamics: Arc<Dynamics>, cuttable: Result<Arc<dyn Cuttable>, CutError>) -> Self {
        let first = |cuttable| Generation {
            cuttable,
            dynamics: dynamics.clone(),
            extent: Extent::default(),
            crumbs: 0,
        };
        Self {
            world: World::new(dynamics.clone()),
            generations: cuttable.map(first).map(|first| [first.clone(), first]),
            care: Care::new(dynamics.clone()),
            uncut: dynamics,
            history: History::default(),
            order: None,
            edges: Vec::new(),
            incision: Incision::default(),
            unsevered_s: f64::INFINITY,
            quiet_s: 0.0,
            wound_edges: Vec::new(),
            untorn_steps: 0,
            springs: Vec::new(),
            collider: Collider::default(),
            before: Posture::default(),
            inputs: Inputs::default(),
            report: CutReport::default(),
            trouble: None,
        }
    }

    /// Solves every step to convergence, to measure a live one against.
    pub fn converged(mut self) -> Self {
        self.world.effort = Effort::CONVERGED;
        self
    }

    /// Springs' points are given in the uncut mesh.
    pub fn step(
        &mut self,
        inputs: &Inputs,
        handling: &Handling,
        done: &mut dyn FnMut(Stage),
    ) -> Result<(), StepError> {
        inputs.check(self.uncut.model().body().fixed.len())?;
        if let Some((id, _)) = handling.fittings.iter().find(|(_, fitting)| !fitting.is_sound()) {
            return Err(StepError::InvalidTool(*id));
        }
        self.take_due_model(handling.takeover);
        done(Stage::Balls);
        self.inputs.clone_from(inputs);
        self.care.take_hands(&mut self.inputs, &handling.fittings);
        self.place_springs();
        self.follow_edges(handling);
        self.dissect(handling);
        self.tear_threads();
        self.order_next_model(handling);
        self.world.fittings.clone_from(&handling.fittings);
        let stepped = self.world.step(&self.inputs, done);
        let has_moved = self.world.report().has_moved;
        let World { dynamics, state, .. } = &mut self.world;
        for edges in self.edges.iter_mut().filter(|edges| edges.blade == Blade::Scalpel) {
            edges.scalpel.finish(edges.id, dynamics.anatomy(), &mut state.instruments, has_moved);
        }
        self.care.follow(&mut self.world, self.edges.iter().filter_map(Edges::hook));
        self.note_severings();
        stepped
    }

    /// A spring stays with the tissue at its point, whichever side of a cut that is on.
    fn place_springs(&mut self) {
        let Self { springs, inputs, world, uncut, .. } = self;
        if Arc::ptr_eq(&world.dynamics, uncut) {
            return;
        }
        springs.retain(|(given, _)| inputs.springs.iter().any(|spring| spring.point == *given));
        inputs.springs.retain_mut(|spring| {
            let known = springs.iter().find(|(given, _)| *given == spring.point).map(|at| at.1);
            let point = known.unwrap_or_else(|| {
                let rest = spring.point.interpolate(&uncut.model().body().mesh.nodes);
                springs.push((spring.point, world.dynamics.model().body().mesh.point_at(&rest)));
                springs[springs.len() - 1].1
            });
            spring.point = point.unwrap_or(spring.point);
            point.is_some()
        });
    }

    /// Puts the tissue back at rest and uncut, and forgets all tools and springs.
    pub fn reset(&mut self) {
        let (effort, generations) = (self.world.effort, self.generations.clone());
        *self = Self::new(self.uncut.clone(), generations.map(|[first, _]| first.cuttable));
        self.world.effort = effort;
    }

    /// The tissue and the tools, as the last step left them.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// Of the model as it is now.
    pub fn report(&self) -> CutReport {
        CutReport { loose_pieces: self.world.state.rig.loose_pieces() as u32, ..self.report }
    }

    /// The bleeding, clips, burns and sutures after the last step.
    pub fn care(&self) -> &CareReport {
        &self.care.report
    }

    /// Where edges have lately crossed the boundary, at rest. The model may not have all of it yet.
    pub fn fresh_incision(&self) -> &[[Vec3; 2]] {
        &self.incision.segments
    }

    /// Whether the model has had all that the edges have swept.
    pub fn is_up_to_date(&self) -> bool {
        self.order.as_ref().is_none_or(|order| order.task == Task::Refine)
            && self.generations.iter().all(|[_, present]| present.extent == self.history.extent())
    }

    /// Any since this was last called.
    pub fn take_trouble(&mut self) -> Option<Trouble> {
        mem::take(&mut self.trouble).or_else(|| self.care.run_out.take().map(Trouble::from))
    }
}
