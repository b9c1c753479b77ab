use std::collections::BTreeSet;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::form::unusable;
use super::{Id, JsonBody, WithJobs, to_the_end};
use crate::catalogue::CatalogueError;
use crate::courses::CourseError;
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::limits;
use crate::store::{Assignment, Course, Store, StoreError};
use crate::training::{Library, Shelved};

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewCourse {
    name: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CourseChange {
    name: Option<String>,
    /// All its assignments, in their new order.
    assignment_ids: Option<Vec<String>>,
}

#[derive(Serialize, ToSchema)]
pub struct Syllabus {
    #[serde(flatten)]
    course: Course,
    assignments: Vec<Described>,
}

/// An assignment, with its exercise's words.
#[derive(Serialize, ToSchema)]
pub struct Described {
    #[serde(flatten)]
    pub assignment: Assignment,
    pub title: String,
    brief: String,
    /// Why it cannot be practised now.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

/// List the courses, newest first
#[utoipa::path(get, path = "/api/v1/courses", responses((status = OK, body = [Course])))]
pub async fn list_courses(WithJobs(jobs): WithJobs) -> Result<Json<Vec<Course>>, Problem> {
    Ok(Json(jobs.store.courses().await?))
}

/// Make a course
#[utoipa::path(post, path = "/api/v1/courses", request_body = NewCourse, responses((status = CREATED, body = Course)))]
pub async fn create_course(
    WithJobs(jobs): WithJobs,
    JsonBody(new): JsonBody<NewCourse>,
) -> Result<(StatusCode, Json<Course>), Problem> {
    let course = Course {
        id: crate::id::random().map_err(StoreError::from)?,
        name: checked_name(&new.name)?,
    };
    if jobs.store.courses().await?.len() >= limits::COURSES {
        return Err(Problem::conflict(format!(
            "the server keeps at most {} courses; delete one",
            limits::COURSES
        )));
    }
    jobs.store.save_course(&course).await?;
    Ok((StatusCode::CREATED, Json(course)))
}

/// Give a course with its assignments
#[utoipa::path(get, path = "/api/v1/courses/{id}", params(("id" = String, Path)), responses((status = OK, body = Syllabus)))]
pub async fn get_course(State(hub): State<Arc<Hub>>, id: Id) -> Result<Json<Syllabus>, Problem> {
    let store = hub.node.catalogue.store()?;
    let (course, library) = (find(store, &id?).await?, hub.node.trainer.library().await?);
    let assignments = describe(&hub, &library, store.assignments(&course.id).await?).await?;
    Ok(Json(Syllabus { course, assignments }))
}

/// Rename a course, or put its assignments in another order
#[utoipa::path(put, path = "/api/v1/courses/{id}", params(("id" = String, Path)), request_body = CourseChange, responses((status = NO_CONTENT)))]
pub async fn change_course(
    WithJobs(jobs): WithJobs,
    id: Id,
    JsonBody(change): JsonBody<CourseChange>,
) -> Result<StatusCode, Problem> {
    let (store, name) = (&jobs.store, change.name.as_deref().map(checked_name).transpose()?);
    let course = find(store, &id?).await?;
    if let Some(ids) = change.assignment_ids {
        let own: BTreeSet<_> =
            store.assignments(&course.id).await?.into_iter().map(|own| own.id).collect();
        if own.len() != ids.len() || own != ids.iter().cloned().collect() {
            return Err(unusable(
                "`assignment_ids` must have each of the course's assignments once",
            ));
        }
        store.order_assignments(&ids).await?;
    }
    if let Some(name) = name {
        store.save_course(&Course { name, ..course }).await?;
    }
    Ok(StatusCode::NO_CONTENT)
}

/// Delete a course and its assignments. Attempts stay, and links that are left with no course are revoked
#[utoipa::path(delete, path = "/api/v1/courses/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_course(State(hub): State<Arc<Hub>>, id: Id) -> Result<StatusCode, Problem> {
    let store = hub.node.catalogue.store()?.clone();
    let course = find(&store, &id?).await?;
    revoking(hub, async move { store.delete_course(&course.id).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

/// Makes a change that may revoke links, and shuts those out at once.
pub async fn revoking<T: Send + 'static>(
    hub: Arc<Hub>,
    change: impl Future<Output = Result<T, StoreError>> + Send + 'static,
) -> Result<T, StoreError> {
    to_the_end(async move {
        let changed = change.await?;
        hub.learn_revocations().await.map(|()| changed)
    })
    .await
}

pub async fn find(store: &Store, id: &str) -> Result<Course, CourseError> {
    store.course(id).await?.ok_or_else(|| CourseError::missing("course", id))
}

pub async fn describe(
    hub: &Hub,
    library: &Library,
    assignments: Vec<Assignment>,
) -> Result<Vec<Described>, CatalogueError> {
    let mut described = Vec::new();
    for assignment in assignments {
        let Shelved { title, brief, problem, .. } = library.describe(&assignment.terms.exercise_id);
        let mut lack = Some("the server has none of its cases".to_owned());
        for id in &assignment.terms.model_ids {
            match hub.node.catalogue.find(id).await {
                Err(CatalogueError::Missing(_)) => continue,
                found => lack = found.map(|_| None)?,
            }
            break;
        }
        described.push(Described { assignment, title, brief, problem: problem.or(lack) });
    }
    Ok(described)
}

/// Refuses to delete what an assignment needs.
pub async fn check_unassigned(
    store: &Store,
    needs: impl Fn(&Assignment) -> bool,
) -> Result<(), Problem> {
    let Some(assignment) = store.all_assignments().await?.into_iter().find(needs) else {
        return Ok(());
    };
    let course = find(store, &assignment.course_id).await?.name;
    Err(Problem::conflict(format!(
        "it is assigned in the course {course:?}; change that assignment first"
    )))
}

fn checked_name(typed: &str) -> Result<String, Problem> {
    let most = limits::COURSE_NAME_CHARACTERS;
    limits::printable_name(typed, most)
        .map(str::to_owned)
        .ok_or_else(|| unusable(format!("a course's name has 1 to {most} printable characters")))
}
