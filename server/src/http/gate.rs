//! Finds a request's token, and holds it to its route's rule.

use std::sync::Arc;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use palpa_proto::TOKEN_PROTOCOL_PREFIX;
use percent_encoding::percent_decode_str;

use super::problem::Problem;
use crate::access::rules::{self, ROUTES, Rule};
use crate::hub::Hub;

/// Holds what a stream's `join` has as its `visitor_key`.
const VISITOR_HEADER: &str = "palpa-visitor";

/// Gives the handler its [`crate::access::Grant`].
pub async fn admit(
    State(hub): State<Arc<Hub>>,
    mut request: Request,
    next: Next,
) -> Result<Response, Problem> {
    // What matches no route is the static page's.
    let Some(route) = request.extensions().get::<MatchedPath>().map(MatchedPath::as_str) else {
        return Ok(next.run(request).await);
    };
    let method = if request.method() == Method::HEAD { "GET" } else { request.method().as_str() };
    let rule = ROUTES.iter().find(|rule| (rule.0, rule.1) == (method, route)).map(|rule| rule.2);
    let rule = rule.ok_or_else(Problem::method_not_allowed)?;
    if !matches!(rule, Rule::Anyone) {
        let grant = hub.keys.verify(token(request.headers()));
        let mut grant = grant.map_err(|why| Problem::new(StatusCode::UNAUTHORIZED, why))?;
        let visitor_key =
            request.headers().get(VISITOR_HEADER).map_or(&[][..], |key| key.as_bytes());
        grant.visitor_key = String::from_utf8_lossy(visitor_key).into_owned();
        let mut segments = route.split('/').zip(request.uri().path().split('/'));
        let id = segments.find(|(name, _)| *name == "{id}").map_or("", |(_, id)| id);
        // As the handler will read it.
        rules::route(&grant, rule, &percent_decode_str(id).decode_utf8_lossy())
            .map_err(Problem::forbidden)?;
        request.extensions_mut().insert(grant);
    }
    Ok(next.run(request).await)
}

/// Never from the address, which proxies and browsers keep in their logs.
fn token(headers: &HeaderMap) -> Option<&str> {
    let authorization = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok());
    let bearer = authorization.and_then(|value| value.split_once(' '));
    let bearer = bearer.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    let offered =
        || subprotocols(headers).find_map(|name| name.strip_prefix(TOKEN_PROTOCOL_PREFIX));
    bearer.map(|(_, token)| token.trim()).or_else(offered)
}

pub fn subprotocols(headers: &HeaderMap) -> impl Iterator<Item = &str> {
    let lists = headers.get_all(header::SEC_WEBSOCKET_PROTOCOL).iter();
    lists.filter_map(|list| list.to_str().ok()).flat_map(|list| list.split(',')).map(str::trim)
}
