use axum::http::StatusCode;
use axum::response::Response;
use axum::{Extension, Json};
use serde::de::DeserializeOwned;

use super::downloads::download;
use super::history::{allowed, bring_up_to_date};
use super::models::File;
use super::{Id, WithJobs, to_the_end};
use crate::access::{Grant, rules};
use crate::http::problem::Problem;
use crate::store::{AttemptFilter, ListedAttempt, Store};
use crate::training::{Details, FullReport, Report, SCRIPT_PERSON};

/// Give an attempt's report, with its plots, its events and its specimen
#[utoipa::path(get, path = "/api/v1/attempts/{id}", params(("id" = String, Path)), responses((status = OK, body = FullReport)))]
pub async fn get_attempt(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<Json<FullReport>, Problem> {
    let (store, id) = (&jobs.store, id?.0);
    let mut report: Report = parse(&find(store, &grant, &id).await?.report)?;
    let details: Details = parse(&store.series(&id).await?)?;
    bring_up_to_date(store, std::slice::from_mut(&mut report)).await?;
    let mut report = report.with(details);
    report.recording_expired = store.has_recording_expired(&id).await?;
    Ok(Json(report))
}

/// Download an attempt's recording, as MCAP
#[utoipa::path(get, path = "/api/v1/attempts/{id}/recording", params(("id" = String, Path)), responses((status = OK, body = File, content_type = "application/octet-stream")))]
pub async fn download_recording(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<Response, Problem> {
    let id = find(&jobs.store, &grant, &id?).await?.cursor.attempt_id;
    if jobs.store.has_recording_expired(&id).await? {
        return Err(Problem::new(
            StatusCode::GONE,
            "it was deleted for its age, and only its report is kept",
        ));
    }
    download(&jobs.store.recording(&id).await?.path, &format!("attempt-{id}"), ".mcap").await
}

/// Delete an attempt and its recording
#[utoipa::path(delete, path = "/api/v1/attempts/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
pub async fn delete_attempt(
    WithJobs(jobs): WithJobs,
    Extension(grant): Extension<Grant>,
    id: Id,
) -> Result<StatusCode, Problem> {
    let id = find(&jobs.store, &grant, &id?).await?.cursor.attempt_id;
    to_the_end(async move { jobs.store.delete_attempt(&id).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T, Problem> {
    serde_json::from_str(text).map_err(|error| {
        Problem::conflict(format!("this attempt's report is damaged ({error}); its recording can still be downloaded, and an admin can delete it"))
    })
}

/// Someone else's is as good as missing. A script's is for all who could have watched it.
pub async fn find(store: &Store, grant: &Grant, id: &str) -> Result<ListedAttempt, Problem> {
    let own = AttemptFilter { id: Some(id.to_owned()), ..allowed(store, grant).await? };
    if let Some(found) = store.attempts(&own, 1).await?.pop() {
        return Ok(found);
    }
    let scripts = AttemptFilter { persons: Some(vec![SCRIPT_PERSON.to_owned()]), ..own };
    let shown = store.attempts(&scripts, 1).await?.pop();
    shown.filter(|shown| rules::session(grant, &shown.session_id).is_ok()).ok_or_else(|| {
        Problem::new(StatusCode::NOT_FOUND, format!("there is no attempt {id:?} that you may see"))
    })
}
