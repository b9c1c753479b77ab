//! Writes an attempt's messages to its recording, and scores it from those very messages. So one that
//! a crash cut short is scored from its file in the same way.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;
use std::{fs, mem};

use palpa_proto::server_message::Kind;
use palpa_proto::{AttemptSaved, Roster, roster};
use tokio::task::{block_in_place, spawn_blocking};

use super::metrics::{Series, Trace};
use super::recording::{self, Message, Recorder};
use super::report::Report;
use crate::session::Session;
use crate::store::{Store, StoreError};
use crate::wire;

const SYNC_INTERVAL_S: f64 = 0.5;
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// Ends once the attempt has dropped its sender.
pub async fn keep(
    store: Arc<Store>,
    session: Arc<Session>,
    client_id: u32,
    mut report: Report,
    messages: Receiver<Message>,
) {
    let trainee = roster::Member { client_id, name: report.name.clone(), ..Default::default() };
    let welcome = wire::welcome(&session.model.model, session.model.rate_hz, &session.id);
    let opening = [
        wire::encode(Kind::Welcome(welcome)),
        session.partial.surface_message.clone(),
        wire::encode(Kind::Roster(Roster { members: vec![trainee] })),
    ];
    let (path, session) = (store.recording_draft(&report.id), Arc::downgrade(&{ session }));
    let written = spawn_blocking(move || {
        let series = write(
            &path,
            &mut report,
            opening.map(Message::Stream).into_iter().chain(messages),
            true,
        );
        (report, series)
    });
    let Ok((report, series)) = written.await else { return };
    let mut has_warned = false;
    while let Err(error) = save(&store, &report, series.as_ref()).await {
        if let Some(session) = session.upgrade().filter(|_| !mem::replace(&mut has_warned, true)) {
            session.warn(wire::unavailable(format!("the attempt's report must wait, as {error}")));
        }
        tokio::time::sleep(RETRY_INTERVAL).await;
    }
    if let Some(session) = session.upgrade().filter(|_| series.is_some()) {
        session.post(Kind::AttemptSaved(AttemptSaved { attempt_id: report.id, client_id }));
    }
}

/// Finishes the attempts that were going on when the server last stopped.
pub async fn recover(store: &Store) -> Result<(), StoreError> {
    for mut report in store.unfinished_attempts().await? {
        let path = store.recording_draft(&report.id);
        let series = block_in_place(|| {
            let mended = path.with_extension("mending");
            let messages = recording::read(&path).unwrap_or_default();
            let series = write(&mended, &mut report, messages.into_iter(), false);
            // Where there is no room for a copy, the cut file stays.
            _ = if report.recording_problem.is_none() {
                fs::rename(&mended, &path)
            } else {
                fs::remove_file(&mended)
            };
            series
        });
        if let Err(error) = save(store, &report, series.as_ref()).await {
            tracing::warn!(attempt = report.id, "it cannot be finished yet: {error}");
        }
    }
    Ok(())
}

/// One with no frame never began.
async fn save(store: &Store, report: &Report, series: Option<&Series>) -> Result<(), StoreError> {
    match series {
        Some(series) => store.finish_attempt(report, series).await,
        None => store.delete_attempt(&report.id).await,
    }
}

/// A failing disk costs the recording, and not the score.
fn write(
    path: &Path,
    report: &mut Report,
    messages: impl Iterator<Item = Message>,
    is_live: bool,
) -> Option<Series> {
    let (mut recorder, mut trace) = (Recorder::create(path), Trace::default());
    let mut synced_s = f64::MIN;
    for message in messages {
        match message.decode() {
            Some(Kind::Welcome(welcome)) => trace.rate_hz = welcome.rate_hz,
            Some(Kind::Frame(frame)) => trace.add(frame),
            _ => {}
        }
        let time_s = trace.recorded_s();
        recorder = recorder.and_then(|mut recorder| {
            recorder.write(
                &message,
                1_000_000 * report.started_unix_ms as u64 + (1e9 * time_s) as u64,
            )?;
            if is_live && time_s >= synced_s + SYNC_INTERVAL_S {
                synced_s = time_s;
                recorder.sync()?;
            }
            Ok(recorder)
        });
    }
    let problem = recorder.and_then(Recorder::finish).err();
    report.recording_problem = problem.map(|error| format!("the recording is cut short: {error}"));
    report.conclude(&trace)
}
