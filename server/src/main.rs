//! The `palpa` binary.

mod access;
mod bridge;
mod building;
mod case_file;
mod catalogue;
mod cluster;
mod commands;
mod courses;
mod demonstration;
mod directory;
mod http;
mod hub;
mod id;
mod limits;
mod mesh_file;
mod metrics;
mod node;
mod output;
mod palpation;
mod parcel;
mod practice;
mod scans;
mod session;
mod spreadsheet;
mod store;
mod stress;
mod training;
mod vetting;
mod wire;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::Context;
use clap::Parser;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::commands::Command;
use crate::output::Output;

/// It keeps freed memory at hand. It is built without huge pages, which would triple a session's memory.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    /// Print the result as one JSON value
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    #[allow(deprecated, reason = "the post-quantum provider makes every install minutes longer")]
    let _ = tokio_rustls::rustls::crypto::ring::default_provider().install_default();
    let output = if cli.json { Output::Json } else { Output::Text };
    let logging = if cli.command.keeps_a_log() { start_logging() } else { Ok(()) };
    match logging.and_then(|()| cli.command.run(output)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            // With standard error gone, the exit code is all that can be said.
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn start_logging() -> anyhow::Result<()> {
    let filter = std::env::var("PALPA_LOG").unwrap_or_else(|_| "warn,palpa=info".to_owned());
    let filter: Targets =
        filter.parse().context("PALPA_LOG should read like `warn,palpa=debug`")?;
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false);
    tracing_subscriber::registry().with(lines).with(filter).init();
    Ok(())
}
