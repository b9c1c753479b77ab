//! Whether an assignment can be done as it is set.

use std::collections::BTreeSet;
use std::sync::Arc;

use tokio::task::block_in_place;

use super::error::CourseError;
use crate::catalogue::{Catalogue, CatalogueError};
use crate::limits;
use crate::store::{Level, Terms};
use crate::training::{Library, check_fit};

/// The years 2000 to 2200. A time in seconds falls before them.
const DUE_UNIX_MS: std::ops::Range<i64> = 946_684_800_000..7_258_118_400_000;

/// The cases in `checked` are known to suit the exercise, and are not loaded again.
pub async fn check_terms(
    terms: &Terms,
    checked: &[String],
    catalogue: &Catalogue,
    library: &Library,
) -> Result<(), CourseError> {
    let Terms { exercise_id, model_ids, due_unix_ms, level: Level { score, passes, .. }, .. } =
        terms;
    let (most_passes, most_cases) = (limits::PASSES_FOR_A_LEVEL, limits::CASES_PER_ASSIGNMENT);
    let refuse = |why| Err(CourseError::Invalid(why));
    if *score > 100 || !(1..=most_passes).contains(passes) {
        return refuse(format!("a level has a score from 0 to 100, and 1 to {most_passes} passes"));
    } else if due_unix_ms.is_some_and(|due| !DUE_UNIX_MS.contains(&due)) {
        return refuse(
            "the due date must lie in the years 2000 to 2199, in milliseconds of Unix time".into(),
        );
    } else if !(1..=most_cases).contains(&model_ids.len())
        || BTreeSet::from_iter(model_ids).len() < model_ids.len()
    {
        return refuse(format!(
            "an assignment needs 1 to {most_cases} different models as its cases"
        ));
    }
    library.text(exercise_id)?;
    for id in model_ids.iter().filter(|id| !checked.contains(id)) {
        let model = match catalogue.open(id, Arc::clone).await {
            Err(missing @ CatalogueError::Missing(_)) => return refuse(missing.to_string()),
            opened => opened?,
        };
        let name = model.name();
        if let Err(error) = block_in_place(|| check_fit(library, exercise_id, model)) {
            return refuse(format!("on the model {name:?}, {error}"));
        }
    }
    Ok(())
}
