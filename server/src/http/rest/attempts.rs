use axum::extract::Query;
use axum::extract::rejection::QueryRejection;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::{IntoParams, ToSchema};

use super::models::File;
use super::{Id, WithJobs, download, to_the_end};
use crate::access::{Grant, rules};
use crate::http::problem::Problem;
use crate::store::{AttemptFilter, Store, StoredAttempt};
use crate::training::{Details, FullReport, Report, SCRIPT_PERSON, to_csv};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Selection {
    /// A report's `person`.
    person: Option<String>,
    #[param(inline)]
    format: Option<Format>,
}

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Format {
    Json,
    Csv,
}

type Asked = Result<Query<Selection>, QueryRejection>;

/// List the attempts that the caller may see, newest first
#[utoipa::path(get, path = "/api/v1/attempts", params(Selection), responses((status = OK, body = [Report])))]
pub async fn list_attempts(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    asked: Asked,
) -> Result<Response, Problem> {
    list(&jobs.store, allowed(&grant), asked?.0).await
}

/// List those of one session, which may have ended
#[utoipa::path(get, path = "/api/v1/sessions/{id}/attempts", params(("id" = String, Path), Selection), responses((status = OK, body = [Report])))]
pub async fn list_session_attempts(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
    asked: Asked,
) -> Result<Response, Problem> {
    list(&jobs.store, AttemptFilter { session_id: Some(id?.0), ..allowed(&grant) }, asked?.0).await
}

/// Give an attempt's report, with its plots, its events and its specimen
#[utoipa::path(get, path = "/api/v1/attempts/{id}", params(("id" = String, Path)), responses((status = OK, body = FullReport)))]
pub async fn get_attempt(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<Json<FullReport>, Problem> {
    let StoredAttempt { draft, report } = find(&jobs.store, &grant, id?.0).await?;
    let details: Details = parse(&jobs.store.series(&draft.attempt_id).await?)?;
    Ok(Json(parse::<Report>(&report)?.with(details)))
}

/// Download an attempt's recording, as MCAP
#[utoipa::path(get, path = "/api/v1/attempts/{id}/recording", params(("id" = String, Path)), responses((status = OK, body = File, content_type = "application/octet-stream")))]
pub async fn download_recording(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<Response, Problem> {
    let id = find(&jobs.store, &grant, id?.0).await?.draft.attempt_id;
    download(jobs.store.recording(&id).await?, &format!("attempt-{id}.mcap")).await
}

/// Delete an attempt and its recording
#[utoipa::path(delete, path = "/api/v1/attempts/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_attempt(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<StatusCode, Problem> {
    let id = find(&jobs.store, &grant, id?.0).await?.draft.attempt_id;
    to_the_end(async move { jobs.store.delete_attempt(&id).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

fn allowed(grant: &Grant) -> AttemptFilter {
    AttemptFilter { id: None, session_id: grant.session.clone(), person: rules::only_person(grant) }
}

async fn list(store: &Store, filter: AttemptFilter, asked: Selection) -> Result<Response, Problem> {
    let sound = |StoredAttempt { draft, report }| {
        let warn = |_: &_| {
            tracing::warn!(attempt = draft.attempt_id, "its report is damaged, and is not listed")
        };
        parse(&report).inspect_err(warn).ok()
    };
    let mut reports: Vec<Report> =
        store.attempts(&filter).await?.into_iter().filter_map(sound).collect();
    reports.retain(|report| !report.demonstration);
    reports.retain(|report| asked.person.as_ref().is_none_or(|person| *person == report.person));
    let as_csv = [
        (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
        (header::CONTENT_DISPOSITION, "attachment; filename=\"attempts.csv\""),
    ];
    Ok(match asked.format {
        Some(Format::Csv) => (as_csv, to_csv(&reports)).into_response(),
        Some(Format::Json) | None => Json(reports).into_response(),
    })
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, Problem> {
    serde_json::from_str(text).map_err(|error| {
        let detail = format!("this attempt's report is damaged ({error}); its recording can still be downloaded, and an admin can delete it");
        Problem::new(StatusCode::CONFLICT, detail)
    })
}

/// Someone else's is as good as missing. A script's is everyone's.
async fn find(store: &Store, grant: &Grant, id: String) -> Result<StoredAttempt, Problem> {
    let missing =
        Problem::new(StatusCode::NOT_FOUND, format!("there is no attempt {id:?} that you may see"));
    let own = AttemptFilter { id: Some(id), ..allowed(grant) };
    if let Some(found) = store.attempts(&own).await?.pop() {
        return Ok(found);
    }
    let scripts = AttemptFilter { person: Some(SCRIPT_PERSON.to_owned()), ..own };
    store.attempts(&scripts).await?.pop().ok_or(missing)
}
