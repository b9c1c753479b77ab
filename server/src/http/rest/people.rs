//! One trainee: their own page, their name and their link.

use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::courses::{Described, describe, revoking};
use super::form::unusable;
use super::{Id, JsonBody, WithJobs};
use crate::access::{Grant, Keys, person_with_id, rules};
use crate::courses::{CourseError, Standing, check_email, check_person_name, standings};
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::store::{AttemptFilter, Course, Person, Store, StoreError, now_ms};

/// An exercise's fault may quote its file, and so its answer.
const FAULTY: &str = "it cannot be practised just now: tell your instructor";

#[derive(Serialize, ToSchema)]
pub struct Trainee {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    pub name: String,
    pub email: Option<String>,
    /// The attempts that are stored under this name are theirs too.
    pub earlier_name: Option<String>,
    /// The path of their link, with its token. There is none while it is revoked.
    pub page: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Progress {
    #[serde(flatten)]
    trainee: Trainee,
    courses: Vec<OwnCourse>,
}

#[derive(Serialize, ToSchema)]
pub struct OwnCourse {
    #[serde(flatten)]
    course: Course,
    assignments: Vec<OwnAssignment>,
}

#[derive(Serialize, ToSchema)]
pub struct OwnAssignment {
    #[serde(flatten)]
    assignment: Described,
    standing: Standing,
    /// They have a session for it, or a place in the queue.
    booked: bool,
}

/// What is absent stays, and what is empty is removed.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PersonChange {
    name: Option<String>,
    email: Option<String>,
    earlier_name: Option<String>,
}

impl Trainee {
    pub fn with_link(
        keys: &Keys,
        Person { id, name, email, earlier_name, link_id }: Person,
    ) -> Self {
        let page = || format!("/course#token={}", keys.sign(&Grant::of_link(&id, &link_id)));
        let page = (!keys.is_revoked(&link_id)).then(page);
        Self { id: Some(id), name, email, earlier_name, page }
    }
}

/// Give a trainee's courses, and how they stand with each assignment
#[utoipa::path(get, path = "/api/v1/people/{id}", params(("id" = String, Path)), responses((status = OK, body = Progress)))]
pub async fn get_person(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<Json<Progress>, Problem> {
    let (store, id, is_staff) = (hub.node.catalogue.store()?, id?.0, rules::runs_courses(&grant));
    if !is_staff && grant.person_id.as_ref() != Some(&id) {
        return Err(CourseError::missing("person", &id).into());
    }
    let (person, library) = (find(store, &id).await?, hub.node.trainer.library().await?);
    let booking = store.booking(&id).await?;
    let mut courses = Vec::new();
    for course in store.courses_of(&id).await? {
        let assignments = store.assignments(&course.id).await?;
        let standings = standings(&assignments, &store.tries(&course.id, &id).await?, now_ms());
        let own = |(mut described, standing): (Described, _)| {
            // The experts may be classmates.
            described.assignment.calibration.take_if(|_| !is_staff);
            described.problem =
                described.problem.map(|problem| if is_staff { problem } else { FAULTY.to_owned() });
            let booked =
                booking.as_ref().is_some_and(|own| own.assignment_id == described.assignment.id);
            OwnAssignment { assignment: described, standing, booked }
        };
        let described = describe(&hub, &library, assignments).await?;
        courses.push(OwnCourse {
            course,
            assignments: described.into_iter().zip(standings).map(own).collect(),
        });
    }
    let mut trainee = Trainee::with_link(&hub.keys, person);
    trainee.page.take_if(|_| !is_staff);
    Ok(Json(Progress { trainee, courses }))
}

/// Change a trainee's name or address, or give them the attempts that are stored under a name
#[utoipa::path(put, path = "/api/v1/people/{id}", params(("id" = String, Path)), request_body = PersonChange, responses((status = NO_CONTENT)))]
pub async fn change_person(
    WithJobs(jobs): WithJobs,
    id: Id,
    JsonBody(change): JsonBody<PersonChange>,
) -> Result<StatusCode, Problem> {
    let old = find(&jobs.store, &id?).await?;
    let earlier = |typed: String| match typed.trim() {
        "" => Ok(None),
        name => crate::access::check_name(name).map(|()| Some(name.to_owned())),
    };
    let person = Person {
        name: change
            .name
            .map_or(Ok(old.name), |name| check_person_name(&name))
            .map_err(unusable)?,
        email: change.email.map_or(Ok(old.email), |email| check_email(&email)).map_err(unusable)?,
        earlier_name: change
            .earlier_name
            .map_or(Ok(old.earlier_name), earlier)
            .map_err(unusable)?,
        ..old
    };
    match jobs.store.change_person(&person).await {
        Err(error) if error.is_overtaken() => {
            Err(Problem::conflict("another trainee has this address, or this earlier name"))
        }
        outcome => Ok(outcome.map(|()| StatusCode::NO_CONTENT)?),
    }
}

/// Delete a trainee, with their link and all the attempts that they made by it
#[utoipa::path(delete, path = "/api/v1/people/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_person(State(hub): State<Arc<Hub>>, id: Id) -> Result<StatusCode, Problem> {
    let store = hub.node.catalogue.store()?.clone();
    let person = find(&store, &id?).await?;
    if store.booking(&person.id).await?.is_some() {
        return Err(Problem::conflict(
            "they are practising; revoke their link, and try again in a minute",
        ));
    }
    let delete = async move {
        store.revoke_token(&person.link_id).await?;
        let own = AttemptFilter {
            persons: Some(vec![person_with_id(&person.id)]),
            ..AttemptFilter::default()
        };
        while let Some(attempt) = store.attempts(&own, 1).await?.pop() {
            store.delete_attempt(&attempt.cursor.attempt_id).await?;
        }
        store.delete_person(&person.id).await
    };
    revoking(hub, delete).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Give a trainee a new link, and revoke the last
#[utoipa::path(post, path = "/api/v1/people/{id}/link", params(("id" = String, Path)), responses((status = CREATED, body = Trainee)))]
pub async fn replace_link(
    State(hub): State<Arc<Hub>>,
    id: Id,
) -> Result<(StatusCode, Json<Trainee>), Problem> {
    let store = hub.node.catalogue.store()?.clone();
    let person = Person {
        link_id: crate::id::random().map_err(StoreError::from)?,
        ..find(&store, &id?).await?
    };
    super::revocations::check_room(&hub)?;
    let Person { id, link_id, .. } = person.clone();
    revoking(hub.clone(), async move { store.replace_link(&id, &link_id).await }).await?;
    Ok((StatusCode::CREATED, Json(Trainee::with_link(&hub.keys, person))))
}

/// Revoke a trainee's link, and end their practice
#[utoipa::path(delete, path = "/api/v1/people/{id}/link", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn revoke_link(State(hub): State<Arc<Hub>>, id: Id) -> Result<StatusCode, Problem> {
    let store = hub.node.catalogue.store()?.clone();
    let person = find(&store, &id?).await?;
    let revoke = async move {
        store.revoke_token(&person.link_id).await?;
        store.cancel_booking(&person.id).await
    };
    revoking(hub, revoke).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn find(store: &Store, id: &str) -> Result<Person, CourseError> {
    store.person(id).await?.ok_or_else(|| CourseError::missing("person", id))
}
