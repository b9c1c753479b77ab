//! For the case builder: the anatomy of staged files, and what a case of them would be like.

use axum::Json;
use palpa_scene::Case;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Id, JsonBody, WithJobs};
use crate::catalogue::jobs::casework::{CaseCheck, CheckWish, Layout, LayoutWish};
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::limits;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct OfCase {
    /// A layout's, edited.
    #[schema(value_type = Object)]
    case: Box<Case>,
}

#[derive(Serialize, ToSchema)]
pub struct CaseScene {
    /// The text of a scene file.
    scene: String,
}

/// Make a case of staged files, and give the shape of each of its parts
#[utoipa::path(
    post,
    path = "/api/v1/uploads/{id}/layout",
    params(("id" = String, Path)),
    request_body = LayoutWish,
    responses(
        (status = OK, body = Layout),
        (status = "4XX", description = "No such upload, or files that cannot be used", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn lay_out_case(
    WithJobs(jobs): WithJobs,
    id: Id,
    JsonBody(wish): JsonBody<LayoutWish, { limits::DRAFT_BYTES }>,
) -> Result<Json<Layout>, Problem> {
    Ok(Json(jobs.lay_out(&id?, wish).await?))
}

/// Mesh a case without building it, and perhaps feel for its tumours
#[utoipa::path(
    post,
    path = "/api/v1/uploads/{id}/check",
    params(("id" = String, Path)),
    request_body = CheckWish,
    responses(
        (status = OK, body = CaseCheck),
        (status = "4XX", description = "No such upload, or a case that cannot be built", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn check_case(
    WithJobs(jobs): WithJobs,
    id: Id,
    JsonBody(wish): JsonBody<CheckWish, { limits::DRAFT_BYTES }>,
) -> Result<Json<CaseCheck>, Problem> {
    Ok(Json(jobs.check(&id?, wish).await?))
}

/// Write a case as a scene file
#[utoipa::path(
    post,
    path = "/api/v1/case-scene",
    request_body = OfCase,
    responses((status = OK, body = CaseScene), (status = "4XX", body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn write_scene(
    JsonBody(OfCase { case }): JsonBody<OfCase, { limits::DRAFT_BYTES }>,
) -> Json<CaseScene> {
    Json(CaseScene { scene: case.to_toml() })
}
