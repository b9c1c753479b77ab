//! The stream over gRPC, with health checks and reflection.

use std::convert::Infallible;
use std::error::Error;
use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use axum::routing::post;
use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{iter, pending};
use http_body_util::StreamBody;
use hyper::body::Frame;
use palpa_proto::notice::Code;
use palpa_proto::{DESCRIPTORS, GRPC_PATH, Notice, SERVICE_NAME, Verbatim};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic::codec::CompressionEncoding;
use tonic::server::NamedService;
use tonic::{Status, Streaming};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use super::Routes;
use super::problem::Problem;
use super::stream::{self, End, Incoming, Outlet};
use crate::access::Grant;
use crate::hub::Hub;
use crate::{limits, wire};

/// Up to this size, a copy costs less than a second HTTP/2 frame.
const COPIED_BYTES: usize = 8 * 1024;
const HEALTH_INTERVAL: Duration = Duration::from_millis(250);
const ACCEPTED_ENCODINGS: [(&str, &str); 1] = [("grpc-accept-encoding", "identity,gzip")];

/// The pieces of the response's body that carry one message, or its status.
type Pieces = Vec<Frame<Bytes>>;

pub async fn routes(hub: &Arc<Hub>) -> anyhow::Result<Routes> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_service_status(SERVICE_NAME, ServingStatus::Serving).await;
    tokio::spawn(report_health(hub.clone(), reporter));

    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let (v1, v1alpha) = (reflection().build_v1()?, reflection().build_v1alpha()?);
    Ok(Routes::new()
        .route(GRPC_PATH, post(join))
        .route_service(
            &methods_of(&health),
            health.max_decoding_message_size(limits::MESSAGE_BYTES),
        )
        .route_service(&methods_of(&v1), v1.max_decoding_message_size(limits::MESSAGE_BYTES))
        .route_service(
            &methods_of(&v1alpha),
            v1alpha.max_decoding_message_size(limits::MESSAGE_BYTES),
        ))
}

/// It says what `/readyz` says.
async fn report_health(hub: Arc<Hub>, reporter: HealthReporter) {
    let mut was_ready = true;
    while !hub.shutdown.is_cancelled() {
        hub.shutdown.run_until_cancelled(tokio::time::sleep(HEALTH_INTERVAL)).await;
        let is_ready = hub.trouble().is_none();
        if std::mem::replace(&mut was_ready, is_ready) != is_ready {
            let status = if is_ready { ServingStatus::Serving } else { ServingStatus::NotServing };
            for service in ["", SERVICE_NAME] {
                reporter.set_service_status(service, status).await;
            }
        }
    }
}

fn methods_of<S: NamedService>(_: &S) -> String {
    format!("/{}/{{method}}", S::NAME)
}

pub async fn translate_problems(request: Request, next: Next) -> Response {
    let content_type = request.headers().get(header::CONTENT_TYPE);
    let is_grpc =
        content_type.is_some_and(|value| value.as_bytes().starts_with(b"application/grpc"));
    let mut response = next.run(request).await;
    let problem = response.extensions_mut().remove().filter(|_| is_grpc);
    problem.map_or(response, Problem::into_grpc_response)
}

/// Frames its own response, since tonic would keep a copy of the surface for each client.
async fn join(
    State(hub): State<Arc<Hub>>,
    Extension(grant): Extension<Grant>,
    headers: HeaderMap,
    requests: Body,
) -> Response {
    let encoding = match headers.get("grpc-encoding").map(|name| name.as_bytes()) {
        None | Some(b"identity") => None,
        Some(b"gzip") => Some(CompressionEncoding::Gzip),
        Some(_) => {
            let refusal: Response =
                Status::unimplemented("requests may be compressed only by gzip").into_http();
            return (ACCEPTED_ENCODINGS, refusal).into_response();
        }
    };
    // A client that has finished sending may go on watching. It has hung up only when the transport
    // drops the response, and this guard with it.
    let hung_up = CancellationToken::new();
    let guard = hung_up.clone().drop_guard();
    let (outlet, responses) = mpsc::channel::<Pieces>(1);
    let responses = ReceiverStream::new(responses).flat_map(iter).map(move |piece| {
        let _held = &guard;
        Ok::<_, Infallible>(piece)
    });
    let incoming =
        Streaming::new_request(Verbatim, requests, encoding, Some(limits::MESSAGE_BYTES))
            .filter_map(|received| ready(read(received)))
            .chain(pending())
            .take_until(hung_up.cancelled_owned());
    hub.node.tasks.spawn(stream::converse(hub.clone(), grant, incoming, outlet));
    (
        [(header::CONTENT_TYPE, "application/grpc")],
        ACCEPTED_ENCODINGS,
        Body::new(StreamBody::new(responses)),
    )
        .into_response()
}

/// Gives nothing for a broken connection.
fn read(received: Result<Bytes, Status>) -> Option<Incoming> {
    Some(match received {
        Ok(bytes) => Incoming::Message(bytes),
        Err(status) if status.source().is_some() => return None,
        Err(status)
            if matches!(
                status.code(),
                tonic::Code::OutOfRange | tonic::Code::ResourceExhausted
            ) =>
        {
            Incoming::Fault(stream::oversized())
        }
        Err(status) => Incoming::Fault(wire::invalid(status.message())),
    })
}

impl Outlet for mpsc::Sender<Pieces> {
    const GIVES_RECEIPTS: bool = false;

    async fn send(&mut self, message: Bytes, _: Option<u64>) -> Result<(), End> {
        let not_compressed = [0];
        let prefix = [&not_compressed[..], &(message.len() as u32).to_be_bytes()].concat();
        let pieces = if message.len() <= COPIED_BYTES {
            vec![Frame::data([&prefix, &message[..]].concat().into())]
        } else {
            vec![Frame::data(prefix.into()), Frame::data(message)]
        };
        self.reserve().await.map_err(|_| End::Disconnected)?.send(pieces);
        // Waiting here, and not before the next send, lets the next frame be a fresher one.
        self.reserve().await.map(drop).map_err(|_| End::Disconnected)
    }

    async fn close(self, reason: &Notice) {
        let code = match reason.code() {
            Code::SessionEnded => tonic::Code::Ok,
            Code::NoSuchSession => tonic::Code::NotFound,
            Code::LimitExceeded => tonic::Code::ResourceExhausted,
            Code::Forbidden | Code::Removed => tonic::Code::PermissionDenied,
            Code::TokenExpired => tonic::Code::Unauthenticated,
            Code::SeatTaken => tonic::Code::Aborted,
            Code::ShuttingDown | Code::Interrupted => tonic::Code::Unavailable,
            _ => tonic::Code::InvalidArgument,
        };
        let mut trailers = HeaderMap::new();
        if Status::new(code, &reason.text).add_header(&mut trailers).is_ok() {
            _ = mpsc::Sender::send(&self, vec![Frame::trailers(trailers)]).await;
        }
    }
}
