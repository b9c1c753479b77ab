//! `palpa serve`: models to live sessions, on one port.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use palpa_model::Model;
use serde_json::json;

use super::{signals, storage};
use crate::access::{Keys, SECRET_VARIABLE};
use crate::case_file::CaseFile;
use crate::catalogue::Catalogue;
use crate::catalogue::jobs::{self, Jobs};
use crate::cluster::Cluster;
use crate::directory::{Directory, Local, StartError};
use crate::http::{self, HostName};
use crate::hub::Hub;
use crate::node::Node;
use crate::output::Output;
use crate::practice::Practice;
use crate::session::Clock;
use crate::store::Store;
use crate::training::Library;
use crate::vetting::vet;

/// The rest is for viewers, and for ticks that take longer than most.
const SESSIONS_SHARE: f64 = 0.6;

#[derive(clap::Args)]
pub struct Args {
    /// Model files from `palpa coarsen`, or cases; each gets a session, unless it has one
    #[arg(value_name = "MODEL")]
    models: Vec<PathBuf>,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub struct Options {
    /// The address and port to listen on; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    #[command(flatten)]
    storage: storage::Options,
    /// Ticks a second, from 10 to 1000
    #[arg(long, value_name = "HZ", default_value = "60", value_parser = parse_rate)]
    rate: f64,
    /// A name that clients reach this server by, beside localhost; may be repeated
    #[arg(long, value_name = "NAME", env = "PALPA_ALLOW_HOST", value_delimiter = ',')]
    allow_host: Vec<HostName>,
    /// A certificate and its chain, in PEM, to serve with TLS
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// NATS servers, apart by commas: this server joins the cluster of its --database
    #[arg(
        long,
        value_name = "URLS",
        env = "PALPA_NATS",
        hide_env_values = true,
        requires = "database"
    )]
    nats: Option<String>,
    /// How many cores sessions may take here. Past that, practice waits, and a cluster is full [default: 60% of all]
    #[arg(long, value_name = "N", value_parser = parse_cores)]
    cores: Option<f64>,
    /// Leave the jobs to `palpa worker`
    #[arg(long, requires = "database")]
    no_jobs: bool,
    /// The most mebibytes that one upload may have
    #[arg(long, value_name = "MIB", default_value_t = 2048, value_parser = jobs::positive())]
    upload_size: u32,
    #[command(flatten)]
    jobs: jobs::Options,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    args.options.serve(output, async |store| {
        let mut models: Vec<(String, Model)> = Vec::new();
        for path in &args.models {
            let id = model_id(path, |id| models.iter().any(|(taken, _)| taken == id));
            let model = unpack(CaseFile::load(path)?, store).await;
            models.push((id, model.with_context(|| path.display().to_string())?));
        }
        Ok(models)
    })
}

/// Stores a case's exercises, as an upload of it would.
async fn unpack(case: CaseFile, store: Option<&Store>) -> anyhow::Result<Model> {
    let CaseFile { mut model, papers, format, .. } = case;
    if format.is_some() {
        vet(&model).context("the model is damaged")?;
    }
    if papers.exercises.is_empty() {
        return Ok(model);
    }
    let store = store.context("its exercises need a data folder; name one with --data")?;
    let mut library = Library::read(Some(store)).await?;
    for (id, text) in library.take_in(papers.exercises, &mut model.settings.exercises)? {
        // Another node of its cluster may have been first.
        store.add_exercise(&id, &text).await?;
    }
    Ok(model)
}

impl Options {
    /// Serves what `load` gives, as pairs of id and model, until Ctrl-C or SIGTERM.
    pub fn serve(
        self,
        output: Output,
        load: impl AsyncFnOnce(Option<&Store>) -> anyhow::Result<Vec<(String, Model)>>,
    ) -> anyhow::Result<()> {
        let (keys, is_local) =
            (Keys::from_environment()?, self.listen.ip().to_canonical().is_loopback());
        ensure!(
            is_local || !keys.is_open,
            "{} can be reached from other machines, so it needs tokens: set {SECRET_VARIABLE} to what \
             `openssl rand -hex 32` prints, and get yours from `palpa token --role instructor`",
            self.listen
        );
        let tls = self.tls_cert.as_deref().zip(self.tls_key.as_deref());
        let tls =
            tls.map(|(certificate, key)| http::tls::acceptor(certificate, key)).transpose()?;
        // Before the models, so that a port in use is not found out after a long load.
        let listener = bind(self.listen)?;
        let runtime = tokio::runtime::Runtime::new()?;
        let opened = runtime.block_on(self.storage.open()).map(Arc::new);
        let is_named = self.storage.data.is_some() || self.storage.database.is_some();
        let opened = if is_named { Ok(opened?) } else { opened };
        let staying = opened
            .as_ref()
            .ok()
            .cloned()
            .map(|store| runtime.spawn(async move { store.stay().await }));
        let models = runtime.block_on(load(opened.as_deref().ok()))?;
        let store = match opened {
            Ok(store) => Some(store),
            Err(error) if models.is_empty() => return Err(error),
            // The models that were asked for need no folder.
            Err(error) => {
                tracing::warn!("{error}. Until then, this server takes no uploads");
                None
            }
        };
        if !is_local && tls.is_none() {
            tracing::warn!(
                "tokens and anatomy cross the network in the clear: give --tls-cert and --tls-key"
            );
        }

        runtime.block_on(async {
            let stop = signals::stop().context("cannot listen for signals")?;
            let hub = self.hub(models, store.clone(), keys).await?;
            self.work_until(stop, &hub);
            let url = url_of(listener.local_addr()?, tls.is_some());
            if !hub.keys.is_open {
                tracing::info!("to get in, open the link that `palpa token --role instructor --url {url}` prints");
            }
            let member_id = store.as_ref().filter(|store| store.is_shared()).map(|store| &store.member_id);
            output.print(&json!({ "url": url, "member_id": member_id }), format_args!("Palpa is at {url}"))?;
            http::serve(tokio::net::TcpListener::from_std(listener)?, hub, self.allow_host, tls).await?;
            if let Some((store, staying)) = store.zip(staying) {
                staying.abort();
                store.leave().await;
            }
            Ok(())
        })
    }

    /// Each of `models` gets a session, unless it has one. A cluster stores them, for all its nodes.
    async fn hub(
        &self,
        mut models: Vec<(String, Model)>,
        store: Option<Arc<Store>>,
        mut keys: Keys,
    ) -> anyhow::Result<Arc<Hub>> {
        let ids: Vec<String> = models.iter().map(|(id, _)| id.clone()).collect();
        let cluster = self.nats.as_ref().zip(store.clone());
        if let Some((_, store)) = &cluster {
            for (id, model) in models.drain(..) {
                if !store.adopt_model(&id, &model).await? {
                    tracing::warn!(
                        "the cluster has another model named {id:?}, and serves that: delete it, or rename this file"
                    );
                }
            }
        }
        if let Some(Err(error)) =
            store.as_ref().map(|store| keys.keep_made_up_secret(|fresh| store.keep_secret(fresh)))
        {
            tracing::warn!("invites will not outlast a restart, as {error}");
        }
        let jobs =
            store.clone().map(|store| Arc::new(Jobs::new(store, self.jobs, self.upload_size)));
        let node = Arc::new(Node::new(Catalogue::new(models, store, self.rate)?));
        let all = std::thread::available_parallelism().map_or(1, usize::from) as f64;
        let cores = self.cores.unwrap_or(SESSIONS_SHARE * all);
        let directory = match cluster {
            None => Directory::Alone(Local::open(node.clone()).await?),
            Some((urls, store)) => {
                Directory::Cluster(Arc::new(Cluster::join(node.clone(), store, urls, cores).await?))
            }
        };
        let practice = Practice::new(cores);
        let hub = Arc::new(Hub { practice, ..Hub::new(node, jobs, directory, keys) });
        hub.learn_revocations().await?;
        let mut running = hub.directory.list().await?;
        running.retain(|session| session.owner().is_none());
        for id in ids.iter().filter(|&id| running.iter().all(|session| session.model_id != *id)) {
            match hub.directory.start(id, Clock::Live).await {
                Err(full @ (StartError::Full(_) | StartError::TooMany)) => {
                    tracing::warn!(model = id, "{full}")
                }
                started => _ = started?,
            }
        }
        Ok(hub)
    }

    fn work_until(&self, stop: impl Future<Output = ()> + Send + 'static, hub: &Arc<Hub>) {
        let stopping = hub.clone();
        tokio::spawn(async move {
            stop.await;
            tracing::info!("shutting down");
            stopping.directory.let_go().await;
            stopping.shutdown.cancel();
        });
        let keeping = hub.clone();
        tokio::spawn(async move { keeping.directory.keep().await });
        let attending = hub.clone();
        tokio::spawn(async move {
            if let Ok(desk) = attending.practice_desk() {
                attending.shutdown.run_until_cancelled(desk.attend()).await;
            }
        });
        if self.storage.database.is_some() {
            let hub = hub.clone();
            tokio::spawn(async move { hub.follow_revocations().await });
        }
        if let Some(jobs) = hub.jobs.clone().filter(|_| !self.no_jobs) {
            let (metrics, shutdown) = (hub.node.metrics.clone(), hub.shutdown.clone());
            hub.node.tasks.spawn(async move { jobs.work(&metrics, &shutdown).await });
        }
    }
}

fn parse_cores(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|cores| (0.0..=4096.0).contains(cores))
        .ok_or("give a number from 0 to 4096")
}

fn parse_rate(text: &str) -> Result<f64, &'static str> {
    let rate_hz = text.parse().ok().filter(|rate_hz| (10.0..=1000.0).contains(rate_hz));
    rate_hz.ok_or("give a number from 10 to 1000")
}

fn bind(address: SocketAddr) -> anyhow::Result<TcpListener> {
    let listener = TcpListener::bind(address).map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => {
            anyhow!(
                "{address} is in use: stop what listens there, or pick another port with --listen"
            )
        }
        _ => anyhow!("cannot listen on {address}: {error}"),
    })?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

fn url_of(mut address: SocketAddr, has_tls: bool) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    format!("{}://{address}", if has_tls { "https" } else { "http" })
}

/// The file's stem, in characters that a URL takes as they are, and numbered if it is taken.
fn model_id(path: &Path, is_taken: impl Fn(&str) -> bool) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.replace(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_', "-");
    let (mut id, mut number) = (stem.clone(), 1);
    while is_taken(&id) {
        number += 1;
        id = format!("{stem}-{number}");
    }
    id
}
