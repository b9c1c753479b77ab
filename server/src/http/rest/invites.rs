use std::sync::Arc;

use axum::extract::State;
use axum::http::StatusCode;
use axum::{Extension, Json};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Id, JsonBody, form};
use crate::access::{Grant, Role, rules};
use crate::http::problem::Problem;
use crate::hub::Hub;

const USUAL_HOURS: f64 = 12.0;

#[derive(Serialize, ToSchema)]
pub struct Me {
    role: Role,
    name: Option<String>,
    /// The only one that the token is good for.
    session_id: Option<String>,
    /// If it is a trainee's own link.
    #[serde(skip_serializing_if = "Option::is_none")]
    person_id: Option<String>,
    /// Whether the server lets in those with no token.
    open: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewInvite {
    role: Role,
    /// Whose it is.
    name: Option<String>,
    /// 12 by default. It never outlasts the inviter's own token.
    hours: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub struct Invite {
    token: String,
    /// An admin can revoke it by this.
    token_id: String,
    /// The path of the page, with the token in its fragment.
    page: String,
    expires_unix_s: u64,
}

/// Say what the caller's token grants
#[utoipa::path(get, path = "/api/v1/me", responses((status = OK, body = Me)))]
pub async fn get_me(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
) -> Result<Json<Me>, Problem> {
    let Grant { role, mut name, session: session_id, person_id, .. } = grant;
    if let Some(id) = &person_id {
        name = hub.node.catalogue.store()?.person(id).await?.map(|person| person.name);
    }
    Ok(Json(Me { role, name, session_id, person_id, open: hub.keys.is_open }))
}

/// Make a link to this session alone
#[utoipa::path(
    post,
    path = "/api/v1/sessions/{id}/invites",
    params(("id" = String, Path)),
    request_body = NewInvite,
    responses((status = CREATED, body = Invite)),
)]
pub async fn invite(
    State(hub): State<Arc<Hub>>,
    Extension(own): Extension<Grant>,
    id: Id,
    JsonBody(request): JsonBody<NewInvite>,
) -> Result<(StatusCode, Json<Invite>), Problem> {
    let session_id = hub.directory.describe(&id?).await?.id;
    rules::over(own.role, request.role).map_err(Problem::forbidden)?;
    let hours = request.hours.unwrap_or(USUAL_HOURS);
    let mut grant =
        Grant::new(request.role, request.name.as_deref(), Some(session_id.clone()), hours)
            .map_err(form::unusable)?;
    grant.expires_unix_s = grant.expires_unix_s.min(own.expires_unix_s);
    let token = hub.keys.sign(&grant);
    let page = format!("/?session={session_id}#token={token}");
    Ok((
        StatusCode::CREATED,
        Json(Invite {
            token,
            token_id: grant.token_id,
            page,
            expires_unix_s: grant.expires_unix_s,
        }),
    ))
}
