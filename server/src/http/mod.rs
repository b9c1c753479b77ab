//! Everything that the server's one port speaks.

mod assets;
mod connections;
mod gate;
mod grpc;
mod guard;
pub mod inner;
mod problem;
mod rest;
mod stream;
pub mod tls;
mod websocket;

use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

pub use self::guard::HostName;
use self::problem::Problem;
use crate::hub::Hub;
use crate::limits;

const CONTENT_SECURITY_POLICY: &str = "default-src 'self'; img-src 'self' data: blob:; \
    object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

/// Serves until the hub shuts down, and its clients have been told.
pub async fn serve(
    listener: TcpListener,
    hub: Arc<Hub>,
    allowed_hosts: Vec<HostName>,
    tls: Option<TlsAcceptor>,
) -> anyhow::Result<()> {
    connections::accept(listener, router(&hub, allowed_hosts).await?, tls, &hub).await;
    Ok(())
}

async fn router(hub: &Arc<Hub>, allowed_hosts: Vec<HostName>) -> anyhow::Result<Router> {
    Ok(grpc::routes(hub)
        .await?
        .route(palpa_proto::WEBSOCKET_PATH, get(websocket::upgrade))
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(readiness))
        .route("/metrics", get(metrics))
        .fallback(assets::serve)
        .layer(middleware::from_fn(bound))
        // These time their own bodies, since an upload or a model's load may rightly take long.
        .merge(rest::routes())
        .method_not_allowed_fallback(async || Problem::method_not_allowed())
        .layer(DefaultBodyLimit::max(limits::MESSAGE_BYTES))
        .layer(middleware::from_fn_with_state(hub.clone(), gate::admit))
        .layer(middleware::from_fn_with_state(Arc::from(allowed_hosts), guard::refuse_foreigners))
        .layer(middleware::from_fn(limit_head))
        .layer(middleware::from_fn(harden))
        .layer(middleware::from_fn(grpc::translate_problems))
        .with_state(hub.clone()))
}

type Routes = Router<Arc<Hub>>;

/// Given models are loaded before the first request is read.
async fn readiness(State(hub): State<Arc<Hub>>) -> Result<&'static str, Problem> {
    hub.trouble()
        .map_or(Ok("ready\n"), |why| Err(Problem::new(StatusCode::SERVICE_UNAVAILABLE, why)))
}

async fn metrics(State(hub): State<Arc<Hub>>) -> impl IntoResponse {
    let open_metrics = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    ([(header::CONTENT_TYPE, open_metrics)], hub.node.metrics.report())
}

/// Limits the time until a response begins.
async fn bound(request: Request, next: Next) -> Result<Response, Problem> {
    tokio::time::timeout(limits::REQUEST_TIME, next.run(request)).await.or(Err(Problem::late()))
}

/// Hyper's own limit is only on what it holds unparsed, so a head that comes at once can pass it.
async fn limit_head(request: Request, next: Next) -> Result<Response, Problem> {
    let lines = request.headers().iter().map(|(name, value)| name.as_str().len() + value.len() + 4);
    let target = request.uri().path_and_query().map_or(0, |target| target.as_str().len());
    if lines.sum::<usize>() + target > limits::HEADER_BYTES {
        let detail = format!(
            "a request's address and headers may have at most {} bytes",
            limits::HEADER_BYTES
        );
        return Err(Problem::new(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, detail));
    }
    Ok(next.run(request).await)
}

/// Tells browsers to trust nothing but this server.
async fn harden(request: Request, next: Next) -> Response {
    let mut response = next.run(request).await;
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::access::{Keys, rules};
    use crate::catalogue::Catalogue;
    use crate::directory::{Directory, Local};
    use crate::node::Node;

    #[tokio::test]
    async fn every_route_has_a_rule_and_every_rule_a_route() {
        let node = Arc::new(Node::new(Catalogue::new(Vec::new(), None, 60.0).unwrap()));
        let directory = Directory::Alone(Local::open(node.clone()).await.unwrap());
        let hub = Arc::new(Hub::new(node, None, directory, Keys::from_environment().unwrap()));
        // A router lists its paths nowhere else.
        let described = format!("{:?}", router(&hub, Vec::new()).await.unwrap());
        let is_route = |text: &&str| {
            text.len() > 1 && text.starts_with('/') && !text.contains("axum_fallback")
        };
        let routes: BTreeSet<_> = described.split('"').filter(is_route).collect();
        assert_eq!(routes, rules::ROUTES.iter().map(|rule| rule.1).collect());
    }
}
