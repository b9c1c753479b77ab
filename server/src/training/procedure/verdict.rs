//! Why an attempt has ended as it did, in words.

use palpa_proto::attempt_state::Outcome;

use super::course::present;
use crate::training::findings::{Standing, StepResult, StepState};
use crate::training::metrics::Metric;

pub fn of_missed(step: &StepResult) -> String {
    format!("“{}” was missed. {}.", step.title, step.reason)
}

/// Once no step is open.
pub fn of_finished(standing: &Standing) -> (Outcome, String) {
    let missed = standing.steps.iter().filter(|at| at.state == StepState::Missed && !at.optional);
    let missed: Vec<_> = missed.map(of_missed).collect();
    if !missed.is_empty() {
        return (Outcome::Missed, missed[..missed.len().min(3)].join(" "));
    }
    let errors = match standing.outcomes.get(&Metric::Errors).map_or(0, |&count| count as usize) {
        0 => "no error".to_owned(),
        1 => "one error".to_owned(),
        count => format!("{count} errors"),
    };
    (Outcome::Passed, format!("It was carried through, with {errors}."))
}

/// `has_operated` is whether anything has been cut, clipped, burnt or sewn.
pub fn of_unfinished(standing: &Standing, outcome: Outcome, has_operated: bool) -> String {
    let ending = if outcome == Outcome::OutOfTime { "Time ran out" } else { "It was stopped" };
    let is_untouched = standing.steps.iter().all(|step| step.state == StepState::Open);
    match present(standing) {
        _ if is_untouched && !has_operated => {
            format!("Nothing was done. {ending} at the first step.")
        }
        Some(index) => {
            let (title, count) = (&standing.steps[index].title, standing.steps.len());
            format!("{ending} at step {} of {count}, “{title}”.", index + 1)
        }
        None => format!("{ending} after the last step."),
    }
}

pub fn summary(standing: &Standing) -> String {
    let done = standing.steps.iter().filter(|step| step.state == StepState::Done).count();
    format!("{done} of {} steps done", standing.steps.len())
}
