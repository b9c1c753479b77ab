//! Reports as a table for spreadsheets.

use std::collections::BTreeSet;

use super::metrics::Metric;
use super::report::Report;

/// With a byte-order mark, without which Excel misreads names.
pub fn to_csv(reports: &[Report]) -> Vec<u8> {
    let mut table = csv::WriterBuilder::new()
        .terminator(csv::Terminator::CRLF)
        .from_writer("\u{feff}".as_bytes().to_vec());
    let headings = ["id", "started_utc", "name", "exercise", "model", "outcome", "result", "score"];
    // These columns are only there if some report has them.
    let has_steps = reports.iter().any(|report| !report.steps.is_empty());
    let outcomes: BTreeSet<&Metric> = reports.iter().flat_map(|at| at.outcomes.keys()).collect();
    let mut rows = vec![
        headings
            .map(String::from)
            .into_iter()
            .chain(Metric::MOTION.map(Metric::key))
            .chain(has_steps.then(|| "verdict".to_owned()))
            .chain(outcomes.iter().map(|metric| metric.key()))
            .collect::<Vec<_>>(),
    ];
    for report in reports {
        let started = chrono::DateTime::from_timestamp_millis(report.started_unix_ms)
            .unwrap_or_default()
            .naive_utc();
        let outcome = report.outcome.key();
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
        let cell = |number: f64| format!("{number:.4}");
        rows.push(
            texts
                .map(|text| as_text(text))
                .into_iter()
                .chain(numbers.map(cell))
                .chain(has_steps.then(|| as_text(&report.verdict)))
                .chain(
                    outcomes
                        .iter()
                        .map(|key| report.outcomes.get(key).copied().map(cell).unwrap_or_default()),
                )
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
