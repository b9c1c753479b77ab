use axum::Json;
use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::form::{self, Purpose};
use super::models::File;
use super::{Id, WithJobs, to_the_end};
use crate::catalogue::jobs::{Jobs, Recipe, Scene, Settings};
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::store::{Job, JobState, Source};

/// It only describes what `form` reads.
#[derive(Serialize, ToSchema)]
pub struct NewJob {
    /// The scene file.
    scene: File,
    /// Each file that the scene needs, with its path from the scene as its `filename`.
    files: Vec<File>,
    #[serde(flatten)]
    #[schema(inline)]
    settings: Settings,
}

/// List the jobs, newest first
#[utoipa::path(get, path = "/api/v1/jobs", responses((status = OK, body = [Job])))]
pub async fn list_jobs(WithJobs(jobs): WithJobs) -> Result<Json<Vec<Job>>, Problem> {
    Ok(Json(jobs.store.jobs().await?))
}

/// Upload a scene with its files, and queue a job that builds their model
#[utoipa::path(
    post,
    path = "/api/v1/jobs",
    request_body(content = NewJob, content_type = "multipart/form-data"),
    responses(
        (status = ACCEPTED, description = "The job is on disk, and will survive a crash", body = Job),
        (status = "4XX", description = "A bad form, or past a limit", body = Problem, content_type = PROBLEM_JSON),
        (status = INSUFFICIENT_STORAGE, body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn submit_job(
    WithJobs(jobs): WithJobs,
    request: Request,
) -> Result<impl IntoResponse, Problem> {
    let form = form::receive(&jobs, request, Purpose::Job).await?;
    let no_scene = || form::unusable("the form has no `scene` part; send the scene file as one");
    let recipe = recipe(Scene::File(form.scene.ok_or_else(no_scene)?), form.settings)?;
    Ok(accepted(to_the_end(async move { jobs.submit(form.files, recipe).await }).await?))
}

pub fn recipe(scene: Scene, settings: Settings) -> Result<Recipe, Problem> {
    settings.options().map_err(form::unusable)?;
    Ok(Recipe { scene, settings })
}

pub fn accepted(job: Job) -> impl IntoResponse {
    (StatusCode::ACCEPTED, [(header::LOCATION, format!("/api/v1/jobs/{}", job.id))], Json(job))
}

/// Follow a job
#[utoipa::path(
    get,
    path = "/api/v1/jobs/{id}",
    params(("id" = String, Path)),
    responses((status = OK, body = Job), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn get_job(WithJobs(jobs): WithJobs, id: Id) -> Result<Json<Job>, Problem> {
    Ok(Json(find(&jobs, &id?).await?))
}

/// Give a job's scene and form, and the upload that was kept for it
#[utoipa::path(
    get,
    path = "/api/v1/jobs/{id}/source",
    params(("id" = String, Path)),
    responses((status = OK, body = Source), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn get_job_source(WithJobs(jobs): WithJobs, id: Id) -> Result<Json<Source>, Problem> {
    Ok(Json(jobs.store.source(&find(&jobs, &id?).await?.id).await?))
}

/// Cancel a job, and delete its upload unless that is kept
#[utoipa::path(
    post,
    path = "/api/v1/jobs/{id}/cancel",
    params(("id" = String, Path)),
    responses(
        (status = OK, body = Job),
        (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON),
        (status = CONFLICT, description = "It has already succeeded or failed", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn cancel_job(WithJobs(jobs): WithJobs, id: Id) -> Result<Json<Job>, Problem> {
    let (id, store) = (id?.0, jobs.store.clone());
    let id = to_the_end(async move { store.cancel_job(&id).await.map(|()| id) }).await?;
    let job = find(&jobs, &id).await?;
    if job.state != JobState::Cancelled {
        return Err(Problem::new(StatusCode::CONFLICT, "this job has already ended"));
    }
    Ok(Json(job))
}

/// Cancel a job if it has not ended, and take it off the list; its model stays
#[utoipa::path(
    delete,
    path = "/api/v1/jobs/{id}",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn delete_job(WithJobs(jobs): WithJobs, id: Id) -> Result<StatusCode, Problem> {
    let id = id?.0;
    to_the_end(async move {
        jobs.store.cancel_job(&id).await?;
        jobs.store
            .forget_job(&id)
            .await?
            .then_some(StatusCode::NO_CONTENT)
            .ok_or_else(|| missing(&id))
    })
    .await
}

async fn find(jobs: &Jobs, id: &str) -> Result<Job, Problem> {
    jobs.store.job(id).await?.ok_or_else(|| missing(id))
}

fn missing(id: &str) -> Problem {
    Problem::new(StatusCode::NOT_FOUND, format!("there is no job {id:?}; /api/v1/jobs lists them"))
}
