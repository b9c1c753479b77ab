//! The stream over a WebSocket. It uses tungstenite itself, since axum cannot send fragments.

use std::future::ready;
use std::sync::Arc;

use axum::Extension;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use bytes::Bytes;
use futures_util::stream::SplitSink;
use futures_util::{SinkExt, StreamExt};
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use palpa_proto::notice::Code;
use palpa_proto::{Notice, WEBSOCKET_PROTOCOL};
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::error::ProtocolError;
use tokio_tungstenite::tungstenite::handshake::server::create_response_with_body;
use tokio_tungstenite::tungstenite::protocol::frame::Frame;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{CloseCode, Data, OpCode};
use tokio_tungstenite::tungstenite::protocol::{CloseFrame, Role, WebSocketConfig};
use tokio_tungstenite::tungstenite::{Error, Message};

use super::connections::Slot;
use super::gate;
use super::problem::Problem;
use super::stream::{self, End, Incoming, Outlet};
use crate::access::Grant;
use crate::hub::Hub;
use crate::{limits, wire};

/// Each socket's buffer keeps the size of its largest fragment, which must not be the surface's.
const FRAGMENT_BYTES: usize = 8 * 1024;

pub async fn upgrade(
    State(hub): State<Arc<Hub>>,
    Extension(slot): Extension<Slot>,
    Extension(grant): Extension<Grant>,
    request: Request,
) -> Result<Response, Problem> {
    let mut response = create_response_with_body(&request, Body::empty).map_err(|error| {
        Problem::new(StatusCode::BAD_REQUEST, format!("this path takes a WebSocket: {error}"))
    })?;
    if gate::subprotocols(request.headers()).any(|name| name == WEBSOCKET_PROTOCOL) {
        let chosen = HeaderValue::from_static(WEBSOCKET_PROTOCOL);
        response.headers_mut().insert(header::SEC_WEBSOCKET_PROTOCOL, chosen);
    }
    let config = WebSocketConfig::default()
        .read_buffer_size(limits::MESSAGE_BYTES)
        .write_buffer_size(FRAGMENT_BYTES)
        .max_write_buffer_size(8 * FRAGMENT_BYTES)
        .max_frame_size(Some(limits::MESSAGE_BYTES))
        .max_message_size(Some(limits::MESSAGE_BYTES));
    hub.node.tasks.clone().spawn(async move {
        let _held = slot;
        let Ok(upgraded) = hyper::upgrade::on(request).await else { return };
        let socket =
            WebSocketStream::from_raw_socket(TokioIo::new(upgraded), Role::Server, Some(config));
        let (outlet, incoming) = socket.await.split();
        stream::converse(hub, grant, incoming.filter_map(|received| ready(read(received))), outlet)
            .await;
    });
    Ok(response)
}

/// Gives nothing for a broken connection, whose stream then ends.
fn read(received: Result<Message, Error>) -> Option<Incoming> {
    Some(match received {
        Ok(Message::Binary(bytes)) => Incoming::Message(bytes),
        Ok(Message::Text(_)) | Err(Error::Utf8(_)) => {
            Incoming::Fault(wire::invalid("messages must be binary, not text"))
        }
        Ok(Message::Pong(tick)) => {
            tick[..].try_into().map(u64::from_le_bytes).map_or(Incoming::Chatter, Incoming::Receipt)
        }
        Ok(_) => Incoming::Chatter,
        Err(Error::Capacity(_)) => Incoming::Fault(stream::oversized()),
        Err(Error::Protocol(ProtocolError::ResetWithoutClosingHandshake)) => return None,
        Err(Error::Protocol(error)) => Incoming::Fault(wire::invalid(error.to_string())),
        Err(_) => return None,
    })
}

impl Outlet for SplitSink<WebSocketStream<TokioIo<Upgraded>>, Message> {
    const GIVES_RECEIPTS: bool = true;

    async fn send(&mut self, mut message: Bytes, tick: Option<u64>) -> Result<(), End> {
        let sent = async {
            let mut kind = Data::Binary;
            while !message.is_empty() {
                let fragment = message.split_to(message.len().min(FRAGMENT_BYTES));
                let frame = Frame::message(fragment, OpCode::Data(kind), message.is_empty());
                self.feed(Message::Frame(frame)).await?;
                kind = Data::Continue;
            }
            // Every WebSocket client answers a ping with its payload.
            if let Some(tick) = tick {
                self.feed(Message::Ping(tick.to_le_bytes().to_vec().into())).await?;
            }
            self.flush().await
        };
        sent.await.map_err(|_| End::Disconnected)
    }

    async fn close(mut self, reason: &Notice) {
        let code = match reason.code() {
            Code::SessionEnded => CloseCode::Normal,
            Code::ShuttingDown => CloseCode::Away,
            Code::Interrupted => CloseCode::Again,
            _ => CloseCode::Policy,
        };
        let frame = CloseFrame { code, reason: reason.code().as_str_name().into() };
        _ = SinkExt::send(&mut self, Message::Close(Some(frame))).await;
    }
}
