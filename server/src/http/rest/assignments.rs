use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;

use super::form::unusable;
use super::{Id, JsonBody, WithJobs};
use crate::courses::{self, CourseError, check_terms};
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::limits;
use crate::store::{Assignment, Calibration, Store, StoreError, Terms};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Experts {
    /// Passed attempts at the assignment's exercise.
    attempt_ids: Vec<String>,
}

/// Assign an exercise, after the course's others
#[utoipa::path(post, path = "/api/v1/courses/{id}/assignments", params(("id" = String, Path)), request_body = Terms, responses((status = CREATED, body = Assignment)))]
pub async fn create_assignment(
    State(hub): State<Arc<Hub>>,
    id: Id,
    JsonBody(terms): JsonBody<Terms>,
) -> Result<(StatusCode, Json<Assignment>), Problem> {
    let (store, most) = (hub.node.catalogue.store()?, limits::ASSIGNMENTS_PER_COURSE);
    let course_id = super::courses::find(store, &id?).await?.id;
    if store.assignments(&course_id).await?.len() >= most {
        return Err(Problem::conflict(format!("a course has at most {most} assignments")));
    }
    check_terms(&terms, &[], &hub.node.catalogue, &hub.node.trainer.library().await?).await?;
    let assignment = Assignment {
        id: crate::id::random().map_err(StoreError::from)?,
        course_id,
        terms,
        calibration: None,
    };
    store.save_assignment(&assignment).await?;
    Ok((StatusCode::CREATED, Json(assignment)))
}

/// Change an assignment's cases, date or level. Its exercise stays
#[utoipa::path(put, path = "/api/v1/assignments/{id}", params(("id" = String, Path)), request_body = Terms, responses((status = OK, body = Assignment)))]
pub async fn change_assignment(
    State(hub): State<Arc<Hub>>,
    id: Id,
    JsonBody(terms): JsonBody<Terms>,
) -> Result<Json<Assignment>, Problem> {
    let store = hub.node.catalogue.store()?;
    let old = find(store, &id?).await?;
    if terms.exercise_id != old.terms.exercise_id {
        return Err(unusable(
            "an assignment keeps its exercise, since attempts count for it: add another",
        ));
    }
    check_terms(
        &terms,
        &old.terms.model_ids,
        &hub.node.catalogue,
        &hub.node.trainer.library().await?,
    )
    .await?;
    let assignment = Assignment { terms, ..old };
    store.save_assignment(&assignment).await?;
    Ok(Json(assignment))
}

/// Delete an assignment. The attempts at it stay
#[utoipa::path(delete, path = "/api/v1/assignments/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_assignment(WithJobs(jobs): WithJobs, id: Id) -> Result<StatusCode, Problem> {
    jobs.store.delete_assignment(&find(&jobs.store, &id?).await?.id).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Set an assignment's thresholds from experts' attempts. Earlier attempts keep their scores
#[utoipa::path(put, path = "/api/v1/assignments/{id}/calibration", params(("id" = String, Path)), request_body = Experts, responses((status = OK, body = Calibration)))]
pub async fn calibrate(
    State(hub): State<Arc<Hub>>,
    id: Id,
    JsonBody(experts): JsonBody<Experts>,
) -> Result<Json<Calibration>, Problem> {
    let (store, library) = (hub.node.catalogue.store()?, hub.node.trainer.library().await?);
    let old = find(store, &id?).await?;
    let calibration =
        courses::calibrate(store, &library, &old.terms.exercise_id, experts.attempt_ids).await?;
    store.save_assignment(&Assignment { calibration: Some(calibration.clone()), ..old }).await?;
    Ok(Json(calibration))
}

/// Go back to the exercise's own thresholds
#[utoipa::path(delete, path = "/api/v1/assignments/{id}/calibration", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_calibration(WithJobs(jobs): WithJobs, id: Id) -> Result<StatusCode, Problem> {
    let old = find(&jobs.store, &id?).await?;
    jobs.store.save_assignment(&Assignment { calibration: None, ..old }).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn find(store: &Store, id: &str) -> Result<Assignment, CourseError> {
    store.assignment(id).await?.ok_or_else(|| CourseError::missing("assignment", id))
}
