use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;

use super::{JsonBody, form, to_the_end};
use crate::access::{Grant, rules};
use crate::http::problem::Problem;
use crate::hub::Hub;
use crate::limits;

const MAX_ID_BYTES: usize = 256;

/// One of the two.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Revocation {
    /// The token itself, or a link with it.
    token: Option<String>,
    /// Its `jti`. Only an admin may give this.
    token_id: Option<String>,
}

/// Revoke one token for good, and end its streams
#[utoipa::path(post, path = "/api/v1/revocations", request_body = Revocation, responses((status = NO_CONTENT)))]
pub async fn revoke(
    State(hub): State<Arc<Hub>>,
    Extension(own): Extension<Grant>,
    JsonBody(request): JsonBody<Revocation>,
) -> Result<StatusCode, Problem> {
    let (id, grant) = match request {
        Revocation { token: Some(text), token_id: None } => {
            let token = text.rsplit("#token=").next().unwrap_or_default().trim();
            let grant = hub
                .keys
                .grant_of(token)
                .map_err(|why| form::unusable(format!("`token` opens nothing, as {why}")))?;
            (grant.token_id.clone(), Some(grant))
        }
        Revocation { token: None, token_id: Some(id) } => (id, None),
        _ => return Err(form::unusable("give either `token` or `token_id`".to_owned())),
    };
    rules::revoking(&own, grant.as_ref()).map_err(Problem::forbidden)?;
    if !(1..=MAX_ID_BYTES).contains(&id.len()) || id.contains('\0') {
        return Err(form::unusable(format!(
            "a token's id has 1 to {MAX_ID_BYTES} bytes, and no NUL"
        )));
    }
    let store = hub.node.catalogue.store()?.clone();
    check_room(&hub)?;
    to_the_end(async move { store.revoke_token(&id).await.map(|()| hub.keys.revoke([id])) })
        .await?;
    Ok(StatusCode::NO_CONTENT)
}

pub fn check_room(hub: &Hub) -> Result<(), Problem> {
    let most = limits::REVOKED_TOKENS;
    (hub.keys.revoked_count() < most).then_some(()).ok_or_else(|| {
        Problem::conflict(format!(
            "{most} tokens are revoked, which is the limit: change the secret instead"
        ))
    })
}
