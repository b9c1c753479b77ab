use axum::Json;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use palpa_scene::Demo;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::jobs::recipe;
use super::{Id, JsonBody, WithJobs, to_the_end};
use crate::building::Measuring;
use crate::catalogue::jobs::{Scene, Settings};
use crate::http::problem::Problem;
use crate::store::{Job, StoreError};

#[derive(Serialize, ToSchema)]
pub struct OfferedDemo {
    name: &'static str,
    summary: &'static str,
    /// Whether a seed varies it.
    seeded: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Case {
    /// The same seed always gives the same case. Without one, it is a fresh case.
    seed: Option<u64>,
}

#[derive(Serialize, ToSchema)]
pub struct CaseJob {
    #[serde(flatten)]
    job: Job,
    seed: u64,
}

fn offered() -> impl Iterator<Item = &'static Demo> {
    Demo::operations().chain(Demo::named("abdomen"))
}

/// List the built-in scenes that can be built on request
#[utoipa::path(get, path = "/api/v1/demos", responses((status = OK, body = [OfferedDemo])))]
pub async fn list_demos() -> Json<Vec<OfferedDemo>> {
    let describe = |demo: &Demo| OfferedDemo {
        name: demo.name,
        summary: demo.summary,
        seeded: demo.is_operation(),
    };
    Json(offered().map(describe).collect())
}

/// Queue a job that builds a case of one, by its name
#[utoipa::path(post, path = "/api/v1/demos/{id}/jobs", params(("id" = String, Path)), request_body = Case, responses((status = ACCEPTED, body = CaseJob)))]
pub async fn build_demo(
    WithJobs(jobs): WithJobs,
    id: Id,
    JsonBody(case): JsonBody<Case>,
) -> Result<impl IntoResponse, Problem> {
    let name = id?.0;
    let demo = offered().find(|demo| demo.name == name).ok_or_else(|| {
        Problem::new(
            StatusCode::NOT_FOUND,
            format!("there is no demo {name:?}; /api/v1/demos lists them"),
        )
    })?;
    let seed = case.seed.map_or_else(crate::id::seed, Ok).map_err(StoreError::from)?;
    let settings = Settings {
        unknowns: Some(demo.unknowns),
        method: Some(demo.method.to_owned()),
        // Someone is waiting for it.
        accuracy: Some(Measuring::Never),
        ..Settings::default()
    };
    let (recipe, no_files) = (recipe(Scene::Demo { name, seed }, settings)?, jobs.store.scratch()?);
    let job = to_the_end(async move { jobs.submit(no_files, recipe).await }).await?;
    let location = [(header::LOCATION, format!("/api/v1/jobs/{}", job.id))];
    Ok((StatusCode::ACCEPTED, location, Json(CaseJob { job, seed })))
}
