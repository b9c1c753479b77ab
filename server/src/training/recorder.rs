//! Writes an attempt's messages to its recording, and scores it from those very messages. So one that
//! a crash cut short is scored from its file in the same way.

use std::path::Path;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Weak};
use std::time::Duration;
use std::{fs, mem};

use palpa_proto::server_message::Kind;
use palpa_proto::{AttemptSaved, Roster, roster};
use tokio::task::{block_in_place, spawn_blocking};
use tokio::time::{sleep, timeout};

use super::findings::{Findings, Standing};
use super::motion::Trace;
use super::recording::{self, Message, Writer};
use super::report::{Details, Report};
use crate::session::{Broadcast, Session};
use crate::store::{Draft, Store, StoreError, StoredAttempt, TryResult};
use crate::wire;

const SYNC_INTERVAL_S: f64 = 0.5;
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// A shared store gets the recording so far at this interval, for a node that may have to take
/// over. A long one is sent less often, so as to take no more of the link than this.
const UPLOAD_INTERVAL: Duration = Duration::from_secs(2);
const UPLOAD_BYTES_S: u64 = 2 << 20;

/// A failing disk costs the recording, and not the score.
pub struct Recorder {
    writer: anyhow::Result<Writer>,
    trace: Trace,
    findings: Findings,
    report: Report,
}

impl Recorder {
    pub fn new(path: &Path, report: Report) -> Self {
        Self {
            writer: Writer::create(path, report.steps_per_frame),
            trace: Trace::default(),
            findings: Findings::default(),
            report,
        }
    }

    /// With the messages that open a stream.
    pub fn begin(path: &Path, report: Report, session: &Broadcast, client_id: u32) -> Self {
        let trainee = roster::Member { client_id, name: report.name.clone(), ..Default::default() };
        let welcome = session.model.welcome(&session.id);
        let mut recorder = Self::new(path, report);
        for message in [
            wire::encode(Kind::Welcome(welcome)),
            session.epoch.partial.message(),
            wire::encode(Kind::Roster(Roster { members: vec![trainee] })),
        ] {
            recorder.add(&Message::Stream(message));
        }
        recorder
    }

    pub fn add(&mut self, message: &Message) {
        match message.decode() {
            Some(Kind::Welcome(welcome)) => {
                self.trace.begin(&welcome, self.report.steps_per_frame.unwrap_or(1))
            }
            Some(Kind::Frame(frame)) => self.trace.add(frame),
            _ => {}
        }
        if let Message::Finding(finding) = message {
            self.findings.add(finding.clone(), self.trace.recorded_s());
        }
        let unix_ns =
            1_000_000 * self.report.started_unix_ms as u64 + (1e9 * self.trace.recorded_s()) as u64;
        self.write(|writer| writer.write(message, unix_ns));
    }

    pub fn standing(&self) -> &Standing {
        &self.findings.standing
    }

    pub fn has_felt(&self) -> bool {
        self.trace.has_felt
    }

    pub fn sync(&mut self) {
        self.write(Writer::sync);
    }

    pub fn problem(&self) -> Option<String> {
        self.writer.as_ref().err().map(cut_short)
    }

    /// Adds messages as they come, until their sender is dropped. `warn` is told if writing fails.
    pub fn follow(
        mut self,
        messages: Receiver<Message>,
        warn: impl FnOnce(String),
    ) -> (Report, Option<Details>) {
        let (mut synced_s, mut warn) = (f64::MIN, Some(warn));
        for message in messages {
            self.add(&message);
            if self.trace.recorded_s() >= synced_s + SYNC_INTERVAL_S {
                synced_s = self.trace.recorded_s();
                self.sync();
            }
            if let Some((problem, warn)) =
                self.problem().and_then(|problem| Some((problem, warn.take()?)))
            {
                warn(problem);
            }
        }
        self.finish()
    }

    /// With no details if it never began.
    fn finish(self) -> (Report, Option<Details>) {
        let Self { writer, trace, findings, mut report } = self;
        report.recording_problem = writer.and_then(Writer::finish).err().as_ref().map(cut_short);
        let details = report.conclude(&trace, findings);
        (report, details)
    }

    fn write(&mut self, work: impl FnOnce(&mut Writer) -> anyhow::Result<()>) {
        if let Ok(Err(error)) = self.writer.as_mut().map(work) {
            self.writer = Err(error);
        }
    }
}

fn cut_short(error: &anyhow::Error) -> String {
    format!("the recording is cut short: {}", error.root_cause())
}

/// Records an attempt until it ends, and then stores it.
pub async fn run(
    store: Arc<Store>,
    session: Weak<Session>,
    draft: Draft,
    recorder: Recorder,
    messages: Receiver<Message>,
) {
    let room = session.clone();
    let warn =
        move |text| room.upgrade().into_iter().for_each(|room| room.warn(wire::unavailable(&text)));
    let warn_of_disk = warn.clone();
    let mut written = spawn_blocking(move || {
        recorder.follow(messages, |problem| {
            warn_of_disk(format!("{problem}. The attempt is still scored"))
        })
    });
    let (report, details) = loop {
        let bytes = fs::metadata(store.draft_path(&draft)).map_or(0, |file| file.len());
        let interval = UPLOAD_INTERVAL.max(Duration::from_secs(bytes / UPLOAD_BYTES_S));
        match timeout(interval, &mut written).await {
            Ok(Ok(finished)) => break finished,
            Ok(Err(_)) => return,
            Err(_) if store.is_shared() => _ = store.put_draft(&draft).await,
            Err(_) => {}
        }
    };
    let mut has_warned = false;
    while let Err(error) = save(&store, &draft, &report, details.as_ref()).await {
        if !mem::replace(&mut has_warned, true) {
            warn(format!("the attempt's report must wait, as {error}"));
        }
        sleep(RETRY_INTERVAL).await;
    }
    if let Some(session) = session.upgrade().filter(|_| details.is_some()) {
        let client_id = report.client_id;
        session.post(Kind::AttemptSaved(AttemptSaved { attempt_id: report.id, client_id }));
    }
}

/// Finishes the attempts that were going on when the server last stopped.
pub async fn recover(store: &Store) -> Result<(), StoreError> {
    for StoredAttempt { draft, report } in store.unfinished_attempts().await? {
        let outcome = match serde_json::from_str(&report) {
            Ok(report) => {
                let (report, details) = block_in_place(|| mend(store, &draft, report));
                save(store, &draft, &report, details.as_ref()).await
            }
            // It then counts as ended, so that it can be deleted.
            Err(_) => store.finish_attempt(&draft, [&report, ""], (TryResult::Failed, 0.0)).await,
        };
        if let Err(error) = outcome {
            tracing::warn!(attempt = draft.attempt_id, "it cannot be finished yet: {error}");
        }
    }
    Ok(())
}

/// Scores a draft, and gives it the ending that it lacks.
fn mend(store: &Store, draft: &Draft, report: Report) -> (Report, Option<Details>) {
    let path = store.draft_path(draft);
    // A draft that is gone was moved into place just before the crash.
    let source = if path.exists() { path.clone() } else { store.draft_path(&draft.first()) };
    let mended = path.with_extension("mending");
    let mut recorder = Recorder::new(&mended, report);
    let messages = recording::read(&source).map(|recording| recording.messages).unwrap_or_default();
    messages.iter().for_each(|message| recorder.add(message));
    let (report, details) = recorder.finish();
    // Where there is no room for a copy, the cut file stays.
    _ = match report.recording_problem.is_none() && details.is_some() {
        true => fs::rename(&mended, &path),
        false => fs::remove_file(&mended),
    };
    (report, details)
}

async fn save(
    store: &Store,
    draft: &Draft,
    report: &Report,
    details: Option<&Details>,
) -> Result<(), StoreError> {
    let Some(details) = details else { return store.delete_attempt(&report.id).await };
    let details = serde_json::to_string(details).expect("it is plain data");
    store.finish_attempt(draft, [&report.to_json(), &details], report.as_try()).await
}
