//! Thresholds from the attempts of a school's own experts.

use std::collections::BTreeSet;

use super::error::CourseError;
use crate::limits;
use crate::store::{AttemptFilter, Calibration, Store, TryResult};
use crate::training::{Library, Metric, Report};

pub async fn calibrate(
    store: &Store,
    library: &Library,
    exercise_id: &str,
    attempt_ids: Vec<String>,
) -> Result<Calibration, CourseError> {
    let (attempt_ids, most) = (BTreeSet::from_iter(attempt_ids), limits::EXPERT_ATTEMPTS);
    let (usual, mut reports) = (library.thresholds(exercise_id)?, Vec::new());
    if !(2..=most).contains(&attempt_ids.len()) {
        return Err(CourseError::Invalid(format!("choose 2 to {most} attempts")));
    } else if usual.is_empty() {
        let cure = "the exercise scores no figure: name some under [thresholds] in its file";
        return Err(CourseError::Invalid(cure.to_owned()));
    }
    for id in &attempt_ids {
        let filter = AttemptFilter { id: Some(id.clone()), ..AttemptFilter::default() };
        let stored = store.attempts(&filter, 1).await?.pop();
        let report = stored.and_then(|stored| serde_json::from_str::<Report>(&stored.report).ok());
        reports.push(report.filter(|report| is_model(report, exercise_id)).ok_or_else(|| {
            CourseError::Invalid(format!(
                "the attempt {id:.64} is not one in which a person passed this exercise unassisted"
            ))
        })?);
    }
    let threshold = |(metric, usual): (Metric, [f64; 2])| {
        let values: Vec<f64> = reports.iter().filter_map(|report| report.figure(metric)).collect();
        (metric.key(), threshold(&values, usual))
    };
    Ok(Calibration {
        thresholds: usual.into_iter().map(threshold).collect(),
        attempt_ids: Vec::from_iter(attempt_ids),
    })
}

fn is_model(report: &Report, exercise_id: &str) -> bool {
    report.exercise_id == exercise_id
        && report.as_try().0 == TryResult::Passed
        && !report.demonstration
}

/// Full marks begin one sample standard deviation on the worse side of the experts' mean. No marks
/// stay where they were, but at least half the usual span from there.
fn threshold(values: &[f64], usual @ [good, poor]: [f64; 2]) -> [f64; 2] {
    let (count, worse) = (values.len() as f64, (poor - good).signum());
    if values.len() < 2 {
        return usual;
    }
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let full = mean + worse * variance.sqrt();
    [full, full + worse * (worse * (poor - full)).max((poor - good).abs() / 2.0)]
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_threshold_follows_the_experts_whichever_way_is_better() {
        for (values, usual, expected) in [
            (&[40.0, 50.0, 60.0][..], [30.0, 120.0], [60.0, 120.0]),
            (&[190.0, 200.0, 210.0], [30.0, 120.0], [210.0, 255.0]),
            (&[9.0, 10.0, 11.0], [8.0, 1.0], [9.0, 1.0]),
            (&[0.0, 0.0], [0.0, 5.0], [0.0, 5.0]),
            (&[3.0], [8.0, 1.0], [8.0, 1.0]),
        ] {
            assert_eq!(super::threshold(values, usual), expected);
        }
    }
}
