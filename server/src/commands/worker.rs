//! `palpa worker`: runs the jobs of a shared store, and serves nothing.

use std::sync::Arc;

use anyhow::Context;
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::{signals, storage};
use crate::catalogue::jobs::{self, Jobs};
use crate::metrics::Metrics;
use crate::output::Output;

#[derive(clap::Args)]
#[command(mut_arg("database", |database| database.required(true)))]
pub struct Args {
    #[command(flatten)]
    storage: storage::Options,
    #[command(flatten)]
    jobs: jobs::Options,
}

pub fn run(args: Args, output: Output) -> anyhow::Result<()> {
    tokio::runtime::Runtime::new()?.block_on(async {
        let stop = signals::stop().context("cannot listen for signals")?;
        let (store, shutdown) = (Arc::new(args.storage.open().await?), CancellationToken::new());
        let (jobs, metrics) = (Jobs::new(store.clone(), args.jobs, 0), Metrics::default());
        output.print(&json!({ "member_id": store.member_id }), "Palpa is waiting for jobs")?;
        let stopping = async {
            stop.await;
            shutdown.cancel();
        };
        // Apart, since work on files may hold up the task that does it.
        let staying = store.clone();
        let staying = tokio::spawn(async move { staying.stay().await });
        tokio::join!(stopping, jobs.work(&metrics, &shutdown));
        staying.abort();
        store.leave().await;
        Ok(())
    })
}
