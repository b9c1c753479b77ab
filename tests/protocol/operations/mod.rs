//! The demos' own exercises, as their scripts do them with care and with mistakes.
//!
//! `PALPA_OPERATION_SEEDS=5` adds the slow cases, and has each careful script do so many seeds.

mod box_trainer;
mod cholecystectomy;
mod resection;

use serde_json::Value;

use crate::support::palpa;

/// None unless a long run is asked for.
fn long_run() -> Option<u64> {
    std::env::var("PALPA_OPERATION_SEEDS").ok().map(|count| count.parse().unwrap())
}

fn seeds() -> std::ops::Range<u64> {
    0..long_run().unwrap_or(1)
}

/// One for each exercise and mistake, in that order.
fn reports(demo: &str, seed: u64, exercises: &[&str], mistakes: &[&str]) -> Vec<Value> {
    let mut command = palpa(["demonstrate", demo, "--json", "--seed", &seed.to_string()]);
    command.args(exercises.iter().flat_map(|id| ["--exercise", id]));
    command.args(mistakes.iter().flat_map(|name| ["--mistake", name]));
    let output = command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8(output.stdout).unwrap();
    let report = |line: &str| {
        let shown: Value = serde_json::from_str(line).unwrap();
        assert!(shown["script_error"].is_null(), "seed {seed}: {}", shown["script_error"]);
        shown["report"].clone()
    };
    let reports: Vec<Value> = printed.lines().map(report).collect();
    assert_eq!(reports.len(), exercises.len() * mistakes.len().max(1));
    reports
}

/// Gives each one's outcomes.
fn pass(demo: &str, seed: u64, exercises: &[&str]) -> Vec<Value> {
    let outcomes = |(report, id): (Value, &&str)| {
        assert_eq!(
            report["verdict"], "It was carried through, with no error.",
            "{id}, seed {seed}"
        );
        assert_eq!(report["outcome"], "passed");
        report["outcomes"].clone()
    };
    reports(demo, seed, exercises, &[]).into_iter().zip(exercises).map(outcomes).collect()
}

/// Each mistake has its outcome, and words of its verdict.
fn fail(demo: &str, exercise: &str, mistakes: &[[&str; 3]]) {
    let names: Vec<&str> = mistakes.iter().map(|mistake| mistake[0]).collect();
    for (report, [name, outcome, words]) in
        reports(demo, 0, &[exercise], &names).iter().zip(mistakes)
    {
        let verdict = report["verdict"].as_str().unwrap();
        assert!(
            verdict.contains(words) && report["outcome"] == *outcome,
            "{name}: {}, {verdict}",
            report["outcome"]
        );
    }
}

fn do_nothing(demo: &str, exercises: &[&str]) {
    for report in reports(demo, 0, exercises, &["nothing"]) {
        assert!(report["verdict"].as_str().unwrap().starts_with("Nothing was done."), "{report}");
        assert_eq!(report["score"], 0.0);
    }
}
