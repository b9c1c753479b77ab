//! The messages and service of palpa.v1.

// Nearly every message is a frame, so boxing those would only add work.
#![allow(clippy::large_enum_variant)]

mod burns;
mod change;
mod verbatim;

pub use generated::*;
pub use verbatim::Verbatim;

#[allow(
    missing_docs,
    reason = "palpa.proto describes each message, and only the fields that need it"
)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/palpa.v1.rs"));
}

/// The package as an encoded `FileDescriptorSet`, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// As gRPC health checks and reflection name the service.
pub const SERVICE_NAME: &str = "palpa.v1.Simulation";
/// Of the stream, over HTTP/2.
pub const GRPC_PATH: &str = "/palpa.v1.Simulation/Join";
/// Of the same stream, as a WebSocket.
pub const WEBSOCKET_PATH: &str = "/api/v1/stream";
/// A browser cannot set a WebSocket's headers, so it offers this subprotocol, and its token as another.
pub const WEBSOCKET_PROTOCOL: &str = "palpa.v1";
/// What comes before the token, in that other subprotocol.
pub const TOKEN_PROTOCOL_PREFIX: &str = "bearer.";

impl From<[f64; 3]> for Vector {
    fn from([x, y, z]: [f64; 3]) -> Self {
        Self { x, y, z }
    }
}

impl From<Vector> for [f64; 3] {
    fn from(Vector { x, y, z }: Vector) -> Self {
        [x, y, z]
    }
}
