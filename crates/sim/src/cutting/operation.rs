//! The step of a world that may be cut.

use std::mem;
use std::sync::Arc;

use palpa_mesh::{MaterialPoint, Vec3};
use palpa_model::{CutError, Cuttable};

use super::blade::{Blade, Edges};
use super::generation::{Generation, Order, Task};
use super::handling::{CutReport, Handling, Takeover, Trouble};
use super::history::{Extent, History, MAX_SWEEPS};
use super::incision::Incision;
use super::placement::{self, Placement};
use super::ribbon::{self, Tissue};
use super::takeover::take_over;
use super::tearing;
use crate::care::{Care, CareReport};
use crate::collide::Collider;
use crate::dynamics::Dynamics;
use crate::io::{Fitting, Inputs, Stage, StepError};
use crate::parameters::Effort;
use crate::solid::Rod;
use crate::solver::Background;
use crate::state::State;
use crate::surface::Posture;
use crate::world::World;

/// To refine a model, or to cut all strokes but one anew, takes so many times a cut's delay.
const LONG_DELAYS: usize = 4;
/// A model is refined once no edge has been in the tissue for this long.
const QUIET_S: f64 = 0.5;
/// Wounds are searched for threads once in so many steps that move the tissue.
const TEARING_STEPS: u32 = 20;
/// Links that are severed within this time of each other count as one stroke.
const SEVERING_S: f64 = 1.0;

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

    /// What a session with a clock asks, so that it never waits: [`Takeover::Now`] once the next model is made.
    pub fn timely_takeover(&self) -> Takeover {
        let anatomy = self.world.dynamics.anatomy();
        let is_due = |order: &Order| {
            (order.age_steps + 1) as f64 * anatomy.stepping.step_s()
                >= anatomy.parameters.cut_delay_s
                && order.made.is_done()
        };
        if self.order.as_ref().is_some_and(is_due) { Takeover::Now } else { Takeover::Later }
    }

    /// A dissector's jaws part the adhesions round them as they open.
    fn dissect(&mut self, handling: &Handling) {
        let World { dynamics, state, .. } = &mut self.world;
        let (anatomy, before) = (dynamics.anatomy(), &state.fittings);
        let is_spreading = |(id, now): &&(u64, Fitting)| {
            now.dissects
                && Fitting::of(before, *id)
                    .opening
                    .zip(now.opening)
                    .is_some_and(|(then, now)| now > then)
        };
        for (id, _) in handling.fittings.iter().filter(is_spreading) {
            let Some(handle) = state.instruments.handles.iter().find(|handle| handle.id == *id)
            else {
                continue;
            };
            let tip = handle.solid.pose.translation.vector;
            let jaws = Rod {
                ends: [tip; 2],
                radius_m: handle.solid.shape.radius() + anatomy.parameters.jaw_reach_m,
            };
            let mut query = self.collider.query(
                (anatomy, &dynamics.hierarchy),
                state.body.frames(),
                &state.patches,
            );
            state.rig.sever_near(&dynamics.rigging, &mut query, &jaws, true);
        }
    }

    fn note_severings(&mut self) {
        let World { dynamics, state, .. } = &mut self.world;
        self.unsevered_s += dynamics.anatomy().stepping.step_s();
        if !state.rig.severings.is_empty() {
            let last = self.history.last_stroke();
            let goes_on = self.unsevered_s < SEVERING_S
                && self.history.severings.last().is_some_and(|at| at.0 == last);
            let own = self.edges.iter().find_map(|edges| edges.stroke);
            self.report.strokes = own.unwrap_or(last + u32::from(!goes_on)).max(last);
            self.history
                .severings
                .extend(state.rig.severings.drain(..).map(|link| (self.report.strokes, link)));
            self.unsevered_s = 0.0;
        }
    }

    fn take_due_model(&mut self, takeover: Takeover) {
        self.order.iter_mut().for_each(|order| order.age_steps += 1);
        let is_due = |order: &mut Order| {
            takeover == Takeover::Now
                || takeover == Takeover::AfterDelay && order.age_steps >= order.delay_steps
        };
        let Some(Order { task, extent, made, .. }) = self.order.take_if(is_due) else {
            return;
        };
        let Ok([first, present]) = &mut self.generations else { return };
        let is_afresh = task == Task::CutAfresh;
        match made.finish().unwrap_or_else(|| Err(CutError::Failed("of a fault in Palpa".into()))) {
            Ok((next, _)) if is_afresh => {
                let placements =
                    Placement::all_of(self.world.dynamics.anatomy(), &self.world.state);
                self.lay_out(Some(next), &placements);
            }
            Ok((next, lineage)) => {
                if let Some(lineage) = lineage {
                    take_over(&mut self.world, next.dynamics.clone(), &lineage);
                    self.care.follow_model(&mut self.world, true);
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
                    self.lay_out(Some(first), &[]);
                }
            }
        }
    }

    /// Begins anew with a model, or with the present one, standing still as the placements say.
    pub(super) fn lay_out(&mut self, generation: Option<Generation>, placements: &[Placement]) {
        let dynamics = generation.as_ref().map_or(&self.world.dynamics, |at| &at.dynamics).clone();
        let World { effort, state: State { rig, .. }, .. } =
            mem::replace(&mut self.world, World::new(dynamics.clone()));
        (self.world.effort, self.world.state.rig.sutures) = (effort, rig.sutures);
        let state = &mut self.world.state;
        self.history.severings.iter().for_each(|&(_, link)| state.rig.sever(link as usize));
        state.rig.severings.clear();
        state.weigh_loose_pieces(dynamics.anatomy(), &dynamics.rigging);
        let shape = placement::moments(dynamics.anatomy(), state, placements);
        self.world.stand_at(&shape);
        self.care.follow_model(&mut self.world, false);
        if let (Ok([_, present]), Some(generation)) = (&mut self.generations, generation) {
            *present = generation;
        }
        self.incision = Incision::default();
        self.edges.clear();
        self.springs.clear();
        self.note_model();
    }

    fn note_model(&mut self) {
        self.report.strokes = self.history.last_stroke();
        self.report.crumbs =
            self.generations.as_ref().map_or(0, |[_, present]| present.crumbs as u32);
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
    fn follow_edges(&mut self, handling: &Handling) {
        self.world.bites.clear();
        if !self.incision.segments.is_empty()
            && self.is_up_to_date()
            && !self.edges.iter().any(Edges::is_in_tissue)
        {
            self.incision = Incision::default();
        }
        if handling.blades.is_empty() && self.edges.is_empty() {
            return;
        }
        let trouble = match &self.generations {
            Err(error) => Some(Trouble::Cut(error.clone())),
            Ok(_) => (self.history.sweeps.len() >= MAX_SWEEPS).then_some(Trouble::Blunt),
        };
        let blades = if trouble.is_some() { &[] } else { &handling.blades[..] };
        self.trouble = self.trouble.take().or(trouble.filter(|_| !handling.blades.is_empty()));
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
                    (input, &Fitting::of(&handling.fittings, edges.id)),
                    held.map(|at| at.world_from_tool),
                    &mut tissue,
                    &mut corners,
                )),
                None => edges.end(&mut tissue, &mut corners),
            }
            for pass in edges.passes.drain(..).filter(|_| dynamics.rigging.links() > 0) {
                state.rig.sever_near(&dynamics.rigging, &mut tissue.query, &pass, false);
            }
            for corners in corners.drain(..) {
                let stroke = *edges.stroke.get_or_insert_with(|| self.history.last_stroke() + 1);
                let sweep = ribbon::sweep(corners, edges.blade == Blade::Wire);
                self.history.add_sweep(stroke, sweep, dynamics.anatomy().element_size_m);
            }
            edges.stroke = edges.stroke.filter(|_| edges.is_in_tissue());
            is_there
        });
        let element_m = dynamics.anatomy().element_size_m;
        self.incision.follow(self.edges.iter().flat_map(Edges::crossings), element_m);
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

    fn order_next_model(&mut self, handling: &Handling) {
        let (undoes, extent) =
            (handling.undoes && self.history.last_stroke() > 0, self.history.extent());
        // A link that is joined again across a gap would only break again, so all goes back to rest.
        if undoes && self.history.undo() {
            self.lay_out(None, &[]);
        }
        let is_undone = self.history.extent() != extent;
        let Ok([first, present]) = &self.generations else { return };
        let (anatomy, rig) = (self.world.dynamics.anatomy(), &self.world.state.rig);
        if handling.takes_out && rig.loose_pieces() > 0 {
            let stroke = self.history.last_stroke() + 1;
            self.history.removals.extend(
                rig.points_in_loose_pieces(anatomy).into_iter().map(|point| (stroke, point)),
            );
        }
        let is_busy =
            self.edges.iter().any(Edges::is_in_tissue) || self.history.extent() != present.extent;
        self.quiet_s = if is_busy { 0.0 } else { self.quiet_s + anatomy.stepping.step_s() };
        let task = match self.order.as_ref().map(|order| order.task) {
            _ if is_undone => {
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
        let delay_steps =
            (steps.round() as usize).max(1) * if task == Task::Cut { 1 } else { LONG_DELAYS };
        let made = Background::start_long(move || match task {
            Task::Refine => from.with(from.cuttable.refine(), extent),
            _ => from.after(&work, extent),
        });
        self.order = Some(Order { age_steps: 0, delay_steps, task, extent, made });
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
