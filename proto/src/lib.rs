//! The messages and service of palpa.v1.

// Nearly every message is a frame, so boxing those would only add work.
#![allow(clippy::large_enum_variant)]

mod burns;
mod change;
mod verbatim;

pub use verbatim::Verbatim;

include!(concat!(env!("OUT_DIR"), "/palpa.v1.rs"));

/// The package as an encoded `FileDescriptorSet`, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

pub const SERVICE_NAME: &str = "palpa.v1.Simulation";
pub const GRPC_PATH: &str = "/palpa.v1.Simulation/Join";
pub const WEBSOCKET_PATH: &str = "/api/v1/stream";
/// A browser cannot set a WebSocket's headers, so it offers this subprotocol, and its token as another.
pub const WEBSOCKET_PROTOCOL: &str = "palpa.v1";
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
