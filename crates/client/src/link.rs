//! Encoded messages, to and from a server.

use bytes::Bytes;
use futures_util::{SinkExt, StreamExt};
use palpa_proto::{GRPC_PATH, Verbatim, WEBSOCKET_PATH};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::{MaybeTlsStream, WebSocketStream, connect_async_with_config};
use tonic::codegen::http::header::AUTHORIZATION;
use tonic::codegen::http::uri::PathAndQuery;
use tonic::metadata::MetadataMap;
use tonic::transport::{ClientTlsConfig, Endpoint};

use crate::ClientError;
use crate::address::Address;

/// Enough for the surface of some four million vertices.
const MAX_MESSAGE_BYTES: usize = 256 << 20;
const QUEUED_REQUESTS: usize = 16;

/// How the stream is carried. Both carry the same messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    /// `palpa.v1.Simulation/Join`, over HTTP/2.
    Grpc,
    /// As a browser does it.
    WebSocket,
}

/// A bare stream, with no knowledge of what its messages mean.
pub struct Link(Halves);

enum Halves {
    Grpc(mpsc::Sender<Bytes>, Box<tonic::Streaming<Bytes>>),
    WebSocket(Box<WebSocketStream<MaybeTlsStream<TcpStream>>>),
    Channels(mpsc::Sender<Bytes>, mpsc::Receiver<Bytes>),
}

impl Link {
    /// `url` is what `palpa serve` prints, or a link with `#token=`. TLS trusts the system's roots, or
    /// those in the file that `SSL_CERT_FILE` names.
    pub async fn connect(url: &str, transport: Transport) -> Result<Self, ClientError> {
        let Address { host, has_tls, bearer, .. } = Address::parse(url)?;
        let secure = if has_tls { "s" } else { "" };
        let halves = match transport {
            Transport::Grpc => {
                let mut endpoint = Endpoint::from_shared(format!("http{secure}://{host}"))?;
                if has_tls {
                    endpoint = endpoint.tls_config(ClientTlsConfig::new().with_native_roots())?;
                }
                let channel = endpoint.connect().await?;
                let mut grpc =
                    tonic::client::Grpc::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
                grpc.ready().await?;
                let (requests, queued) = mpsc::channel(QUEUED_REQUESTS);
                let headers = bearer.map(|bearer| (AUTHORIZATION, bearer)).into_iter().collect();
                let (metadata, queued) =
                    (MetadataMap::from_headers(headers), ReceiverStream::new(queued));
                let request = tonic::Request::from_parts(metadata, Default::default(), queued);
                let response =
                    grpc.streaming(request, PathAndQuery::from_static(GRPC_PATH), Verbatim).await?;
                Halves::Grpc(requests, response.into_inner().into())
            }
            Transport::WebSocket => {
                let config = WebSocketConfig::default()
                    .read_buffer_size(16 * 1024)
                    .max_frame_size(Some(MAX_MESSAGE_BYTES))
                    .max_message_size(Some(MAX_MESSAGE_BYTES));
                let (mut request, no_delay) =
                    (format!("ws{secure}://{host}{WEBSOCKET_PATH}").into_client_request()?, true);
                request.headers_mut().extend(bearer.map(|bearer| (AUTHORIZATION, bearer)));
                Halves::WebSocket(
                    connect_async_with_config(request, Some(config), no_delay).await?.0.into(),
                )
            }
        };
        Ok(Self(halves))
    }

    /// With a server in this process, or behind a transport of the caller's own.
    pub fn over(requests: mpsc::Sender<Bytes>, answers: mpsc::Receiver<Bytes>) -> Self {
        Self(Halves::Channels(requests, answers))
    }

    /// Sends one encoded `ClientMessage`.
    pub async fn send(&mut self, message: Bytes) -> Result<(), ClientError> {
        match &mut self.0 {
            Halves::Grpc(requests, _) | Halves::Channels(requests, _) => {
                requests.send(message).await.map_err(|_| ClientError::Closed)
            }
            Halves::WebSocket(socket) => Ok(socket.send(Message::Binary(message)).await?),
        }
    }

    /// No message is lost if this is cancelled.
    pub async fn receive(&mut self) -> Result<Bytes, ClientError> {
        match &mut self.0 {
            Halves::Grpc(_, responses) => responses.message().await?.ok_or(ClientError::Closed),
            Halves::Channels(_, answers) => answers.recv().await.ok_or(ClientError::Closed),
            Halves::WebSocket(socket) => loop {
                if let Message::Binary(message) =
                    socket.next().await.ok_or(ClientError::Closed)??
                {
                    return Ok(message);
                }
            },
        }
    }
}
