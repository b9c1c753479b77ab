//! A client of a Palpa session, over gRPC or a WebSocket.
//!
//! ```no_run
//! use palpa_client::{Client, Transport};
//! use palpa_proto::{Join, server_message::Kind};
//!
//! # async fn watch() -> Result<(), palpa_client::ClientError> {
//! let mut client = Client::join("http://127.0.0.1:8080", Transport::Grpc, Join::default()).await?;
//! loop {
//!     if let Kind::Frame(frame) = client.receive().await? {
//!         println!("tick {}: {:?}", frame.tick, client.displacements_m()[0]);
//!     }
//! }
//! # }
//! ```

mod address;
mod client;
mod haptics;
mod link;
mod rejoining;

pub use client::Client;
pub use haptics::{Device, HapticLoop, Haptics};
pub use link::{Link, Transport};

/// Why a client could not join, or has lost its stream.
#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    /// This is neither a server's address nor a link.
    #[error("{0:?} is not a server's address, such as http://127.0.0.1:8080")]
    Url(String),
    /// No gRPC connection could be made.
    #[error("cannot connect")]
    Connect(#[from] tonic::transport::Error),
    /// The gRPC call ended with this status.
    #[error("the gRPC stream failed: {} ({:?})", .0.message(), .0.code())]
    Grpc(Box<tonic::Status>),
    /// The WebSocket could not be opened, or broke.
    #[error("the WebSocket failed: {0}")]
    WebSocket(Box<tokio_tungstenite::tungstenite::Error>),
    /// The server's last message was this fatal notice.
    #[error("the server ended the stream: {}", .0.text)]
    Dismissed(palpa_proto::Notice),
    /// The stream ended with no reason given.
    #[error("the stream has ended")]
    Closed,
    /// The server broke the protocol's order, as the text says.
    #[error("the server sent {0}")]
    Unexpected(&'static str),
    /// A message is not valid protobuf.
    #[error(transparent)]
    Message(#[from] prost::DecodeError),
    /// A surface's plan or a frame's vertices cannot be decoded.
    #[error(transparent)]
    Codec(#[from] palpa_codec::CodecError),
}

impl ClientError {
    /// Whether joining again may mend it, as after a restart or a broken link.
    pub fn may_pass(&self) -> bool {
        use palpa_proto::notice::Code;
        use tokio_tungstenite::tungstenite::Error::Http;
        use tonic::Code::{Cancelled, Internal, Unavailable, Unknown};
        match self {
            Self::Connect(_) | Self::Closed => true,
            Self::Grpc(status) => {
                matches!(status.code(), Cancelled | Internal | Unavailable | Unknown)
            }
            Self::WebSocket(error) => {
                !matches!(&**error, Http(answer) if !answer.status().is_server_error())
            }
            Self::Dismissed(notice) => {
                matches!(notice.code(), Code::ShuttingDown | Code::Interrupted)
            }
            _ => false,
        }
    }
}

impl From<tonic::Status> for ClientError {
    fn from(status: tonic::Status) -> Self {
        Self::Grpc(status.into())
    }
}

impl From<tokio_tungstenite::tungstenite::Error> for ClientError {
    fn from(error: tokio_tungstenite::tungstenite::Error) -> Self {
        Self::WebSocket(error.into())
    }
}
