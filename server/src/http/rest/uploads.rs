//! For files that have no scene yet: stage them, survey them, and build from the edited draft.

use axum::Json;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use palpa_scene::{Case, Draft};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::form::{self, Purpose};
use super::models::File;
use super::{Id, JsonBody, WithJobs, jobs, to_the_end};
use crate::catalogue::jobs::task::Survey;
use crate::catalogue::jobs::{JobError, Jobs, Scene, Settings};
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::limits;
use crate::store::Job;

#[derive(Serialize, ToSchema)]
pub struct UploadLimits {
    /// Of the whole form.
    bytes: u64,
    files: usize,
}

#[derive(Serialize, ToSchema)]
pub struct Preset {
    name: &'static str,
    young_pa: f64,
    /// Where the figure comes from.
    source: &'static str,
}

#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes what `form` reads")]
pub struct NewUpload {
    files: Vec<File>,
}

#[derive(Serialize, ToSchema)]
pub struct Upload {
    id: String,
    /// It is deleted so long after its last use.
    expires_in_s: u64,
}

#[derive(Serialize, ToSchema)]
pub struct ListedUpload {
    #[serde(flatten)]
    upload: Upload,
    /// Their paths within the upload, in order.
    files: Vec<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DraftJob {
    /// A survey's answer, edited.
    #[schema(value_type = Object, required = false)]
    draft: Option<Draft>,
    /// Or else a layout's, edited. It is the job's `form` too.
    #[schema(value_type = Object, required = false)]
    case: Option<Case>,
    /// Leave the files staged, for a day after their last use, so that they can be built again.
    #[serde(default)]
    keep_files: bool,
    /// Any JSON. It is kept with the job and its model, and never looked into.
    form: Option<serde_json::Value>,
    #[serde(flatten)]
    #[schema(inline)]
    settings: Settings,
}

/// Say how much one upload may have
#[utoipa::path(get, path = "/api/v1/upload-limits", responses((status = OK, body = UploadLimits)))]
pub async fn get_upload_limits(WithJobs(jobs): WithJobs) -> Json<UploadLimits> {
    Json(UploadLimits { bytes: jobs.upload_bytes, files: limits::UPLOAD_FILES })
}

/// List the presets of common tissues
#[utoipa::path(get, path = "/api/v1/presets", responses((status = OK, body = [Preset])))]
pub async fn list_presets() -> Json<Vec<Preset>> {
    let presets = palpa_scene::presets().iter();
    Json(
        presets
            .map(|&palpa_scene::Preset { name, young_pa, source, .. }| Preset {
                name,
                young_pa,
                source,
            })
            .collect(),
    )
}

/// Stage files, to be surveyed
#[utoipa::path(
    post,
    path = "/api/v1/uploads",
    request_body(content = NewUpload, content_type = "multipart/form-data"),
    responses(
        (status = CREATED, body = Upload),
        (status = "4XX", description = "A bad form, or past a limit", body = Problem, content_type = PROBLEM_JSON),
        (status = INSUFFICIENT_STORAGE, body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn stage_upload(
    WithJobs(jobs): WithJobs,
    request: Request,
) -> Result<impl IntoResponse, Problem> {
    let form = form::receive(&jobs, request, Purpose::Staging).await?;
    let id = to_the_end(async move { jobs.stage(form.files).await }).await?;
    Ok((StatusCode::CREATED, Json(Upload { id, expires_in_s: limits::STAGED_TIME.as_secs() })))
}

/// List a staged upload's files
#[utoipa::path(
    get,
    path = "/api/v1/uploads/{id}",
    params(("id" = String, Path)),
    responses((status = OK, body = ListedUpload), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn get_upload(WithJobs(jobs): WithJobs, id: Id) -> Result<Json<ListedUpload>, Problem> {
    let upload = renew(&jobs, id?.0).await?;
    Ok(Json(ListedUpload { files: jobs.file_names(&upload.id).await?, upload }))
}

/// Add files to a staged upload; each replaces any of its name
#[utoipa::path(
    post,
    path = "/api/v1/uploads/{id}/files",
    params(("id" = String, Path)),
    request_body(content = NewUpload, content_type = "multipart/form-data"),
    responses(
        (status = OK, body = ListedUpload),
        (status = "4XX", description = "No such upload, a bad form, or past a limit", body = Problem, content_type = PROBLEM_JSON),
        (status = INSUFFICIENT_STORAGE, body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn add_files(
    WithJobs(jobs): WithJobs,
    id: Id,
    request: Request,
) -> Result<Json<ListedUpload>, Problem> {
    let id = id?.0;
    let form = form::receive(&jobs, request, Purpose::Adding(&id)).await?;
    to_the_end(async move {
        let files = jobs.add_files(&id, form.files).await?;
        Ok(Json(ListedUpload { upload: renew(&jobs, id).await?, files }))
    })
    .await
}

async fn renew(jobs: &Jobs, id: String) -> Result<Upload, JobError> {
    Ok(Upload { expires_in_s: jobs.renew(&id).await?.as_secs(), id })
}

/// Delete staged files
#[utoipa::path(
    delete,
    path = "/api/v1/uploads/{id}",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn discard_upload(WithJobs(jobs): WithJobs, id: Id) -> Result<StatusCode, Problem> {
    let id = id?.0;
    to_the_end(async move {
        let was_staged = jobs.store.discard_staged(&id).await?;
        was_staged.then_some(StatusCode::NO_CONTENT).ok_or(JobError::NoUpload(id).into())
    })
    .await
}

/// Find the tissues in staged files, and draft a scene of them
#[utoipa::path(
    post,
    path = "/api/v1/uploads/{id}/survey",
    params(("id" = String, Path)),
    request_body = Survey,
    responses(
        (status = OK, description = "A draft", body = Object),
        (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON),
        (status = UNPROCESSABLE_ENTITY, description = "The files cannot be used", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn survey_upload(
    WithJobs(jobs): WithJobs,
    id: Id,
    JsonBody(survey): JsonBody<Survey>,
) -> Result<Json<Draft>, Problem> {
    Ok(Json(jobs.survey(&id?, survey).await?))
}

/// Queue a job that builds a draft's model; the job takes over the staged files, unless they are kept
#[utoipa::path(
    post,
    path = "/api/v1/uploads/{id}/job",
    params(("id" = String, Path)),
    request_body = DraftJob,
    responses((status = ACCEPTED, body = Job), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn submit_draft(
    WithJobs(jobs): WithJobs,
    id: Id,
    JsonBody(request): JsonBody<DraftJob, { 2 * limits::DRAFT_BYTES }>,
) -> Result<impl IntoResponse, Problem> {
    let (id, DraftJob { draft, case, keep_files, form, settings }) = (id?.0, request);
    let (scene, form) = match (draft, case) {
        (Some(draft), None) => (draft.to_toml(), form),
        (None, Some(case)) => (case.to_toml(), form.or(serde_json::to_value(case).ok())),
        _ => return Err(form::unusable("give either a `draft` or a `case`")),
    };
    check_size("draft", scene.len())?;
    check_size("form", form.as_ref().map_or(0, |form| form.to_string().len()))?;
    let recipe = jobs::recipe(Scene::Text(scene), settings)?;
    let queued = async move { jobs.submit_staged(&id, recipe, form, keep_files).await };
    Ok(jobs::accepted(to_the_end(queued).await?))
}

fn check_size(key: &str, bytes: usize) -> Result<(), Problem> {
    if bytes <= limits::DRAFT_BYTES {
        return Ok(());
    }
    let detail = format!("`{key}` may have at most {} bytes", limits::DRAFT_BYTES);
    Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail))
}
