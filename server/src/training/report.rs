//! An attempt's result, as it is stored, shown and exported.

use std::collections::BTreeMap;

use palpa_proto::attempt_state;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::exercise::Exercise;
use super::metrics::{Metric, Series, Trace};
use crate::session::Broadcast;

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Report {
    pub id: String,
    pub session_id: String,
    model_name: String,
    pub(super) exercise_id: String,
    title: String,
    /// The trainee's.
    pub name: String,
    /// The same in all of one trainee's attempts.
    pub person: String,
    pub started_unix_ms: i64,
    outcome: Outcome,
    /// The task's own, in words and from 0 to 1.
    result: String,
    progress: f64,
    /// From 0 to 100: the progress, times the mean of the marks.
    score: f64,
    metrics: BTreeMap<Metric, f64>,
    /// The exercise's: each metric's value for full marks, and for none.
    thresholds: BTreeMap<Metric, [f64; 2]>,
    /// From 0 to 1, for each metric that has thresholds.
    marks: BTreeMap<Metric, f64>,
    force_limit_n: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub recording_problem: Option<String>,
    /// The trainee's in the session, once the attempt is concluded.
    #[serde(skip)]
    pub(super) client_id: u32,
}

#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Outcome {
    Passed,
    Missed,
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
            model_name: session.model.body().name.clone(),
            exercise_id: exercise_id.to_owned(),
            title: exercise.title.clone(),
            name,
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
            recording_problem: None,
            client_id: 0,
        }
    }

    pub(super) fn to_json(&self) -> String {
        serde_json::to_string(self).expect("it is plain data")
    }

    /// None if the trace is empty.
    pub(super) fn conclude(&mut self, trace: &Trace) -> Option<Series> {
        let (last, motion) = (trace.last.as_ref()?, trace.motion());
        self.outcome = match last.outcome() {
            attempt_state::Outcome::Unspecified => Outcome::Interrupted,
            attempt_state::Outcome::Passed => Outcome::Passed,
            attempt_state::Outcome::Missed | attempt_state::Outcome::Failed => Outcome::Missed,
            attempt_state::Outcome::OutOfTime => Outcome::OutOfTime,
            attempt_state::Outcome::Stopped => Outcome::Stopped,
        };
        (self.result, self.progress) = (last.status.clone(), last.progress);
        self.client_id = last.client_id;
        self.metrics = Metric::ALL.map(|metric| (metric, motion.measure(metric))).into();
        let mark = |(metric, [good, poor]): (&Metric, &[f64; 2])| {
            (*metric, ((self.metrics[metric] - poor) / (good - poor)).clamp(0.0, 1.0) + 0.0)
        };
        self.marks = self.thresholds.iter().map(mark).collect();
        let lost = self.marks.values().map(|mark| 1.0 - mark).sum::<f64>()
            / self.marks.len().max(1) as f64;
        self.score = 100.0 * self.progress * (1.0 - lost);
        Some(motion.series())
    }
}

/// With a byte-order mark, without which Excel misreads names.
pub fn to_csv(reports: &[Report]) -> Vec<u8> {
    let mut table = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer("\u{feff}".as_bytes().to_vec());
    let headings = ["id", "started_utc", "name", "exercise", "model", "outcome", "result", "score"];
    let mut rows = vec![
        headings
            .map(String::from)
            .into_iter()
            .chain(Metric::ALL.map(Metric::key))
            .collect::<Vec<_>>(),
    ];
    for report in reports {
        let started = chrono::DateTime::from_timestamp_millis(report.started_unix_ms)
            .unwrap_or_default()
            .naive_utc();
        let outcome = serde_json::json!(report.outcome).as_str().unwrap_or_default().to_owned();
        let texts = [
            &report.id,
            &format!("{started:.19}", started = started.to_string()),
            &report.name,
            &report.title,
            &report.model_name,
            &outcome,
            &report.result,
        ];
        let numbers = [report.score].into_iter().chain(report.metrics.values().copied());
        rows.push(
            texts
                .map(|text| as_text(text))
                .into_iter()
                .chain(numbers.map(|number| format!("{number:.4}")))
                .collect(),
        );
    }
    rows.iter()
        .try_for_each(|row| table.write_record(row))
        .expect("rows are alike, and memory takes them");
    table.into_inner().expect("memory takes them")
}

/// A spreadsheet would run a cell that starts as a formula does. Where it splits rows at semicolons
/// or tabs, a cell can start after one of those too.
fn as_text(text: &str) -> String {
    let (mut cell, mut is_at_start) = (String::new(), true);
    for letter in text.chars() {
        if is_at_start && "=+-@＝＋－＠".contains(letter) {
            cell.push('\'');
        }
        is_at_start =
            ";\t\r\n".contains(letter) || is_at_start && (letter.is_whitespace() || letter == '"');
        cell.push(letter);
    }
    cell
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_cell_starts_as_a_formula() {
        for (typed, written) in
            [("=1+1", "'=1+1"), (" @a", " '@a"), ("a; -2", "a; '-2"), ("Ana-Maria", "Ana-Maria")]
        {
            assert_eq!(super::as_text(typed), written);
        }
    }
}
