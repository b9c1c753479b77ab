//! Steps the sessions that the database gives to this node, and no others.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Context;
use futures_util::StreamExt;
use palpa_proto::notice::Code;
use tokio::time::{interval, sleep, timeout};

use super::{Cluster, clock_of, link, source};
use crate::node::Saved;
use crate::session::Session;
use crate::store::{LEASE, SessionState, StoreError, StoredSession};
use crate::wire;

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(2);
const RETRY_INTERVAL: Duration = Duration::from_secs(3);
/// The room is reminded why it waits, also for those who have just come.
const REMINDER_INTERVAL: Duration = Duration::from_secs(3);
/// After this, its clients had better look for the session elsewhere.
const LONGEST_UNLEASED: Duration = Duration::from_secs(15);

/// A session that was given to this node, and may still be loading.
pub struct Hosted {
    term: i64,
    pub session: Option<Arc<Session>>,
}

impl Cluster {
    /// After each renewal of this node's membership, does as the database then says.
    pub async fn host(self: &Arc<Self>) -> Infallible {
        let mut renewals = self.store.renewals();
        loop {
            let lease = *renewals.borrow_and_update() + LEASE;
            if let Ok(Err(error)) = timeout(LEASE, self.reconcile(lease)).await {
                tracing::debug!("cannot learn this node's sessions: {error}");
            }
            _ = renewals.changed().await;
        }
    }

    async fn reconcile(self: &Arc<Self>, lease: Instant) -> Result<(), StoreError> {
        let own = self.store.own_sessions().await?;
        let mut lost = Vec::new();
        {
            let mut hosted = self.hosted.lock();
            for (id, Hosted { term, session }) in hosted.iter() {
                let Some(session) = session else { continue };
                if own.iter().any(|stored| (&stored.id, stored.term) == (id, *term)) {
                    session.extend_lease(lease);
                } else {
                    lost.push(session.clone());
                }
            }
            for stored in own {
                if !hosted.contains_key(&stored.id) && !self.draining.is_cancelled() {
                    hosted.insert(stored.id.clone(), Hosted { term: stored.term, session: None });
                    self.hosts.spawn(self.clone().keep(stored));
                }
            }
        }
        for session in lost {
            let is_over = self.store.session(&session.id).await?.is_none();
            session.end(if is_over { Code::SessionEnded } else { Code::Interrupted });
        }
        self.node.metrics.waiting_sessions.set(self.store.place_sessions().await? as i64);
        Ok(())
    }

    async fn keep(self: Arc<Self>, stored: StoredSession) {
        if let Err(error) = self.step(&stored).await {
            tracing::warn!(session = stored.id, "it cannot be stepped here now: {error:#}");
            self.draining.run_until_cancelled(sleep(RETRY_INTERVAL)).await;
        }
        self.hosted.lock().remove(&stored.id);
    }

    async fn step(&self, stored: &StoredSession) -> anyhow::Result<()> {
        let model = self.node.catalogue.open(&stored.model_id, Arc::clone).await?;
        let (cores, checkpoint) = (model.cores().await, self.store.checkpoint(stored).await?);
        let calls = timeout(LEASE, self.nats.subscribe(link::door(stored))).await;
        let mut calls = calls.context("NATS is down")??;
        // The load may have taken so long that the session is another node's by now.
        let lease = Some(*self.store.renewals().borrow() + LEASE);
        let now = self.store.session(&stored.id).await?;
        if now.is_none_or(|now| (now.term, &now.node_id) != (stored.term, &stored.node_id)) {
            return Ok(());
        }
        let StoredSession { id, created_ms, .. } = stored;
        let saved = Saved {
            id,
            created_ms: *created_ms,
            clock: clock_of(stored),
            checkpoint: checkpoint.as_deref(),
        };
        let session = self.node.take_up(saved, model, lease).await?;
        self.hosted.lock().insert(
            stored.id.clone(),
            Hosted { term: stored.term, session: Some(session.clone()) },
        );

        let answer_calls = async {
            while let Some(call) = calls.next().await {
                if let Ok(ends) = link::answer(&self.nats, call).await {
                    self.node.tasks.spawn(source::serve(self.node.clone(), session.clone(), ends));
                }
            }
        };
        let is_draining = tokio::select! {
            _ = session.ended() => false,
            () = answer_calls => false,
            () = self.note_often(stored, &session, cores) => false,
            () = lose_patience(&session) => false,
            () = self.draining.cancelled() => true,
        };
        let last = state_of(&session, cores).await.filter(|_| is_draining);
        session.end(Code::Interrupted);
        if let Some(last) = last {
            self.store.note_session(stored, &last).await?;
            // The next node goes on from the end of an attempt's recording.
            self.node.trainer.settle().await;
            self.store.release_session(stored).await?;
        }
        Ok(())
    }

    async fn note_often(&self, stored: &StoredSession, session: &Arc<Session>, cores: f64) {
        let (mut noted, mut times) = (None, interval(CHECKPOINT_INTERVAL));
        while let (_, Some(state)) = (times.tick().await, state_of(session, cores).await) {
            if noted.as_ref() != Some(&state) && session.time_unleased().is_none() {
                let note = timeout(LEASE, self.store.note_session(stored, &state)).await;
                noted = matches!(note, Ok(Ok(()))).then_some(state);
            }
        }
    }
}

async fn state_of(session: &Arc<Session>, cores: f64) -> Option<SessionState> {
    let checkpoint = session.checkpoint().await?;
    let (viewers, paused) = (session.client_count(), checkpoint.paused);
    Some(SessionState { cores, viewers, paused, checkpoint: checkpoint.write() })
}

async fn lose_patience(session: &Session) {
    let mut told_at: Option<Instant> = None;
    while session.time_unleased().is_none_or(|time| time < LONGEST_UNLEASED) {
        if session.time_unleased().is_none() {
            told_at = None;
        } else if told_at.is_none_or(|told_at| told_at.elapsed() >= REMINDER_INTERVAL) {
            session.warn(wire::unavailable(
                "the tissue stands still until the server reaches its database",
            ));
            told_at = Some(Instant::now());
        }
        sleep(link::PULSE).await;
    }
}
