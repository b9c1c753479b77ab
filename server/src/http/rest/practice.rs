use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::form::unusable;
use super::{JsonBody, to_the_end};
use crate::access::Grant;
use crate::courses::CourseError;
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::practice::Place;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Wish {
    assignment_id: String,
}

/// It has a session, or else a place in the queue.
#[derive(Serialize, ToSchema)]
pub struct Admission {
    session_id: Option<String>,
    /// From one.
    place: Option<usize>,
    /// For `start_attempt`.
    exercise_id: String,
}

#[derive(Serialize, ToSchema)]
pub struct Practising {
    person_id: String,
    name: String,
    course_id: String,
    assignment_id: String,
    title: String,
    /// None while they wait.
    session_id: Option<String>,
    since_unix_ms: i64,
    in_attempt: bool,
}

/// List who practises now and who waits, in the order in which they asked
#[utoipa::path(get, path = "/api/v1/practice", responses((status = OK, body = [Practising])))]
pub async fn list_practice(State(hub): State<Arc<Hub>>) -> Result<Json<Vec<Practising>>, Problem> {
    let (store, library) = (hub.node.catalogue.store()?, hub.node.trainer.library().await?);
    let (busy, mut all) = (store.busy_sessions().await?, Vec::new());
    for booking in store.bookings().await? {
        let (person, assignment) = (
            store.person(&booking.person_id).await?,
            store.assignment(&booking.assignment_id).await?,
        );
        all.extend(person.zip(assignment).map(|(person, assignment)| Practising {
            person_id: person.id,
            name: person.name,
            title: library.describe(&assignment.terms.exercise_id).title,
            course_id: assignment.course_id,
            assignment_id: assignment.id,
            in_attempt: booking.session_id.as_ref().is_some_and(|id| busy.contains(id)),
            since_unix_ms: booking.asked_ms.max(booking.admitted_ms),
            session_id: booking.session_id,
        }));
    }
    Ok(Json(all))
}

/// Ask for a private session, before each attempt. While the server is full, ask again every few seconds
#[utoipa::path(
    post,
    path = "/api/v1/practice",
    request_body = Wish,
    responses((status = OK, body = Admission), (status = ACCEPTED, description = "The server is full", body = Admission)),
)]
pub async fn ask_to_practise(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
    JsonBody(Wish { assignment_id: id }): JsonBody<Wish>,
) -> Result<(StatusCode, Json<Admission>), Problem> {
    let person_id = own_person(grant)?;
    let assignment = hub.node.catalogue.store()?.assignment(&id).await?;
    let exercise_id =
        assignment.ok_or_else(|| CourseError::missing("assignment", &id))?.terms.exercise_id;
    let (status, session_id, place) =
        match to_the_end(async move { hub.practice_desk()?.ask(&person_id, &id).await }).await? {
            Place::Session(id) => (StatusCode::OK, Some(id), None),
            Place::Queue(place) => (StatusCode::ACCEPTED, None, Some(place)),
        };
    Ok((status, Json(Admission { session_id, place, exercise_id })))
}

/// End one's practice session, or leave the queue
#[utoipa::path(delete, path = "/api/v1/practice", responses((status = NO_CONTENT)))]
pub async fn leave_practice(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
) -> Result<StatusCode, Problem> {
    let person_id = own_person(grant)?;
    to_the_end(async move { hub.practice_desk()?.leave(&person_id).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

fn own_person(grant: Grant) -> Result<String, Problem> {
    grant.person_id.ok_or_else(|| unusable("practice needs a trainee's own link, from a course"))
}
