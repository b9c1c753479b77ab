//! An attempt as it observes its session. Its clock counts steps, so a pause or a slow server
//! costs the trainee nothing.

use std::sync::mpsc::Sender;

use palpa_proto::attempt_state::Outcome;
use palpa_proto::recorded_step::Resumption;
use palpa_proto::{AttemptState, Frame, RecordedStep};

use super::anatomy::{Anatomy, pose_of};
use super::exercise::Exercise;
use super::findings::Standing;
use super::plan::Goal;
use super::procedure::Procedure;
use super::recorded_frames::RecordedFrames;
use super::recording::{self, Message};
use super::steps;
use super::tasks::{self, Moment, Task};
use crate::session::ticker::Stepped;
use crate::session::{Broadcast, Encoded, Observer, Opening, Signal, Standstill, Turn};
use crate::{limits, wire};

const SCOPE_MOVED_M: f64 = 0.001;
const UNFELT: &str = "Feel for it first: a mark counts only once you have pressed on the tissue.";

pub struct Attempt {
    state: AttemptState,
    task: Box<dyn Task>,
    takes_marks: bool,
    /// Until then a mark would be a guess, and is passed over.
    has_felt: bool,
    has_guessed: bool,
    has_steps: bool,
    opening: Opening,
    rate_hz: f64,
    waited_steps: u32,
    timed_steps: u32,
    recorded_steps: u64,
    frames: RecordedFrames,
    /// Until the first step after it has been recorded.
    resumption: Option<Resumption>,

    messages: Sender<Message>,
}

impl Attempt {
    /// The error says why this session cannot have it.
    pub fn new(
        attempt_id: &str,
        client_id: u32,
        exercise: &Exercise,
        session: &Broadcast,
        messages: Sender<Message>,
    ) -> Result<Self, String> {
        let (opening, task): (_, Box<dyn Task>) = match exercise.plan() {
            Some(plan) => {
                let anatomy = Anatomy::new(session.model.model.clone());
                let procedure = Procedure::new(plan, anatomy.into(), session)?;
                (procedure.opening.clone(), Box::new(procedure))
            }
            None => (Opening::default(), tasks::prepare(exercise, session)?),
        };
        let rate_hz = session.model.rate_hz;
        let mut goals = exercise.plan().into_iter().flat_map(|plan| plan.goals());
        let state = AttemptState {
            attempt_id: attempt_id.to_owned(),
            client_id,
            title: exercise.title.clone(),
            brief: exercise.brief.clone(),
            time_limit_s: exercise.time_limit_s,
            force_limit_n: exercise.force_limit_n,
            strain_limit: exercise.strain_limit,
            entry_m: exercise.touch.as_ref().and_then(|touch| wire::vector(touch.entry_m?.0)),
            wants_mark: exercise.find.is_some(),
            ..AttemptState::default()
        };
        Ok(Self {
            state,
            task,
            has_felt: false,
            has_guessed: false,
            has_steps: exercise.plan().is_some(),
            takes_marks: exercise.find.is_some()
                || goals.any(|goal| matches!(goal, Goal::Find { .. })),
            rate_hz,
            waited_steps: 0,
            timed_steps: 0,
            recorded_steps: 0,
            frames: RecordedFrames::new(
                recording::steps_per_frame(exercise, rate_hz).unwrap_or(1),
                rate_hz,
            ),
            resumption: (!opening.cuts.is_empty())
                .then(|| Resumption { shape_m: Vec::new(), cuts: opening.cuts.clone().into() }),
            opening,

            messages,
        })
    }

    /// Goes on from its last state, with the tissue in this shape. Its clock waits until the
    /// trainee has put a tool down again.
    pub fn resume(
        &mut self,
        (last, standing): (&AttemptState, &Standing),
        has_felt: bool,
        Standstill { shape, cuts, .. }: &Standstill,
    ) -> Result<(), String> {
        self.task.resume(last, standing)?;
        self.timed_steps = (last.elapsed_s * self.rate_hz).round() as u32;
        (self.recorded_steps, self.has_felt) = (self.timed_steps.max(1).into(), has_felt);
        self.resumption = Some(Resumption {
            shape_m: shape.iter().flatten().copied().collect(),
            cuts: cuts.clone().into(),
        });
        self.frames.forget_surface();
        Ok(())
    }

    fn is_scope_moved(&self, Stepped { orders, .. }: &Stepped) -> bool {
        let is_scope = |id| orders.labels.get(&id).is_some_and(|label| label.client_id == 0);
        let first = self.opening.scope.as_ref().map(|scope| pose_of(scope.hand).translation.vector);
        orders.inputs.tools.iter().filter(|tool| is_scope(tool.id)).any(|scope| {
            let lens = scope.world_from_hand.translation.vector;
            first.is_none_or(|first| first.metric_distance(&lens) > SCOPE_MOVED_M)
        })
    }

    pub fn label_as_demonstration(&mut self) {
        self.state.demonstration = true;
    }

    pub fn turn(&self) -> Turn {
        let AttemptState { attempt_id, client_id, entry_m, .. } = self.state.clone();
        let entry_m = entry_m.map(|entry| wire::from_vector(Some(entry)));
        Turn {
            id: attempt_id,
            client_id,
            entry_m,
            wants_mark: self.takes_marks,
            opening: self.opening.clone(),
        }
    }
}

impl Observer for Attempt {
    fn has_ended(&self) -> bool {
        self.state.outcome() != Outcome::Unspecified
    }

    /// Judges the tick, and adds its state to the frame.
    fn annotate(&mut self, displacements: &[[f32; 3]], frame: &mut Frame, signal: Option<Signal>) {
        let state = &mut self.state;
        let tools: Vec<_> =
            frame.tools.iter().filter(|tool| tool.client_id == state.client_id).collect();
        state.started |= tools.iter().any(|tool| !tool.lifted);
        let is_timed = state.started && !frame.paused;
        self.timed_steps += u32::from(is_timed);
        self.waited_steps += u32::from(!state.started && !frame.paused);
        state.elapsed_s = f64::from(self.timed_steps) / self.rate_hz;
        state.over_force_limit =
            tools.iter().any(|tool| wire::from_vector(tool.force_n).norm() > state.force_limit_n);

        self.has_felt |= tools.iter().any(|tool| tasks::is_pressing(tool));
        let mark = if let Some(Signal::Mark(point)) = signal { Some(point) } else { None };
        self.has_guessed = !self.has_felt && (self.has_guessed || mark.is_some());
        let mark = mark.filter(|_| self.has_felt);
        let step_s = f64::from(is_timed) / self.rate_hz;
        if signal == Some(Signal::Stop) {
            state.set_outcome(Outcome::Stopped);
        } else {
            self.task.judge(&Moment { frame, displacements, tools: &tools, mark, step_s }, state);
        }
        let is_late = state.elapsed_s >= state.time_limit_s
            || f64::from(self.waited_steps) >= limits::WAITING_S * self.rate_hz;
        if is_late && state.outcome() == Outcome::Unspecified {
            state.set_outcome(Outcome::OutOfTime);
        }
        if state.outcome() != Outcome::Unspecified {
            self.task.conclude(state);
        }
        let shown = frame.attempt.insert(state.clone());
        if self.has_guessed {
            shown.warning = UNFELT.to_owned();
        }
    }

    /// Records the tick. Pauses are left out.
    fn observe(&mut self, stepped: &Stepped, displacements: &[[f32; 3]], encoded: &Encoded) {
        let Stepped { orders, tools, .. } = stepped;
        // The scope is no client's, but during a turn only the trainee can move it.
        self.state.started |= self.has_steps && self.is_scope_moved(stepped);
        if !orders.paused && self.frames.is_due() || self.has_ended() {
            let frames = self.frames.take(&encoded.frame).into_iter().map(Message::Stream);
            let findings = self.task.take_findings(self.state.elapsed_s).into_iter();
            for message in frames.chain(findings.map(Message::Finding)) {
                _ = self.messages.send(message);
            }
        }
        stepped.dynamics.iter().for_each(|cut| self.task.follow(cut, &encoded.frame.state));
        // The reset that ends an attempt is no part of it.
        if !(orders.paused || orders.reset && self.recorded_steps > 0) {
            let care = encoded.frame.state.care.as_ref();
            let step =
                steps::describe(&orders.inputs, &orders.handling, displacements, tools, care);
            let step = RecordedStep { resumption: self.resumption.take(), ..step };
            _ = self.messages.send(Message::Step(step));
            self.recorded_steps += 1;
        }
    }
}
