use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Id, JsonBody, to_the_end};
use crate::access::{Grant, rules};
use crate::directory::Listing;
use crate::http::problem::{PROBLEM_JSON, Problem};
use crate::hub::Hub;
use crate::session::Clock;

#[derive(Serialize, ToSchema)]
pub struct Session {
    id: String,
    model_id: String,
    rate_hz: f64,
    clock: Clock,
    /// How many clients have joined.
    viewers: usize,
    paused: bool,
    /// The path of the page that shows it.
    page: String,
    /// The server of a cluster that steps it.
    #[serde(skip_serializing_if = "Option::is_none")]
    node_id: Option<String>,
    /// The trainee whose private practice it is.
    #[serde(skip_serializing_if = "Option::is_none")]
    person_id: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSession {
    model_id: String,
    #[serde(default)]
    clock: Clock,
}

impl Session {
    fn new(hub: &Hub, Listing { id, model_id, clock, viewers, paused, node_id }: Listing) -> Self {
        let (rate_hz, page) = (hub.node.catalogue.rate_hz, format!("/?session={id}"));
        let person_id = crate::id::owner_of_session(&id).map(str::to_owned);
        Self { id, model_id, rate_hz, clock, viewers, paused, page, node_id, person_id }
    }
}

/// List the sessions, oldest first
#[utoipa::path(get, path = "/api/v1/sessions", responses((status = OK, body = [Session])))]
pub async fn list_sessions(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
) -> Result<Json<Vec<Session>>, Problem> {
    let all = hub.directory.list().await?.into_iter();
    let allowed = all.filter(|session| rules::session(&grant, &session.id).is_ok());
    Ok(Json(allowed.map(|session| Session::new(&hub, session)).collect()))
}

/// Start a session of a model
#[utoipa::path(
    post,
    path = "/api/v1/sessions",
    request_body = NewSession,
    responses(
        (status = CREATED, body = Session),
        (status = CONFLICT, description = "Too many sessions, a full cluster, or a model that cannot be opened", body = Problem, content_type = PROBLEM_JSON),
        (status = "4XX", description = "A bad body, or no such model", body = Problem, content_type = PROBLEM_JSON),
    ),
)]
pub async fn create_session(
    State(hub): State<Arc<Hub>>,
    JsonBody(request): JsonBody<NewSession>,
) -> Result<impl IntoResponse, Problem> {
    let session = {
        let hub = hub.clone();
        to_the_end(async move { hub.directory.start(&request.model_id, request.clock).await })
            .await?
    };
    let location = format!("/api/v1/sessions/{}", session.id);
    Ok((StatusCode::CREATED, [(header::LOCATION, location)], Json(Session::new(&hub, session))))
}

/// Describe a session
#[utoipa::path(
    get,
    path = "/api/v1/sessions/{id}",
    params(("id" = String, Path)),
    responses((status = OK, body = Session), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn get_session(State(hub): State<Arc<Hub>>, id: Id) -> Result<Json<Session>, Problem> {
    Ok(Json(Session::new(&hub, hub.directory.describe(&id?).await?)))
}

/// End a session, and tell its clients
#[utoipa::path(
    delete,
    path = "/api/v1/sessions/{id}",
    params(("id" = String, Path)),
    responses((status = NO_CONTENT), (status = NOT_FOUND, body = Problem, content_type = PROBLEM_JSON)),
)]
pub async fn end_session(State(hub): State<Arc<Hub>>, id: Id) -> Result<StatusCode, Problem> {
    hub.directory.end(&hub.directory.describe(&id?).await?.id).await?;
    Ok(StatusCode::NO_CONTENT)
}
