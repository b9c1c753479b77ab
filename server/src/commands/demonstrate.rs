//! `palpa demonstrate`: a script does an exercise, in a server of its own that has no port.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use palpa_model::Model;
use palpa_scene::Demo;
use serde::Serialize;

use super::choices::{self, Coarsening};
use super::demo;
use crate::access::Keys;
use crate::catalogue::Catalogue;
use crate::demonstration::Request;
use crate::directory::{Directory, Local};
use crate::http::inner::link;
use crate::hub::Hub;
use crate::node::Node;
use crate::output::{Output, check_destination};
use crate::session::Clock;
use crate::store::Store;
use crate::training::{FullReport, Report, script_grant};

const RATE_HZ: f64 = 60.0;

#[derive(clap::Args)]
pub struct Args {
    /// The body
    #[arg(value_name = "DEMO", value_parser = choices::demo(), required_unless_present = "model")]
    demo: Option<&'static Demo>,
    /// A model file, in place of a demo
    #[arg(long, value_name = "FILE", conflicts_with_all = ["demo", "seed"])]
    model: Option<PathBuf>,
    /// The case of an operation [default: 0, the textbook case]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Its id; may be repeated, for a line each
    #[arg(long, value_name = "ID", required = true)]
    exercise: Vec<String>,
    /// One for the script to make, such as `nothing`; if repeated, each exercise is done with each
    #[arg(long, value_name = "NAME")]
    mistake: Vec<String>,
    /// In real time, and not as fast as it can be stepped
    #[arg(long)]
    live: bool,
    /// A data folder to read exercises from, and to keep the attempts in [default: a temporary one]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Write the fine mesh as the last attempt leaves it, as VTU
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    #[command(flatten)]
    coarsening: Coarsening,
}

#[derive(Serialize)]
struct Shown {
    report: FullReport,
    ticks: Ticks,
    recording_bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    script_error: Option<String>,
}

/// Of both threads together.
#[derive(Serialize)]
struct Ticks {
    count: usize,
    p50_ms: f64,
    p99_ms: f64,
    max_ms: f64,
    /// Those that a live session left out, as it fell behind.
    overruns: u64,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    let inputs: Vec<&Path> = args.model.as_deref().into_iter().collect();
    args.mesh.iter().try_for_each(|path| check_destination(path, &inputs))?;
    let model = match args.demo {
        Some(own) => demo::model(
            own,
            demo::checked_seed(own, args.seed)?,
            &args.coarsening.options(args.demo)?,
        )?,
        None => Model::load(inputs[0])?,
    };
    let scratch = tempfile::tempdir().context("cannot make a temporary folder")?;
    let folder = args.data.as_deref().unwrap_or(scratch.path());
    tokio::runtime::Runtime::new()?.block_on(async {
        let store = Store::open(folder).await.with_context(|| folder.display().to_string())?;
        let models = vec![("demonstrated".to_owned(), model)];
        let node = Arc::new(Node::new(Catalogue::new(models, Some(store.into()), RATE_HZ)?));
        let directory = Directory::Alone(Local::open(node.clone()).await?);
        let hub = Arc::new(Hub::new(node, None, directory, Keys::from_environment()?));
        let clock = if args.live { Clock::Live } else { Clock::Stepped };
        let session_id = hub.directory.start("demonstrated", clock).await?.id;
        let outcome = show_all(&hub, &session_id, &args, output).await;
        hub.directory.end(&session_id).await?;
        outcome
    })
}

async fn show_all(
    hub: &Arc<Hub>,
    session_id: &str,
    args: &Args,
    output: Output,
) -> anyhow::Result<()> {
    let (session, library) =
        (hub.directory.find(session_id).await?, hub.node.trainer.library().await?);
    let mut requests = Vec::new();
    for exercise in &args.exercise {
        for mistake in 0..args.mistake.len().max(1) {
            let mistake = args.mistake.get(mistake).map(String::as_str);
            requests.push(Request::new(&library, &session, exercise, mistake)?);
        }
    }
    for request in requests {
        let shown = show(hub, session_id, request).await?;
        let Shown { report, ticks: Ticks { count, p50_ms, p99_ms, .. }, script_error, .. } = &shown;
        let trouble = script_error.as_ref().map(|why| format!("The script gave up: {why}"));
        let text = format!(
            "{report}{count} ticks: half within {p50_ms:.1} ms, and 99% within {p99_ms:.1} ms\n{}",
            trouble.unwrap_or_default()
        );
        output.print(&shown, text)?;
    }
    if let Some(path) = &args.mesh {
        let file = session.mesh_file().await.context("the session has ended")?;
        std::fs::write(path, file).with_context(|| path.display().to_string())?;
    }
    Ok(())
}

async fn show(hub: &Arc<Hub>, session_id: &str, request: Request) -> anyhow::Result<Shown> {
    let (metrics, store) = (&hub.node.metrics, hub.node.catalogue.store()?);
    let running = request.begin(link(hub, script_grant(session_id)?)).await?;
    let (_, overruns) = (metrics.tick_seconds.take(), metrics.overruns.get());
    let script_error = running.script.await?.err().map(|error| format!("{error:#}"));
    let mut seconds = metrics.tick_seconds.take();
    seconds.sort_by(f64::total_cmp);
    let within_ms = |percent: usize| {
        seconds
            .get((seconds.len() * percent).div_ceil(100).saturating_sub(1))
            .map_or(0.0, |at| 1e3 * at)
    };
    let [p50_ms, p99_ms, max_ms] = [50, 99, 100].map(within_ms);
    let overruns = metrics.overruns.get() - overruns;

    let id = &running.attempt_id;
    let stored = store.attempt(id).await?.context("the attempt was not stored")?;
    let details = serde_json::from_str(&store.series(id).await?).context("it has no report")?;
    Ok(Shown {
        report: serde_json::from_str::<Report>(&stored.report)?.with(details),
        ticks: Ticks { count: seconds.len(), p50_ms, p99_ms, max_ms, overruns },
        recording_bytes: std::fs::metadata(&store.recording(id).await?.path)?.len(),
        script_error,
    })
}
