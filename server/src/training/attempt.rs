//! An attempt as the session's thread runs it. Its clock counts steps, so a pause or a slow server
//! costs the trainee nothing.

use std::sync::mpsc::Sender;

use palpa_mesh::Vec3;
use palpa_proto::attempt_state::Outcome;
use palpa_proto::{AttemptState, Frame};

use super::exercise::Exercise;
use super::recording::Message;
use super::steps;
use super::tasks::{Moment, Task};
use crate::session::film::Shot;
use crate::session::ticker::Stepped;
use crate::{limits, wire};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Mark(Vec3),
    Stop,
}

pub struct Attempt {
    pub state: AttemptState,
    task: Box<dyn Task>,
    rate_hz: f64,
    waited_steps: u32,
    timed_steps: u32,
    recorded_steps: u64,
    /// Whether the tick before this one was recorded.
    is_unbroken: bool,
    messages: Sender<Message>,
}

impl Attempt {
    pub(super) fn new(
        attempt_id: String,
        client_id: u32,
        exercise: &Exercise,
        task: Box<dyn Task>,
        rate_hz: f64,
        messages: Sender<Message>,
    ) -> Self {
        let state = AttemptState {
            attempt_id,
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
        Self {
            state,
            task,
            rate_hz,
            waited_steps: 0,
            timed_steps: 0,
            recorded_steps: 0,
            is_unbroken: false,
            messages,
        }
    }

    pub fn has_ended(&self) -> bool {
        self.state.outcome() != Outcome::Unspecified
    }

    /// Adds its state to the tick's frame.
    pub fn judge(&mut self, displacements: &[[f32; 3]], frame: &mut Frame, signal: Option<Signal>) {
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

        let mark = if let Some(Signal::Mark(point)) = signal { Some(point) } else { None };
        let step_s = f64::from(is_timed) / self.rate_hz;
        if signal == Some(Signal::Stop) {
            state.set_outcome(Outcome::Stopped);
        } else {
            self.task.judge(&Moment { displacements, tools: &tools, mark, step_s }, state);
        }
        let is_late = state.elapsed_s >= state.time_limit_s
            || f64::from(self.waited_steps) >= limits::WAITING_S * self.rate_hz;
        if is_late && state.outcome() == Outcome::Unspecified {
            state.set_outcome(Outcome::OutOfTime);
        }
        frame.attempt = Some(state.clone());
    }

    /// Pauses are left out. A frame that stands alone comes each second, for a replay to seek to.
    pub fn record(&mut self, stepped: &Stepped, displacements: &[[f32; 3]], shot: &Shot) {
        let Stepped { orders, tools, .. } = stepped;
        let is_wanted = !orders.paused || self.has_ended();
        let is_unbroken = std::mem::replace(&mut self.is_unbroken, is_wanted);
        if is_wanted {
            let follows = is_unbroken && !self.recorded_steps.is_multiple_of(self.rate_hz as u64);
            let message =
                if follows { shot.message.clone() } else { shot.frame.message_after(None) };
            _ = self.messages.send(Message::Stream(message));
        }
        // The reset that ends an attempt is no part of it.
        if !(orders.paused || orders.reset && self.recorded_steps > 0) {
            _ = self.messages.send(Message::Step(steps::describe(
                &orders.inputs,
                displacements,
                tools,
            )));
            self.recorded_steps += 1;
        }
    }
}
