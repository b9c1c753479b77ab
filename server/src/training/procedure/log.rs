//! What is noted of an attempt: for its recording, and as a warning for its trainee.

use std::mem;

use palpa_proto::AttemptState;
use palpa_proto::attempt_state::Outcome;

use super::course::Closing;
use super::verdict;
use crate::training::findings::{EventKind, Finding, Standing, StepState};
use crate::training::metrics::Metric;

/// Outcomes are recorded so often while they change.
const RECORDING_S: f64 = 0.5;
const WARNING_S: f64 = 5.0;

pub struct Log {
    pub standing: Standing,
    /// Those that are still to be recorded.
    pub findings: Vec<Finding>,
    recorded: Standing,
    recorded_at_s: f64,
    warned_at_s: f64,
}

impl Log {
    pub fn new(standing: Standing) -> Self {
        let (findings, recorded) = Default::default();
        Self { standing, findings, recorded, recorded_at_s: f64::MIN, warned_at_s: 0.0 }
    }

    pub fn close(&mut self, (index, reason): Closing, state: &mut AttemptState) {
        let step = &mut self.standing.steps[index];
        let Some(reason) = reason else {
            step.state = StepState::Done;
            return self.findings.push(Finding::event(EventKind::Step, step.title.clone()));
        };
        (step.state, step.reason) = (StepState::Missed, reason);
        let missed = verdict::of_missed(step);
        match step.optional {
            true => self.findings.push(Finding::event(EventKind::Missed, missed)),
            false => self.warn(EventKind::Missed, missed, state),
        }
    }

    /// Each with whether it is critical. The first that is ends the attempt, and is its last warning.
    pub fn count_errors(&mut self, mut errors: Vec<(bool, String)>, state: &mut AttemptState) {
        let critical = errors.iter().position(|error| error.0).map(|at| errors.remove(at));
        for (is_critical, says) in errors.into_iter().chain(critical) {
            if is_critical {
                state.verdict.clone_from(&says);
                state.set_outcome(Outcome::Failed);
            }
            *self.standing.outcomes.entry(Metric::Errors).or_default() += 1.0;
            self.warn(
                if is_critical { EventKind::Critical } else { EventKind::Error },
                says,
                state,
            );
        }
    }

    fn warn(&mut self, kind: EventKind, text: String, state: &mut AttemptState) {
        (state.warning, self.warned_at_s) = (text.clone(), state.elapsed_s);
        self.findings.push(Finding::event(kind, text));
    }

    pub fn fade_warning(&self, state: &mut AttemptState) {
        if state.elapsed_s >= self.warned_at_s + WARNING_S {
            state.warning.clear();
        }
    }

    /// The next findings that are taken then have the standing as it is.
    pub fn hurry(&mut self) {
        self.recorded_at_s = f64::MIN;
    }

    pub fn take(&mut self, elapsed_s: f64) -> Vec<Finding> {
        let is_due = !self.findings.is_empty() || elapsed_s >= self.recorded_at_s + RECORDING_S;
        if is_due && self.standing != self.recorded {
            (self.recorded, self.recorded_at_s) = (self.standing.clone(), elapsed_s);
            self.findings.push(Finding::Standing(self.standing.clone()));
        }
        mem::take(&mut self.findings)
    }
}
