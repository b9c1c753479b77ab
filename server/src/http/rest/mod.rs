//! Models, jobs, sessions and courses as JSON, and the OpenAPI document that their handlers give.

mod assignments;
mod attempts;
mod cases;
mod casework;
mod courses;
mod demonstrations;
mod demos;
mod downloads;
mod exercises;
mod form;
mod grid;
mod history;
mod invites;
mod jobs;
mod mesh;
mod models;
mod parts;
mod people;
mod practice;
mod reviews;
mod revocations;
mod scans;
mod sessions;
mod tables;
mod trainees;
mod uploads;

use std::sync::Arc;

use axum::Json;
use axum::extract::rejection::{PathRejection, QueryRejection};
use axum::extract::{DefaultBodyLimit, FromRequest, FromRequestParts, Path, Query, Request};
use axum::http::StatusCode;
use axum::routing::get;
use serde::de::DeserializeOwned;
use tokio::sync::OwnedSemaphorePermit;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{ContentBuilder, Info, OpenApi, Paths, Ref, ResponseBuilder};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use super::Routes;
use super::problem::{PROBLEM_JSON, Problem};
use crate::catalogue::CatalogueError;
use crate::catalogue::jobs::Jobs;
use crate::hub::Hub;
use crate::limits;

/// The `{id}` of a path. Handlers take its rejection, so as to answer with a problem document.
type Id = Result<Path<String>, PathRejection>;
/// That, and the id of something that belongs to it.
type Ids = Result<Path<(String, String)>, PathRejection>;
type Asked<T> = Result<Query<T>, QueryRejection>;

pub fn routes() -> Routes {
    let info = Info::new("Palpa", env!("CARGO_PKG_VERSION"));
    let (router, mut document) = OpenApiRouter::with_openapi(OpenApi::new(info, Paths::new()))
        .routes(routes!(models::list_models))
        .routes(routes!(models::get_model, models::rename_model, models::delete_model))
        .routes(routes!(models::get_model_source))
        .routes(routes!(cases::download_model))
        .routes(routes!(cases::download_case))
        .routes(routes!(cases::upload_case))
        .routes(routes!(jobs::list_jobs, jobs::submit_job))
        .routes(routes!(jobs::get_job, jobs::delete_job))
        .routes(routes!(jobs::cancel_job))
        .routes(routes!(jobs::get_job_source))
        .routes(routes!(uploads::get_upload_limits))
        .routes(routes!(uploads::list_presets))
        .routes(routes!(uploads::stage_upload))
        .routes(routes!(uploads::get_upload, uploads::discard_upload))
        .routes(routes!(uploads::add_files))
        .routes(routes!(uploads::survey_upload))
        .routes(routes!(uploads::submit_draft))
        .routes(routes!(casework::lay_out_case))
        .routes(routes!(casework::check_case))
        .routes(routes!(casework::write_scene))
        .routes(routes!(sessions::list_sessions, sessions::create_session))
        .routes(routes!(sessions::get_session, sessions::end_session))
        .routes(routes!(mesh::export_mesh))
        .routes(routes!(scans::export_scan))
        .routes(routes!(scans::get_scan_view))
        .routes(routes!(invites::get_me))
        .routes(routes!(invites::invite))
        .routes(routes!(revocations::revoke))
        .routes(routes!(exercises::list_exercises))
        .routes(routes!(
            exercises::get_exercise,
            exercises::put_exercise,
            exercises::delete_exercise
        ))
        .routes(routes!(demonstrations::start_demonstration, demonstrations::stop_demonstration))
        .routes(routes!(demos::list_demos))
        .routes(routes!(demos::build_demo))
        .routes(routes!(exercises::list_all_exercises))
        .routes(routes!(history::list_attempts))
        .routes(routes!(history::list_session_attempts))
        .routes(routes!(attempts::get_attempt, attempts::delete_attempt))
        .routes(routes!(attempts::download_recording))
        .routes(routes!(reviews::rate, reviews::delete_rating))
        .routes(routes!(reviews::add_comment))
        .routes(routes!(reviews::delete_comment))
        .routes(routes!(courses::list_courses, courses::create_course))
        .routes(routes!(courses::get_course, courses::change_course, courses::delete_course))
        .routes(routes!(grid::get_grid))
        .routes(routes!(trainees::list_trainees, trainees::add_trainees))
        .routes(routes!(trainees::remove_trainee))
        .routes(routes!(assignments::create_assignment))
        .routes(routes!(assignments::change_assignment, assignments::delete_assignment))
        .routes(routes!(assignments::calibrate, assignments::delete_calibration))
        .routes(routes!(people::get_person, people::change_person, people::delete_person))
        .routes(routes!(people::replace_link, people::revoke_link))
        .routes(routes!(
            practice::list_practice,
            practice::ask_to_practise,
            practice::leave_practice
        ))
        .split_for_parts();
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);
    document.security = Some(vec![SecurityRequirement::new("token", [""; 0])]);
    describe_other_errors(&mut document);
    router.route("/api/v1/openapi.json", get(Json(document)))
}

fn describe_other_errors(document: &mut OpenApi) {
    let problem = ContentBuilder::new().schema(Some(Ref::from_schema_name("Problem"))).build();
    let error =
        ResponseBuilder::new().description("Any other error").content(PROBLEM_JSON, problem);
    let error = error.build();
    for path in document.paths.paths.values_mut() {
        for operation in
            [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete]
                .into_iter()
                .flatten()
        {
            operation.responses.responses.insert("default".to_owned(), error.clone().into());
        }
    }
}

/// A body of at most `BYTES` that arrives in good time.
struct JsonBody<T, const BYTES: usize = { limits::MESSAGE_BYTES }>(T);

impl<T: DeserializeOwned, S: Sync + Send, const BYTES: usize> FromRequest<S>
    for JsonBody<T, BYTES>
{
    type Rejection = Problem;

    async fn from_request(request: Request, _: &S) -> Result<Self, Problem> {
        let read = |request| Json::from_request(request, &());
        let Json(body) =
            read_body(request, BYTES, read, |why| (why.status(), why.body_text())).await?;
        Ok(Self(body))
    }
}

async fn read_body<T, E, F: Future<Output = Result<T, E>>>(
    mut request: Request,
    most_bytes: usize,
    read: impl FnOnce(Request) -> F,
    explain: impl FnOnce(E) -> (StatusCode, String),
) -> Result<T, Problem> {
    DefaultBodyLimit::max(most_bytes).apply(&mut request);
    let body = tokio::time::timeout(limits::REQUEST_TIME, read(request)).await;
    body.or(Err(Problem::late()))?.map_err(|rejection| match explain(rejection) {
        (status @ StatusCode::PAYLOAD_TOO_LARGE, _) => {
            Problem::new(status, format!("a body may have at most {most_bytes} bytes"))
        }
        (status, detail) => Problem::new(status, detail),
    })
}

/// The jobs of a server that has a data folder.
struct WithJobs(Arc<Jobs>);

impl FromRequestParts<Arc<Hub>> for WithJobs {
    type Rejection = Problem;

    async fn from_request_parts(
        _: &mut axum::http::request::Parts,
        hub: &Arc<Hub>,
    ) -> Result<Self, Problem> {
        Ok(Self(hub.jobs.clone().ok_or(CatalogueError::NoStore)?))
    }
}

/// A turn among the exports, and what `read` gives in it.
async fn export<T: Send + 'static>(
    hub: &Hub,
    read: impl Future<Output = Option<T>> + Send + 'static,
) -> Result<(OwnedSemaphorePermit, T), Problem> {
    let turn = hub.exports.clone().try_acquire_owned().map_err(|_| {
        let detail = format!(
            "{} exports are running, which is the limit: try again",
            limits::EXPORTS_AT_ONCE
        );
        Problem::new(StatusCode::TOO_MANY_REQUESTS, detail)
    })?;
    let (turn, found) = to_the_end(async move { (turn, read.await) }).await;
    Ok((turn, found.ok_or_else(|| Problem::new(StatusCode::NOT_FOUND, "the session has ended"))?))
}

/// A handler is dropped when its client hangs up. This finishes a change of several steps anyway.
async fn to_the_end<T: Send + 'static>(change: impl Future<Output = T> + Send + 'static) -> T {
    tokio::spawn(change).await.expect("a change does not panic")
}
