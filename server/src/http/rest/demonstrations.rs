use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Id, JsonBody, to_the_end};
use crate::access::{Grant, Role, rules};
use crate::courses::check_turn;
use crate::demonstration::{self, Refusal, Request};
use crate::http::inner::link;
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::hub::Hub;
use crate::store::StoreError;
use crate::training::script_grant;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewDemonstration {
    exercise_id: String,
    /// One of the exercise's `mistakes`, for the script to make.
    mistake: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Demonstration {
    attempt_id: String,
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::Unknown(_) => StatusCode::UNPROCESSABLE_ENTITY,
            Refusal::Unavailable(_) => StatusCode::CONFLICT,
        };
        Self::new(status, refusal.to_string())
    }
}

/// Have a script do an exercise in a session, for all to watch
#[utoipa::path(
    post,
    path = "/api/v1/sessions/{id}/demonstrations",
    params(("id" = String, Path)),
    request_body = NewDemonstration,
    responses(
        (status = ACCEPTED, body = Demonstration),
        (status = FORBIDDEN, description = "It would show a trainee what they must find", body = Problem, content_type = PROBLEM_JSON),
        (status = CONFLICT, description = "An attempt is going on", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn start_demonstration(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
    id: Id,
    JsonBody(asked): JsonBody<NewDemonstration>,
) -> Result<(StatusCode, Json<Demonstration>), Problem> {
    let (session, library) = (hub.directory.find(&id?).await?, hub.node.trainer.library().await?);
    let request = Request::new(&library, &session, &asked.exercise_id, asked.mistake.as_deref())?;
    if request.reveals && !rules::sees_all_tissue(grant.role) {
        let detail = "it would show what this exercise hides, so only an instructor may start it";
        return Err(Problem::new(StatusCode::FORBIDDEN, detail));
    }
    if grant.role < Role::Instructor && hub.directory.describe(&session.id).await?.paused {
        return Err(Problem::new(StatusCode::CONFLICT, "the instructor has paused the session"));
    }
    if let Some(person_id) = &grant.person_id {
        check_turn(hub.node.catalogue.store()?, person_id).await?;
    }
    let link = link(&hub, script_grant(&session.id).map_err(StoreError::from)?);
    let attempt_id = to_the_end(request.begin(link)).await?.attempt_id;
    Ok((StatusCode::ACCEPTED, Json(Demonstration { attempt_id })))
}

/// Stop the demonstration that is going on in a session
#[utoipa::path(delete, path = "/api/v1/sessions/{id}/demonstrations", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn stop_demonstration(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<StatusCode, Problem> {
    let session = hub.directory.find(&id?).await?;
    let link = link(&hub, script_grant(&session.id).map_err(StoreError::from)?);
    demonstration::stop(link).await?;
    Ok(StatusCode::NO_CONTENT)
}
