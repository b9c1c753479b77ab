//! Reports as a table for spreadsheets.

use std::collections::BTreeSet;

use super::metrics::Metric;
use super::report::Report;
use crate::access::id_of_person;
use crate::spreadsheet::{self, Cell};
use crate::store::{Comment, Goals};

/// The columns that are only there if some report has them.
pub struct Columns {
    has_steps: bool,
    outcomes: BTreeSet<Metric>,
    has_course: bool,
}

impl Columns {
    pub fn of(reports: &[Report]) -> Self {
        let is_of_course = |report: &Report| {
            report.assignment_id.is_some()
                || report.assisted
                || report.rating.is_some()
                || !report.comments.is_empty()
        };
        Self {
            has_steps: reports.iter().any(|report| !report.steps.is_empty()),
            outcomes: reports.iter().flat_map(|report| report.outcomes.keys().copied()).collect(),
            has_course: reports.iter().any(is_of_course),
        }
    }

    /// For a table whose later reports are not known yet.
    pub fn all() -> Self {
        let outcomes = Metric::RUNNING.into_iter().chain(Metric::HANDS.into_iter().flatten());
        Self { has_steps: true, outcomes: outcomes.collect(), has_course: true }
    }

    pub fn table(&self, reports: &[Report]) -> Vec<u8> {
        let motion = Metric::MOTION.map(Metric::key);
        let outcomes: Vec<_> = self.outcomes.iter().map(|metric| metric.key()).collect();
        let mut headings =
            vec!["id", "started_utc", "name", "exercise", "model", "outcome", "result", "score"];
        headings
            .extend(motion.iter().map(String::as_str).chain(self.has_steps.then_some("verdict")));
        headings.extend(outcomes.iter().map(String::as_str));
        if self.has_course {
            headings
                .extend(["person_id", "assignment_id", "assisted"].into_iter().chain(Goals::KEYS));
            headings.extend(["rated_by", "comments"]);
        }
        spreadsheet::table(&headings, reports.iter().map(|report| self.row(report)))
    }

    /// To follow [`Self::table`].
    pub fn lines(&self, reports: &[Report]) -> Vec<u8> {
        spreadsheet::lines(reports.iter().map(|report| self.row(report)))
    }

    fn row(&self, report: &Report) -> Vec<Cell> {
        let Report { id, name, title, model_name, result, rating, .. } = report;
        let figure = |&metric: &Metric| Cell::of(report.figure(metric), Cell::Number);
        let mut row = vec![id.as_str().into(), Cell::Time(report.started_unix_ms)];
        row.extend(
            [name, title, model_name, &report.outcome.key(), result]
                .map(|text| text.as_str().into()),
        );
        row.push(Cell::Number(report.score));
        row.extend(Metric::MOTION.iter().map(figure));
        row.extend(self.has_steps.then(|| report.verdict.as_str().into()));
        row.extend(self.outcomes.iter().map(figure));
        if self.has_course {
            let assisted = report.assisted.then_some("yes");
            let labels = [id_of_person(&report.person), report.assignment_id.as_deref(), assisted];
            row.extend(labels.map(|text| Cell::of(text, Cell::from)));
            row.extend((0..Goals::KEYS.len()).map(|scale| {
                Cell::of(rating.as_ref(), |rating| Cell::Count(rating.goals.points()[scale].into()))
            }));
            row.push(Cell::of(rating.as_ref(), |rating| rating.author.as_str().into()));
            row.push(Cell::Text(
                report.comments.iter().map(comment).collect::<Vec<_>>().join("\n"),
            ));
        }
        row
    }
}

fn comment(Comment { at_s, text, author, .. }: &Comment) -> String {
    let signature = if author.is_empty() { String::new() } else { format!(" ({author})") };
    format!("At {at_s:.1} s{signature}: {text}")
}
