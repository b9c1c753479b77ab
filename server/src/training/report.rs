//! An attempt's result, as it is stored, shown and exported.

use std::collections::BTreeMap;
use std::fmt;

use palpa_proto::{AttemptState, attempt_state};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::exercise::Exercise;
use super::findings::{Event, Findings, Specimen, StepResult};
use super::metrics::Metric;
use super::motion::{Series, Trace};
use super::recording;
use crate::session::Broadcast;
use crate::store::{Assignment, Comment, Rating, TryResult};

/// That of every demonstration. A person's has a colon.
pub const SCRIPT_PERSON: &str = "script";

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Report {
    pub id: String,
    pub session_id: String,
    pub(super) model_name: String,
    pub exercise_id: String,
    /// If it was made for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assignment_id: Option<String>,
    pub(super) title: String,
    /// The trainee's.
    pub name: String,
    /// The same in all of one trainee's attempts.
    pub person: String,
    pub started_unix_ms: i64,
    pub(super) outcome: Outcome,
    /// The task's own, in words and from 0 to 1.
    pub(super) result: String,
    progress: f64,
    /// From 0 to 100: the progress, times the mean of the marks. One that failed has 0.
    pub(super) score: f64,
    pub(super) metrics: BTreeMap<Metric, f64>,
    /// The exercise's: each metric's value for full marks, and for none.
    thresholds: BTreeMap<Metric, [f64; 2]>,
    /// From 0 to 1, for each metric that has thresholds.
    marks: BTreeMap<Metric, f64>,
    force_limit_n: f64,
    /// Of an exercise with steps: why it has ended as it did.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub verdict: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) steps: Vec<StepResult>,
    /// What happened to the patient, and each hand's motion.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) outcomes: BTreeMap<Metric, f64>,
    /// Its recording has a frame for so many of the simulation's steps, or else for each.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) steps_per_frame: Option<u32>,
    /// A script drove the instruments.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub demonstration: bool,
    /// An instructor took over for a while.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub assisted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recording_problem: Option<String>,
    /// These two are stored apart, since they come later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rating: Option<Rating>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub comments: Vec<Comment>,
    /// The trainee's in the session, once the attempt is concluded.
    #[serde(skip)]
    pub(super) client_id: u32,
}

/// What is stored beside a report, and left out of lists.
#[derive(Serialize, Deserialize)]
pub struct Details {
    #[serde(flatten)]
    series: Series,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    events: Vec<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    specimen: Option<Specimen>,
}

#[derive(Serialize, ToSchema)]
pub struct FullReport {
    #[serde(flatten)]
    pub report: Report,
    /// Its recording has been deleted, for its age.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub recording_expired: bool,
    series: Series,
    /// In the order of their times.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    events: Vec<Event>,
    #[serde(skip_serializing_if = "Option::is_none")]
    specimen: Option<Specimen>,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outcome {
    Passed,
    Missed,
    /// By a critical error.
    Failed,
    OutOfTime,
    Stopped,
    /// Its session or its server ended first.
    Interrupted,
}

impl Report {
    pub(super) fn new(
        id: String,
        session: &Broadcast,
        exercise_id: &str,
        exercise: &Exercise,
        name: String,
        person: String,
    ) -> Self {
        Self {
            id,
            session_id: session.id.clone(),
            model_name: session.model.name(),
            exercise_id: exercise_id.to_owned(),
            title: exercise.title.clone(),
            name,
            demonstration: person == SCRIPT_PERSON,
            person,
            started_unix_ms: crate::store::now_ms(),
            outcome: Outcome::Interrupted,
            result: String::new(),
            progress: 0.0,
            score: 0.0,
            metrics: BTreeMap::new(),
            thresholds: exercise
                .thresholds
                .iter()
                .map(|(&metric, pair)| (metric, pair.0))
                .collect(),
            marks: BTreeMap::new(),
            force_limit_n: exercise.force_limit_n,
            steps_per_frame: recording::steps_per_frame(exercise, session.model.rate_hz),
            verdict: String::new(),
            steps: Vec::new(),
            outcomes: BTreeMap::new(),
            assignment_id: None,
            assisted: false,
            recording_problem: None,
            rating: None,
            comments: Vec::new(),
            client_id: 0,
        }
    }

    pub fn with(self, Details { series, events, specimen }: Details) -> FullReport {
        FullReport { report: self, recording_expired: false, series, events, specimen }
    }

    /// The assignment's thresholds hold for the metrics that the exercise still scores.
    pub(super) fn assign(&mut self, assignment: &Assignment) {
        self.assignment_id = Some(assignment.id.clone());
        for (metric, pair) in &mut self.thresholds {
            let own =
                assignment.calibration.as_ref().and_then(|at| at.thresholds.get(&metric.key()));
            *pair = *own.unwrap_or(pair);
        }
    }

    pub fn figure(&self, metric: Metric) -> Option<f64> {
        self.metrics.get(&metric).or(self.outcomes.get(&metric)).copied()
    }

    /// With its score.
    pub fn as_try(&self) -> (TryResult, f64) {
        let result = match self.outcome {
            _ if self.assisted => TryResult::Assisted,
            Outcome::Passed => TryResult::Passed,
            _ => TryResult::Failed,
        };
        (result, self.score)
    }

    pub(super) fn to_json(&self) -> String {
        serde_json::to_string(self).expect("it is plain data")
    }

    /// None if the trace is empty, or if a trainee only looked at an assignment.
    pub(super) fn conclude(&mut self, trace: &Trace, findings: Findings) -> Option<Details> {
        // One that was taken up again has time on its clock, but waits for a tool anew.
        let has_begun = |last: &&AttemptState| last.started || last.elapsed_s > 0.0;
        let last =
            trace.last.as_ref().filter(|last| has_begun(last) || self.assignment_id.is_none());
        let (last, motion) = (last?, trace.motion());
        self.assisted = trace.was_assisted;
        self.outcome = match last.outcome() {
            attempt_state::Outcome::Unspecified => Outcome::Interrupted,
            attempt_state::Outcome::Passed => Outcome::Passed,
            attempt_state::Outcome::Missed => Outcome::Missed,
            attempt_state::Outcome::Failed => Outcome::Failed,
            attempt_state::Outcome::OutOfTime => Outcome::OutOfTime,
            attempt_state::Outcome::Stopped => Outcome::Stopped,
        };
        (self.result, self.progress) = (last.status.clone(), last.progress);
        self.client_id = last.client_id;
        self.metrics = Metric::MOTION.map(|metric| (metric, motion.measure(metric))).into();
        let Findings { standing, events, specimen } = findings;
        (self.steps, self.outcomes) = (standing.steps, standing.outcomes);
        if !self.steps.is_empty() {
            self.outcomes.extend(trace.hand_figures());
            let interrupted = || "Its session or its server ended first.".to_owned();
            self.verdict =
                Some(last.verdict.clone()).filter(|at| !at.is_empty()).unwrap_or_else(interrupted);
        }
        let mark = |(metric, [good, poor]): (&Metric, &[f64; 2])| {
            let value = self.figure(*metric).or(metric.must_be_earned().then_some(*poor))?;
            Some((*metric, ((value - poor) / (good - poor)).clamp(0.0, 1.0) + 0.0))
        };
        self.marks = self.thresholds.iter().filter_map(mark).collect();
        let lost = self.marks.values().map(|mark| 1.0 - mark).sum::<f64>()
            / self.marks.len().max(1) as f64;
        let has_failed = matches!(self.outcome, Outcome::Failed);
        self.score = if has_failed { 0.0 } else { 100.0 * self.progress * (1.0 - lost) };
        Some(Details { series: motion.series(), events, specimen })
    }
}

impl Outcome {
    pub(super) fn key(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }
}

impl fmt::Display for FullReport {
    fn fmt(&self, lines: &mut fmt::Formatter) -> fmt::Result {
        let Report { title, outcome, score, result, verdict, metrics, outcomes, .. } = &self.report;
        writeln!(
            lines,
            "{title}: {}, with a score of {score:.0}. {result}. {verdict}",
            outcome.key()
        )?;
        for Event { at_s, text, .. } in &self.events {
            writeln!(lines, "{at_s:8.1} s  {text}")?;
        }
        let figures = metrics.iter().chain(outcomes);
        let figures: Vec<_> =
            figures.map(|(key, value)| format!("{} {value:.2}", key.key())).collect();
        writeln!(lines, "{}", figures.join(", "))
    }
}
