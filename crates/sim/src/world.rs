//! A world of bodies and instruments, and the step that advances it.

use std::sync::Arc;

use palpa_mesh::{Floor, Vec3};

use crate::body::{Guess, Relief};
use crate::collide::Collider;
use crate::constraint::Footing;
use crate::dynamics::Dynamics;
use crate::instrument::{Bite, Instruments};
use crate::io::{Fitting, Inputs, SpringOutput, Stage, StepError, StepReport, ToolOutput};
use crate::parameters::Effort;
use crate::patch::{Carrier, Patch};
use crate::reuse::refill;
use crate::state::State;
use crate::step::{Solved, Stepper};
use crate::surface::Posture;

/// Tissue that is slower than this for so long is no longer stepped, until something changes.
const REST_SPEED_M_S: f64 = 2e-5;
const REST_TIME_S: f64 = 0.5;
/// Further than this, single precision would overflow.
const MAX_DISPLACEMENT_M: f64 = 1e9;
/// Nodes this near the floor may reach it in a step.
const FLOOR_MARGIN_M: f64 = 0.003;
const MAX_HALVINGS: usize = 5;

/// A step is a function of the state and that tick's inputs alone, so a replay is exact.
#[derive(Debug)]
pub struct World {
    pub(crate) dynamics: Arc<Dynamics>,
    pub(crate) effort: Effort,
    pub(crate) state: State,
    /// The blades that are in the tissue, for the next step.
    pub(crate) bites: Vec<Bite>,
    /// Of the tools that have one, for the next step.
    pub(crate) fittings: Vec<(u64, Fitting)>,
    /// These two are of the step that is under way.
    pub(crate) instruments: Instruments,
    footing: Footing,
    collider: Collider,
    stepper: Stepper,
    report: StepReport,
}

impl World {
    /// At rest, with no tools.
    pub fn new(dynamics: Arc<Dynamics>) -> Self {
        let anatomy = dynamics.anatomy();
        Self {
            effort: match (anatomy.parameters.is_fine, anatomy.stepping.is_damped()) {
                (true, _) => Effort::CAREFUL,
                (_, true) => Effort::LIVE,
                (_, false) => Effort::UNDAMPED,
            },
            state: State::at_rest(anatomy, &dynamics.rigging),
            bites: Vec::new(),
            fittings: Vec::new(),
            instruments: Instruments::default(),
            footing: Footing::default(),
            collider: Collider::default(),
            stepper: Stepper::default(),
            report: StepReport::default(),
            dynamics,
        }
    }

    /// Advances the tissue by one tick, and calls `done` after each stage that it runs.
    pub fn step(&mut self, inputs: &Inputs, done: &mut dyn FnMut(Stage)) -> Result<(), StepError> {
        inputs.check(self.dynamics.model().body().fixed.len())?;
        self.report = StepReport::default();
        self.state.weigh_loose_pieces(self.dynamics.anatomy(), &self.dynamics.rigging);
        let was_touched = self.is_touched(&self.state.instruments);
        if self.is_at_rest() && was_touched && self.is_as_before(inputs) && self.bites.is_empty() {
            return Ok(());
        }
        self.find_constraints(inputs, was_touched);
        done(Stage::Tools);
        let is_touched = was_touched || self.is_touched(&self.instruments);
        if is_touched || !self.is_at_rest() {
            self.cover_constraints()?;
            done(Stage::Balls);
            let solved = self.solve_within_account();
            done(Stage::Solve);
            let Some(solved) = solved? else { return Ok(()) };
            self.commit(solved)?;
        }
        self.finish_instruments(inputs, is_touched);
        done(Stage::Solve);
        Ok(())
    }

    fn is_touched(&self, instruments: &Instruments) -> bool {
        !instruments.actions.is_empty() || self.state.rig.is_met()
    }

    fn is_as_before(&self, inputs: &Inputs) -> bool {
        *inputs == self.state.inputs && self.fittings == self.state.fittings
    }

    /// Moves each instrument toward its hand, and finds all that it, the floor and the tissue may touch.
    pub(crate) fn find_constraints(&mut self, inputs: &Inputs, was_touched: bool) {
        let is_moving = was_touched || !self.is_at_rest();
        if inputs.tools.is_empty() && inputs.springs.is_empty() && !is_moving {
            return self.instruments.clear();
        }
        let Dynamics { ground, hierarchy, samples, rigging, .. } = &*self.dynamics;
        let State { body, patches, rig, contacts, instruments: last, floor, footing, .. } =
            &mut self.state;
        let anatomy = &ground.anatomy;
        let mut query = self.collider.query((anatomy, hierarchy), body.frames(), patches);
        rig.place_strands(rigging, &mut query);
        self.instruments.follow(
            last,
            (inputs, &self.fittings, &self.bites),
            (&mut query, &ground.topology),
            (rig, rigging),
        );
        rig.meet(anatomy, rigging, &self.instruments.handles);
        if is_moving || !self.instruments.actions.is_empty() || rig.is_met() {
            contacts.follow(&mut query, samples, &self.instruments.actions);
        }
        if let Some(floor) = *floor {
            let is_tray = anatomy.model.body().floor.is_none();
            let near = query.soles_near(|at| floor.normal.dot(at) - floor.height_m, FLOOR_MARGIN_M);
            let borne = near.filter(|at| !is_tray || rig.is_loose(anatomy, at.0));
            self.footing.follow(anatomy, (floor, footing), borne);
        }
    }

    /// Puts a patch under each instrument.
    pub(crate) fn cover_constraints(&mut self) -> Result<(), StepError> {
        let State { patches, body, gravity_m_s2, coarse_stored_j, contacts, .. } = &mut self.state;
        let cells = Carrier {
            frames: body.frames(),
            gravity_m_s2: *gravity_m_s2,
            stored_j: *coarse_stored_j,
        };
        let covered = patches.cover(
            &self.dynamics.ground,
            &cells,
            (&self.instruments.actions, &contacts.bearings),
        );
        covered.map_err(|_| self.fail())
    }

    /// Solves the step. If that gains energy from nowhere, it is solved more carefully, and then
    /// from a standstill. If it still does, the step is undone, and there is no solution. If the next
    /// step fares no better, it is cut short, or else the instruments let go.
    fn solve_within_account(&mut self) -> Result<Option<Solved>, StepError> {
        let mut solved = self.solve(self.effort);
        // A step that converged was only too rough, and its motion is worth keeping. So is that of a
        // body that slides on another, which may just need more iterations.
        let is_hopeful = solved.outcome.converged || self.state.contacts.count() > 0;
        if !self.is_accounted(&solved) && self.is_bounded(&solved) && is_hopeful {
            self.report.is_retried = true;
            solved = self.solve(Effort::CAREFUL);
        }
        if self.is_accounted(&solved) {
            return Ok(Some(solved));
        }
        self.report.is_retried = true;
        self.stop();
        self.instruments.actions.iter_mut().for_each(|action| action.forget_solution());
        let solved = self.solve(Effort::CAREFUL);
        if !self.is_bounded(&solved) {
            return Err(self.fail());
        }
        // Standing still twice would change nothing, and so the tissue would stay there for ever.
        let is_stuck = self.state.was_undone;
        if self.is_accounted(&solved) || is_stuck && self.is_within_hands_reach(&solved) {
            return Ok(Some(solved));
        }
        if is_stuck {
            if let Some(shorter) = self.shorten() {
                return Ok(Some(shorter));
            }
            self.state.let_go();
        }
        (self.report.is_undone, self.state.was_undone) = (true, true);
        self.stop();
        Ok(None)
    }

    /// An unfinished solve heads downhill, but may go too far. Some part of it then gains nothing.
    fn shorten(&mut self) -> Option<Solved> {
        (0..MAX_HALVINGS).find_map(|_| {
            let solved = self.stepper.halve(
                (self.dynamics.anatomy(), &self.dynamics.rigging),
                &mut self.state,
                (&mut self.instruments.actions[..], &mut self.footing),
                &Effort::CAREFUL,
            );
            self.is_accounted(&solved).then_some(solved)
        })
    }

    pub(crate) fn solve(&mut self, effort: Effort) -> Solved {
        let constraints = (&mut self.instruments.actions[..], &mut self.footing);
        let solved = self.stepper.solve(
            (self.dynamics.anatomy(), &self.dynamics.rigging),
            &mut self.state,
            constraints,
            &effort,
        );
        self.report.iterations += solved.outcome.gradients;
        self.report.patch_iterations +=
            self.state.patches.patches.iter().map(Patch::gradients).sum::<usize>();
        solved
    }

    /// The energy that is stored beyond all the work that was done, with what earlier steps left.
    fn surplus_j(&self, Solved { balance, .. }: &Solved) -> f64 {
        self.state.surplus_j + balance.stored_j - self.state.stored_j() - balance.work_j
    }

    fn is_accounted(&self, solved: &Solved) -> bool {
        self.is_bounded(solved) && self.surplus_j(solved) <= self.allowance_j(solved.turnover_j)
    }

    /// Whether it stores no more than the hands could have put in, each at its cap. Such a gain
    /// comes of jaws and tissue being put back together, and cannot feed on itself.
    fn is_within_hands_reach(&self, Solved { balance, .. }: &Solved) -> bool {
        let couplings = self.instruments.actions.iter().map(|action| action.coupling);
        let most_j: f64 = couplings.map(|at| at.cap_n * at.lead.way_m.norm()).sum();
        let gain_j = balance.stored_j - self.state.stored_j() - balance.work_j.max(0.0);
        gain_j <= most_j + self.allowance_j(0.0)
    }

    fn allowance_j(&self, turnover_j: f64) -> f64 {
        let parameters = &self.dynamics.anatomy().parameters;
        let scale_j = self.state.stored_j() + turnover_j;
        parameters.energy_allowance_j + parameters.energy_allowance_share * scale_j
    }

    pub(crate) fn is_bounded(&self, solved: &Solved) -> bool {
        let furthest_m = self.dynamics.anatomy().longest(&self.stepper.moments);
        furthest_m < MAX_DISPLACEMENT_M && self.surplus_j(solved).is_finite()
    }

    /// Takes the solution as the state, and returns how far any tissue went.
    pub(crate) fn commit(&mut self, solved: Solved) -> Result<f64, StepError> {
        let surplus_j = if self.report.is_retried { 0.0 } else { self.surplus_j(&solved).max(0.0) };
        let (anatomy, state) = (self.dynamics.anatomy(), &mut self.state);
        let Ok(has_changed) = state.body.commit(anatomy, &self.stepper.moments) else {
            return Err(self.fail());
        };
        state.motion.advance(anatomy.stepping, &self.stepper.moments);
        if has_changed {
            state.motion.change(|field| state.body.conform(field));
            self.stepper.forget_factor();
        }
        let dents_m = state.patches.patches.iter_mut().map(|patch| patch.commit(anatomy));
        let travel_m = dents_m.fold(0.0, f64::max);
        let step_s = anatomy.stepping.step_s();
        state.contacts.commit();
        let strands_m_s = state.rig.commit(anatomy, &self.dynamics.rigging);
        let speed_m_s =
            anatomy.longest(state.motion.velocities()).max(travel_m / step_s).max(strands_m_s);
        let is_still = speed_m_s < REST_SPEED_M_S && !state.patches.is_waiting();
        state.still_s = if is_still { state.still_s + step_s } else { 0.0 };
        (state.is_converged, state.has_adapted) = (solved.outcome.converged, has_changed);
        state.coarse_stored_j = solved.balance.stored_j - state.patches.stored_j();
        state.surplus_j = surplus_j;
        state.was_undone = false;
        std::mem::swap(&mut state.footing, &mut self.footing);
        (self.report.has_moved, self.report.work_j) = (true, solved.balance.work_j);
        if has_changed {
            self.take_stock();
        }
        Ok(speed_m_s * step_s)
    }

    /// Returns how far any tool that may touch went.
    pub(crate) fn finish_instruments(&mut self, inputs: &Inputs, is_touched: bool) -> f64 {
        let is_changed = is_touched && !self.is_as_before(inputs);
        let (anatomy, state) = (self.dynamics.anatomy(), &mut self.state);
        let travel_m = self.instruments.finish(anatomy, &state.rig);
        if travel_m > REST_SPEED_M_S * anatomy.stepping.step_s() || is_changed {
            state.still_s = 0.0;
        }
        std::mem::swap(&mut state.instruments, &mut self.instruments);
        state.inputs.clone_from(inputs);
        state.fittings.clone_from(&self.fittings);
        travel_m
    }

    pub(crate) fn stop(&mut self) {
        self.state.stop(self.dynamics.anatomy());
    }

    /// Goes back to the last good state, standing still so that the fault need not recur.
    fn fail(&mut self) -> StepError {
        self.stepper = Stepper::default();
        self.state.let_go();
        self.stop();
        StepError::NonFinite
    }

    /// Starts the account afresh, for moments that no step has led to.
    pub(crate) fn take_stock(&mut self) {
        let (anatomy, state) = (self.dynamics.anatomy(), &mut self.state);
        let (moments, gravity_m_s2) = (state.motion.displacements(), state.gravity_m_s2);
        state.body.place(anatomy, moments, &gravity_m_s2);
        let guess = Guess { moments, leads: moments, gravity_m_s2 };
        state.coarse_stored_j = state.body.balance(anatomy, &guess, moments).stored_j;
        if let Some((enriched, weave)) = state.enriched.as_mut().zip(anatomy.weave.as_ref()) {
            let own =
                enriched.balance((&anatomy.model, weave), state.body.frames(), &guess, moments);
            state.coarse_stored_j += own.stored_j;
        }
    }

    /// Puts the tissue back at rest, and forgets all tools and springs.
    pub fn reset(&mut self) {
        *self = Self { effort: self.effort, ..Self::new(self.dynamics.clone()) };
    }

    /// The displacements of the coarse model's moments.
    pub fn shape(&self) -> &[Vec3] {
        &self.state.motion.displacements()[..self.dynamics.model().moments().len()]
    }

    /// Starts afresh from another world's [`Self::shape`], unless that is not of this model.
    pub fn take_shape(&mut self, shape: &[Vec3]) -> bool {
        let is_bounded = shape.iter().all(|moved| moved.norm() < MAX_DISPLACEMENT_M);
        if shape.len() != self.shape().len() || !is_bounded {
            return false;
        }
        self.reset();
        self.stand_at(shape);
        true
    }

    /// For a world that has not stepped yet.
    pub(crate) fn stand_at(&mut self, shape: &[Vec3]) {
        let (anatomy, State { motion, body, gravity_m_s2, .. }) =
            (self.dynamics.anatomy(), &mut self.state);
        let mut unknowns = shape.to_vec();
        body.conform(&mut unknowns);
        if let Some(weave) = &anatomy.weave {
            body.place(anatomy, &unknowns, gravity_m_s2);
            unknowns.extend(Relief::new(weave).carried(&anatomy.model, body.frames()));
        }
        motion.change(|field| field.copy_from_slice(&unknowns));
        self.stop();
        self.take_stock();
    }

    /// Those of the model as it is now, after any cuts.
    pub fn dynamics(&self) -> &Arc<Dynamics> {
        &self.dynamics
    }

    /// A copy of the tissue's present shape, for another thread to draw.
    pub fn posture(&self) -> Posture {
        let mut posture = Posture::default();
        self.capture(&mut posture);
        posture
    }

    /// Makes `posture` the present one, in its own memory.
    pub fn capture(&self, posture: &mut Posture) {
        let state = &self.state;
        state.body.frames().clone_into(&mut posture.frames);
        refill(&mut posture.dents, state.patches.nodes());
        state.motion.displacements()[self.shape().len()..].clone_into(&mut posture.details);
        posture.floor = state.floor.and(self.dynamics.model().body().floor);
        posture.slack_m = if state.still_s > 0.0 { 0.0 } else { self.effort.surface_slack_m };
    }

    /// Where pieces that are cut free land, in a scene with no floor. None while there is no such piece.
    pub fn tray(&self) -> Option<Floor> {
        self.state.floor.filter(|_| self.dynamics.model().body().floor.is_none())
    }

    /// For each tether of the model's field, and then each segment of its strands, whether it is severed.
    pub fn severed_links(&self) -> &[bool] {
        &self.state.rig.severed
    }

    /// Of the nodes of the model's strands, one strand after another.
    pub fn strand_displacements(&self) -> &[Vec3] {
        &self.state.rig.strands.displacements
    }

    /// The pose and force of each tool of the last step.
    pub fn tools(&self) -> &[ToolOutput] {
        &self.state.instruments.tool_outputs
    }

    /// The position and force of each spring of the last step.
    pub fn springs(&self) -> &[SpringOutput] {
        &self.state.instruments.spring_outputs
    }

    /// Of an adaptive model: whether each branch of its tree is split, and how many tets are stepped.
    pub fn front(&self) -> Option<(&[bool], usize)> {
        self.state.body.front()
    }

    /// Whether the tissue has stopped moving, though perhaps not at its rest shape.
    pub fn is_at_rest(&self) -> bool {
        self.state.still_s >= REST_TIME_S
    }

    /// Of the last step.
    pub fn report(&self) -> StepReport {
        let bytes_read = self.report.iterations * self.dynamics.anatomy().iteration_bytes();
        let tissue_touches = self.state.contacts.count();
        StepReport { stored_j: self.state.stored_j(), bytes_read, tissue_touches, ..self.report }
    }
}
