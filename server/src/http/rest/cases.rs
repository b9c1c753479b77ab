//! Models that leave this server and that come to it, alone or as cases.

use std::sync::Arc;

use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::downloads::download;
use super::form::{self, Purpose};
use super::models::File;
use super::{Asked, Id, WithJobs, export, jobs, to_the_end};
use crate::catalogue::jobs::{Scene, Settings};
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::hub::Hub;
use crate::parcel::{self, Wrapping};
use crate::store::Job;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Contents {
    /// Include the patient's scan, if the model holds one.
    #[serde(default)]
    scan: bool,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes what `form` reads")]
pub struct NewCase {
    /// One `.palpacase` or `.palpa`.
    files: File,
}

/// Download a model's file, without the patient's scan unless that is asked for
#[utoipa::path(
    get,
    path = "/api/v1/models/{id}/file",
    params(("id" = String, Path), Contents),
    responses(
        (status = OK, body = File, content_type = "application/octet-stream"),
        (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn download_model(
    State(hub): State<Arc<Hub>>,
    id: Id,
    contents: Asked<Contents>,
) -> Result<Response, Problem> {
    send(hub, id?.0, Wrapping::Plain, contents?.scan).await
}

/// Download a model with its exercises, scene and form, without the patient's scan unless that is asked for
#[utoipa::path(
    get,
    path = "/api/v1/models/{id}/case",
    params(("id" = String, Path), Contents),
    responses(
        (status = OK, body = File, content_type = "application/octet-stream"),
        (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn download_case(
    State(hub): State<Arc<Hub>>,
    id: Id,
    contents: Asked<Contents>,
) -> Result<Response, Problem> {
    send(hub, id?.0, Wrapping::Case, contents?.scan).await
}

async fn send(
    hub: Arc<Hub>,
    id: String,
    wrapping: Wrapping,
    with_scan: bool,
) -> Result<Response, Problem> {
    let (node, entry) = (hub.node.clone(), hub.node.catalogue.find(&id).await?);
    let is_as_stored = parcel::is_as_stored(&entry, wrapping, with_scan);
    let pack = async move {
        let library = node.trainer.library().await?;
        parcel::pack(&node.catalogue, &library, &entry, wrapping, with_scan).await
    };
    // One that must be loaded takes its turn, as each holds a model in memory.
    let parcel = match is_as_stored {
        true => pack.await?,
        false => export(&hub, async { Some(pack.await) }).await?.1?,
    };
    download(&parcel.path, &parcel.name, &wrapping.ending()).await
}

/// Upload a case or a model, and queue a job that checks it and puts it in the catalogue
#[utoipa::path(
    post,
    path = "/api/v1/cases",
    request_body(content = NewCase, content_type = "multipart/form-data"),
    responses(
        (status = ACCEPTED, body = Job),
        (status = "4XX", description = "A bad form, or past a limit", body = Problem, content_type = PROBLEM_JSON),
        (status = INSUFFICIENT_STORAGE, body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn upload_case(
    WithJobs(jobs): WithJobs,
    request: Request,
) -> Result<impl IntoResponse, Problem> {
    let form = form::receive(&jobs, request, Purpose::Case).await?;
    let recipe = jobs::recipe(Scene::Built(form.scene.unwrap_or_default()), Settings::default())?;
    Ok(jobs::accepted(to_the_end(async move { jobs.submit(form.files, recipe).await }).await?))
}
