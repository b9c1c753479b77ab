//! The real binary, on loopback, as its clients meet it.

mod bad_messages;
// They watch the server's children through /proc.
#[cfg(target_os = "linux")]
mod jobs;
mod lifecycle;
mod operations;
mod rest;
mod scans;
mod standard_grpc;
mod stepped;
mod steps;
mod stored;
mod support;
mod tissue;
mod training;
mod viewers;
