//! The step of a world that may be cut.

use std::mem;
use std::sync::Arc;

use palpa_mesh::{MaterialPoint, Vec3};
use palpa_model::{CutError, Cuttable};

use super::blade::{Blade, Edges};
use super::generation::{Generation, Order, Task};
use super::history::{self, Extent, History, MAX_SWEEPS};
use super::placement::{self, Placement};
use super::ribbon::{self, Tissue};
use super::takeover::take_over;
use super::tearing;
use crate::collide::Collider;
use crate::dynamics::Dynamics;
use crate::io::{Inputs, Stage, StepError};
use crate::parameters::Effort;
use crate::solver::Background;
use crate::surface::Posture;
use crate::world::World;

/// The first byte of what [`Operation::saved_cuts`] gives.
const FORMAT: u8 = 1;
/// To refine a model, or to cut all strokes but one anew, takes so many times a cut's delay.
const LONG_DELAYS: usize = 4;
/// A model is refined once no edge has been in the tissue for this long.
const QUIET_S: f64 = 0.5;
/// Wounds are searched for threads once in so many steps that move the tissue.
const TEARING_STEPS: u32 = 20;

/// What a tick's inputs say of cutting.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cutting {
    /// The tools that have one, by their ids.
    pub blades: Vec<(u64, Blade)>,
    /// Takes every loose piece out of the scene.
    pub takes_out: bool,
    /// Undoes the last stroke, or the last taking out.
    pub undoes: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CutReport {
    pub strokes: u32,
    /// Those that have been cut free, and are still in the scene.
    pub loose_pieces: u32,
    /// Those that were too small to keep.
    pub crumbs: u32,
}

/// Why an edge has not cut.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Trouble {
    #[error(
        "the blades have gone blunt, as one session may cut at most {MAX_SWEEPS} patches of about an element each: undo a stroke, or reset"
    )]
    Blunt,
    #[error(transparent)]
    Cut(#[from] CutError),
}

/// A step is a function of the state and that tick's inputs alone, so a replay is exact.
#[derive(Debug)]
pub struct Operation {
    world: World,
    uncut: Arc<Dynamics>,
    /// The first and the present one, or why the model cannot be cut.
    generations: Result<[Generation; 2], CutError>,
    history: History,
    order: Option<Order>,
    edges: Vec<Edges>,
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
            uncut: dynamics,
            history: History::default(),
            order: None,
            edges: Vec::new(),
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
        cutting: &Cutting,
        done: &mut dyn FnMut(Stage),
    ) -> Result<(), StepError> {
        inputs.check(self.uncut.model().body().fixed.len())?;
        self.take_due_model();
        done(Stage::Balls);
        self.inputs.clone_from(inputs);
        self.place_springs();
        self.follow_edges(cutting);
        self.tear_threads();
        self.order_next_model(cutting);
        let stepped = self.world.step(&self.inputs, done);
        let has_moved = self.world.report().has_moved;
        let World { dynamics, state, .. } = &mut self.world;
        for edges in self.edges.iter_mut().filter(|edges| edges.blade == Blade::Scalpel) {
            edges.scalpel.finish(edges.id, dynamics.anatomy(), &mut state.instruments, has_moved);
        }
        stepped
    }

    fn take_due_model(&mut self) {
        self.order.iter_mut().for_each(|order| order.steps_left -= 1);
        let Some(Order { task, extent, made, .. }) =
            self.order.take_if(|order| order.steps_left == 0)
        else {
            return;
        };
        let Ok([first, present]) = &mut self.generations else { return };
        let is_afresh = task == Task::CutAfresh;
        match made.finish().unwrap_or_else(|| Err(CutError::Failed("of a fault in Palpa".into()))) {
            Ok((next, _)) if is_afresh => {
                let placements = Placement::all_of(
                    self.world.dynamics.anatomy(),
                    self.world.state.body.frames(),
                );
                self.lay_out(next, &placements);
            }
            Ok((next, lineage)) => {
                if let Some(lineage) = lineage {
                    take_over(&mut self.world, next.dynamics.clone(), &lineage);
                    let is_changed = |point: &MaterialPoint| {
                        point.nodes.iter().any(|&at| lineage.changed_nodes[at as usize])
                    };
                    self.springs.retain(|(_, now)| !now.as_ref().is_some_and(is_changed));
                }
                *present = next;
                self.note_model();
            }
            // The model works as it is, and is not tried again before the next cut.
            Err(_) if task == Task::Refine => self.quiet_s = f64::NEG_INFINITY,
            Err(error) => {
                self.history.forget(if is_afresh { first.extent } else { present.extent }, extent);
                self.trouble = Some(error.into());
                if is_afresh {
                    let first = first.clone();
                    self.lay_out(first, &[]);
                }
            }
        }
    }

    /// Begins anew with a model, standing still as the placements say.
    fn lay_out(&mut self, generation: Generation, placements: &[Placement]) {
        let (effort, shape) =
            (self.world.effort, placement::moments(generation.dynamics.anatomy(), placements));
        self.world = World::new(generation.dynamics.clone());
        self.world.effort = effort;
        self.world.take_shape(&shape);
        self.generations.iter_mut().for_each(|[_, present]| *present = generation.clone());
        self.edges.clear();
        self.springs.clear();
        self.note_model();
    }

    fn note_model(&mut self) {
        let pieces = (0..).zip(&self.world.dynamics.anatomy().pieces);
        self.report = CutReport {
            strokes: self.history.last_stroke(),
            loose_pieces: pieces
                .filter(|(node, piece)| piece.is_loose && piece.root == *node)
                .count() as u32,
            crumbs: self.generations.as_ref().map_or(0, |[_, present]| present.crumbs as u32),
        };
        (self.collider, self.wound_edges) =
            (Collider::default(), tearing::wound_edges(&self.world.dynamics));
        self.world.capture(&mut self.before);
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

    /// Adds what each edge has swept to the history, and leaves plain tools and bites for the step.
    fn follow_edges(&mut self, cutting: &Cutting) {
        self.world.bites.clear();
        if cutting.blades.is_empty() && self.edges.is_empty() {
            return;
        }
        let trouble = match &self.generations {
            Err(error) => Some(Trouble::Cut(error.clone())),
            Ok(_) => (self.history.sweeps.len() >= MAX_SWEEPS).then_some(Trouble::Blunt),
        };
        let blades = if trouble.is_some() { &[] } else { &cutting.blades[..] };
        self.trouble = self.trouble.take().or(trouble.filter(|_| !cutting.blades.is_empty()));
        if self.edges.is_empty() {
            self.world.capture(&mut self.before);
        }
        let (World { dynamics, state, bites, .. }, mut corners) = (&mut self.world, Vec::new());
        let query = self.collider.query(
            (dynamics.anatomy(), &dynamics.hierarchy),
            state.body.frames(),
            &state.patches,
        );
        let mut tissue =
            Tissue { query, topology: &dynamics.ground.topology, before: &self.before };
        for &(id, blade) in blades {
            if !self.edges.iter().any(|edges| (edges.id, edges.blade) == (id, blade)) {
                self.edges.extend(
                    self.inputs
                        .tools
                        .iter()
                        .find(|tool| tool.id == id)
                        .map(|tool| Edges::new(tool, blade)),
                );
            }
        }
        self.edges.retain_mut(|edges| {
            let input = self.inputs.tools.iter_mut().find(|tool| tool.id == edges.id);
            let input = input.filter(|_| blades.contains(&(edges.id, edges.blade)));
            let is_there = input.is_some();
            let held = state.instruments.tool_outputs.iter().find(|tool| tool.id == edges.id);
            match input {
                Some(input) => bites.extend(edges.follow(
                    input,
                    held.map(|at| at.world_from_tool),
                    &mut tissue,
                    &mut corners,
                )),
                None => edges.end(&mut tissue, &mut corners),
            }
            for corners in corners.drain(..) {
                let stroke = *edges.stroke.get_or_insert_with(|| self.history.last_stroke() + 1);
                self.history
                    .sweeps
                    .push((stroke, ribbon::sweep(corners, edges.blade == Blade::Wire)));
            }
            edges.stroke = edges.stroke.filter(|_| edges.is_in_tissue());
            is_there
        });
        self.world.capture(&mut self.before);
    }

    /// A tear counts as part of the last stroke.
    fn tear_threads(&mut self) {
        self.untorn_steps += u32::from(!self.wound_edges.is_empty() && !self.world.is_at_rest());
        let may_cut = self.history.sweeps.len() < MAX_SWEEPS
            && self.order.as_ref().is_none_or(|at| at.task == Task::Refine);
        if self.untorn_steps < TEARING_STEPS || !may_cut {
            return;
        }
        self.untorn_steps = 0;
        let (World { dynamics, state, .. }, stroke) = (&self.world, self.report.strokes);
        let mut query = self.collider.query(
            (dynamics.anatomy(), &dynamics.hierarchy),
            state.body.frames(),
            &state.patches,
        );
        let tears = tearing::tears(&self.wound_edges, &mut query);
        self.history
            .sweeps
            .extend(tears.into_iter().map(|corners| (stroke, ribbon::sweep(corners, false))));
    }

    fn order_next_model(&mut self, cutting: &Cutting) {
        let Ok([first, present]) = &self.generations else { return };
        let anatomy = self.world.dynamics.anatomy();
        if cutting.takes_out && self.report.loose_pieces > 0 {
            let stroke = self.history.last_stroke() + 1;
            self.history
                .removals
                .extend(anatomy.points_in_loose_pieces().into_iter().map(|point| (stroke, point)));
        }
        let is_busy =
            self.edges.iter().any(Edges::is_in_tissue) || self.history.extent() != present.extent;
        self.quiet_s = if is_busy { 0.0 } else { self.quiet_s + anatomy.stepping.step_s() };
        let task = match self.order.as_ref().map(|order| order.task) {
            _ if cutting.undoes && self.history.last_stroke() > 0 => {
                self.history.undo();
                self.edges.clear();
                Task::CutAfresh
            }
            None | Some(Task::Refine) if self.history.extent() != present.extent => Task::Cut,
            None if self.quiet_s > QUIET_S && present.cuttable.needs_refining() => Task::Refine,
            _ => return,
        };
        let (from, extent) =
            (if task == Task::CutAfresh { first } else { present }.clone(), self.history.extent());
        let (work, parameters) = (self.history.since(from.extent), &anatomy.parameters);
        let tets = self.uncut.model().body().mesh.tets.len() as f64;
        let steps = (parameters.cut_delay_s + parameters.cut_delay_per_tet_s * tets)
            / anatomy.stepping.step_s();
        let steps_left =
            (steps.round() as usize).max(1) * if task == Task::Cut { 1 } else { LONG_DELAYS };
        let made = Background::start(move || match task {
            Task::Refine => from.with(from.cuttable.refine(), extent),
            _ => from.after(&work, extent),
        });
        self.order = Some(Order { steps_left, task, extent, made });
    }

    /// Puts the tissue back at rest and uncut, and forgets all tools and springs.
    pub fn reset(&mut self) {
        let (effort, generations) = (self.world.effort, self.generations.clone());
        *self = Self::new(self.uncut.clone(), generations.map(|[first, _]| first.cuttable));
        self.world.effort = effort;
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    /// Of the model as it is now.
    pub fn report(&self) -> CutReport {
        self.report
    }

    /// Whether the model has had all that the edges have swept.
    pub fn is_up_to_date(&self) -> bool {
        self.order.as_ref().is_none_or(|order| order.task == Task::Refine)
            && self.generations.iter().all(|[_, present]| present.extent == self.history.extent())
    }

    /// Any since this was last called.
    pub fn take_trouble(&mut self) -> Option<Trouble> {
        mem::take(&mut self.trouble)
    }

    /// The cuts, and roughly how the tissue lies. It is empty if there is none, and [`World::shape`] says all.
    pub fn saved_cuts(&self) -> Vec<u8> {
        if self.history.extent() == Extent::default() {
            return Vec::new();
        }
        let (mut bytes, World { dynamics, state, .. }) = (vec![FORMAT], &self.world);
        self.history.write(&mut bytes);
        let placements = Placement::all_of(dynamics.anatomy(), state.body.frames());
        history::write_rows(placements.iter().map(Placement::row), &mut bytes);
        bytes
    }

    /// Starts afresh from another operation's shape and saved cuts, and says whether they were of this model.
    pub fn resume(&mut self, shape: &[Vec3], saved_cuts: &[u8]) -> bool {
        self.reset();
        let Some((&format, mut bytes)) = saved_cuts.split_first() else {
            return self.world.take_shape(shape);
        };
        let read = History::read(&mut bytes)
            .zip(history::read_rows(&mut bytes))
            .filter(|_| format == FORMAT);
        let (Some((history, rows)), Ok([first, _])) = (read, &self.generations) else {
            return false;
        };
        let Ok((generation, _)) = first.after(&history.since(first.extent), history.extent())
        else {
            return false;
        };
        self.history = history;
        self.lay_out(generation, &rows.into_iter().map(Placement::from_row).collect::<Vec<_>>());
        true
    }
}
