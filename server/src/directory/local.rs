//! The sessions of a server that is in no cluster. Each is a file in its data folder, and is in
//! memory only while it is used.

use std::convert::Infallible;
use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::ensure;
use palpa_proto::notice::Code;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::listing::{Listing, StartError};
use crate::catalogue::CatalogueError;
use crate::node::{Node, NotFound, Saved};
use crate::session::{Clock, Session};
use crate::store::{Store, StoreError, now_ms};
use crate::{limits, wire};

const FORMAT: u32 = 1;
const SAVING_INTERVAL: Duration = Duration::from_secs(1);
/// A session that has slept for so long leaves memory, and so may its model.
const MEMORY_TIME: Duration = Duration::from_secs(20);

pub struct Local {
    node: Arc<Node>,
    /// Oldest first.
    entries: Mutex<Vec<Arc<Entry>>>,
    is_closed: AtomicBool,
}

struct Entry {
    id: String,
    /// Held while it is taken up, saved or ended. It says whether the last save failed.
    turn: tokio::sync::Mutex<bool>,
    file: Mutex<SessionFile>,
    session: Mutex<Option<Arc<Session>>>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct SessionFile {
    format: u32,
    model_id: String,
    created_unix_ms: i64,
    clock: Clock,
    paused: bool,
    checkpoint: Option<String>,
}

impl SessionFile {
    fn read(text: Result<String, String>) -> anyhow::Result<Self> {
        let value: serde_json::Value = serde_json::from_str(&text.map_err(anyhow::Error::msg)?)?;
        let format = &value["format"];
        ensure!(*format == FORMAT, "it has format {format}, and this Palpa reads {FORMAT}");
        Ok(serde_json::from_value(value)?)
    }
}

impl Entry {
    fn new(id: String, file: SessionFile) -> Arc<Self> {
        Arc::new(Self {
            id,
            turn: Default::default(),
            file: file.into(),
            session: Mutex::default(),
        })
    }

    fn session(&self) -> Option<Arc<Session>> {
        self.session.lock().clone().filter(|session| !session.has_ended())
    }

    fn listing(&self) -> Listing {
        let (session, file) = (self.session(), self.file.lock());
        Listing {
            id: self.id.clone(),
            model_id: file.model_id.clone(),
            clock: file.clock,
            viewers: session.as_ref().map_or(0, |session| session.client_count()),
            paused: session.map_or(file.paused, |session| session.is_paused()),
            node_id: None,
        }
    }
}

impl Local {
    /// With the sessions of earlier runs. Those whose models are not served now wait for a later run.
    pub async fn open(node: Arc<Node>) -> Result<Self, CatalogueError> {
        let files = node.catalogue.store().map_or(Ok(Vec::new()), |store| store.session_files())?;
        let mut entries = Vec::new();
        for (id, text) in files {
            match SessionFile::read(text) {
                Ok(file) => match node.catalogue.find(&file.model_id).await {
                    Err(CatalogueError::Missing(_)) => {}
                    found => entries.push(found.map(|_| Entry::new(id, file))?),
                },
                Err(error) => tracing::warn!("sessions/{id}.json is passed over: {error}"),
            }
        }
        entries.sort_by_key(|entry| entry.file.lock().created_unix_ms);
        Ok(Self { node, entries: entries.into(), is_closed: false.into() })
    }

    pub fn list(&self) -> Vec<Listing> {
        self.entries.lock().iter().map(|entry| entry.listing()).collect()
    }

    pub async fn start(
        &self,
        id: String,
        model_id: &str,
        clock: Clock,
    ) -> Result<Listing, StartError> {
        let added = self.node.catalogue.open(model_id, |model| {
            let mut entries = self.entries.lock();
            if entries.len() >= limits::SESSIONS {
                return Err(StartError::TooMany);
            }
            // So that the order is the same after a restart.
            let after_ms = entries.last().map_or(0, |last| last.file.lock().created_unix_ms + 1);
            let (model_id, created_unix_ms) = (model_id.to_owned(), now_ms().max(after_ms));
            let file = SessionFile {
                format: FORMAT,
                model_id,
                created_unix_ms,
                clock,
                paused: false,
                checkpoint: None,
            };
            let entry = Entry::new(id, file);
            entries.push(entry.clone());
            Ok((entry, model.clone()))
        });
        // The model is held, so that it is not loaded twice.
        let (entry, _model) = added.await??;
        _ = self.find(&entry.id).await;
        self.save(&entry).await;
        Ok(entry.listing())
    }

    pub async fn find(&self, id: &str) -> Result<Arc<Session>, NotFound> {
        let entry = self.entry(id).ok_or_else(|| NotFound::missing(id))?;
        if let Some(session) = entry.session() {
            return Ok(session);
        }
        // Deleting a model takes the catalogue's lock first and then the entry's, and so must this.
        let model_id = entry.file.lock().model_id.clone();
        let model = self.node.catalogue.open(&model_id, Arc::clone).await?;
        let _turn = entry.turn.lock().await;
        if let Some(session) = entry.session() {
            return Ok(session);
        } else if self.is_closed.load(Ordering::SeqCst) {
            return Err(NotFound::OutOfReach("the server is shutting down".to_owned()));
        }
        self.entry(id).ok_or_else(|| NotFound::missing(id))?;
        let SessionFile { created_unix_ms: created_ms, clock, checkpoint, .. } =
            entry.file.lock().clone();
        let saved = Saved { id, created_ms, clock, checkpoint: checkpoint.as_deref() };
        let session = self.node.take_up(saved, model, None).await?;
        Ok(entry.session.lock().insert(session).clone())
    }

    pub async fn end(&self, id: &str) -> Result<(), StoreError> {
        let Some(entry) = self.entry(id) else { return Ok(()) };
        let _turn = entry.turn.lock().await;
        self.store().map_or(Ok(()), |store| store.remove_session_file(id))?;
        self.entries.lock().retain(|entry| entry.id != id);
        entry.session.lock().take().inspect(|session| session.end(Code::SessionEnded));
        Ok(())
    }

    pub async fn keep(&self) -> Infallible {
        loop {
            tokio::time::sleep(SAVING_INTERVAL).await;
            for entry in self.all() {
                self.save(&entry).await;
            }
        }
    }

    pub async fn let_go(&self) {
        self.is_closed.store(true, Ordering::SeqCst);
        for entry in self.all() {
            self.save(&entry).await;
            entry.session().inspect(|session| session.end(Code::ShuttingDown));
        }
        self.node.trainer.settle().await;
    }

    /// Writes its file if that has changed, and lets go of a session that is not in use.
    async fn save(&self, entry: &Entry) {
        let mut has_failed = entry.turn.lock().await;
        let Some(session) = entry.session() else { return };
        let was_unused = session.time_asleep().is_some_and(|time| time > MEMORY_TIME);
        let Some(checkpoint) = session.checkpoint().await else { return };
        let last = entry.file.lock().clone();
        let file = SessionFile {
            paused: checkpoint.paused,
            checkpoint: Some(checkpoint.write()),
            ..last.clone()
        };
        if file != last || *has_failed {
            let text = serde_json::to_string(&file).expect("it is plain data");
            *entry.file.lock() = file;
            let outcome =
                self.store().map_or(Ok(()), |store| store.save_session_file(&entry.id, &text));
            if let (false, Err(error)) = (mem::replace(&mut *has_failed, outcome.is_err()), outcome)
            {
                session.warn(wire::unavailable(format!(
                    "this session would not outlast a restart, as {error}"
                )));
            }
        }
        drop(session);
        entry.session.lock().take_if(|session| {
            let is_unused = session.time_asleep().is_some_and(|time| time > MEMORY_TIME);
            was_unused && is_unused && !*has_failed && Arc::strong_count(session) == 1
        });
    }

    fn entry(&self, id: &str) -> Option<Arc<Entry>> {
        self.entries.lock().iter().find(|entry| entry.id == id).cloned()
    }

    fn all(&self) -> Vec<Arc<Entry>> {
        self.entries.lock().clone()
    }

    fn store(&self) -> Option<&Arc<Store>> {
        self.node.catalogue.store().ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_file_is_read_and_a_later_one_is_refused() {
        let stored = include_str!("../../../tests/stored/session-1.json");
        let file = SessionFile::read(Ok(stored.to_owned())).unwrap();
        assert_eq!(serde_json::to_string(&file).unwrap(), stored.trim_end());
        let later = SessionFile::read(Ok(r#"{"format": 2}"#.to_owned()));
        assert!(later.err().unwrap().to_string().contains("format 2"));
    }
}
