//! `palpa bridge`: an OpenIGTLink peer, beside the tracker, that is a client of a session.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, ensure};
use palpa_client::{Client, ClientError, Transport};
use palpa_proto::Join;
use serde_json::json;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::sleep;

use crate::bridge::{Instrument, relay};
use crate::output::Output;

const RETRY_INTERVAL: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Args {
    /// The server's address, or an invite link
    url: String,
    /// Where to take OpenIGTLink clients, one at a time
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:18944")]
    listen: SocketAddr,
    /// Connect to a tracker that listens, as a PLUS server does
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "listen", value_parser = host_and_port)]
    connect: Option<String>,
    /// Shown beside the tool, unless the link has a name
    #[arg(long, default_value = "Tracker")]
    name: String,
    #[command(flatten)]
    instrument: Instrument,
}

enum Tracker {
    Calls(TcpListener),
    Listens(String),
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    ensure!(
        args.listen.ip().is_loopback(),
        "OpenIGTLink has no sign-in, so {} would lend out your token; run the bridge on the tracker's machine",
        args.listen
    );
    tokio::runtime::Runtime::new()?.block_on(async {
        let tracker = match args.connect {
            Some(address) => Tracker::Listens(address),
            None => Tracker::Calls(
                TcpListener::bind(args.listen)
                    .await
                    .with_context(|| format!("cannot listen on {}", args.listen))?,
            ),
        };
        let mut join = Join { name: args.name, ..Join::default() };
        let enter =
            async |join: &Join| Client::join(&args.url, Transport::WebSocket, join.clone()).await;
        // So that a wrong link shows at once.
        join.seat_key =
            enter(&join).await.context("cannot join the session")?.welcome().seat_key.clone();
        let address = match &tracker {
            Tracker::Calls(listener) => listener.local_addr()?.to_string(),
            Tracker::Listens(address) => address.clone(),
        };
        output
            .print(&json!({ "address": address }), format_args!("OpenIGTLink is at {address}"))?;
        loop {
            let peer = tracker.next().await?;
            let entered = patiently("the server", ClientError::may_pass, || enter(&join)).await;
            let mut client = entered.context("cannot join the session")?;
            client.reconnect_within(Duration::MAX);
            join.seat_key.clone_from(&client.welcome().seat_key);
            if let Err(error) = relay(peer, client, &args.instrument).await {
                // It would only come back to be sent away again.
                ensure!(!error.is::<ClientError>() || matches!(tracker, Tracker::Calls(_)), error);
                tracing::warn!("dropped the tracker: {error:#}");
            }
            if let Tracker::Listens(_) = tracker {
                sleep(RETRY_INTERVAL).await;
            }
        }
    })
}

impl Tracker {
    async fn next(&self) -> std::io::Result<TcpStream> {
        match self {
            Self::Calls(listener) => Ok(listener.accept().await?.0),
            Self::Listens(address) => {
                patiently("the tracker", |_| true, || TcpStream::connect(address)).await
            }
        }
    }
}

/// Tries until it works, or fails for good.
async fn patiently<T, E: std::fmt::Display, F: Future<Output = Result<T, E>>>(
    whom: &str,
    may_pass: impl Fn(&E) -> bool,
    reach: impl Fn() -> F,
) -> Result<T, E> {
    let mut has_warned = false;
    loop {
        match reach().await {
            Err(error) if may_pass(&error) => {
                if !std::mem::replace(&mut has_warned, true) {
                    tracing::warn!("waiting for {whom}: {error}");
                }
            }
            outcome => return outcome,
        }
        sleep(RETRY_INTERVAL).await;
    }
}

fn host_and_port(text: &str) -> Result<String, &'static str> {
    let is_sound = text
        .rsplit_once(':')
        .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok());
    is_sound.then(|| text.to_owned()).ok_or("give a host and a port, such as localhost:18944")
}
