//! What one server gives each session that it steps, whether it is alone or in a cluster.

use std::sync::Arc;
use std::time::{Duration, Instant};

use palpa_proto::server_message::Kind as Answer;
use palpa_proto::{ClientMessage, Notice, Pong, StartAttempt};
use tokio::task::block_in_place;
use tokio_util::task::TaskTracker;

use crate::access::{Role, id_of_person};
use crate::catalogue::{Catalogue, CatalogueError};
use crate::courses::{self, CourseError};
use crate::metrics::Metrics;
use crate::session::requests::{self, Remainder};
use crate::session::{Broadcast, Checkpoint, Clock, Origin, Seat, ServedModel, Session};
use crate::store::{StoreError, now_ms};
use crate::training::{Subject, Trainer};
use crate::wire;

pub struct Node {
    pub catalogue: Catalogue,
    pub trainer: Trainer,
    pub metrics: Arc<Metrics>,
    /// The connections and streams that a shutdown waits for.
    pub tasks: TaskTracker,
}

/// A session as it is stored.
pub struct Saved<'a> {
    pub id: &'a str,
    pub created_ms: i64,
    pub clock: Clock,
    pub checkpoint: Option<&'a str>,
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum NotFound {
    #[error("{0}")]
    Missing(String),
    #[error("the session cannot be reached just now, as {0}")]
    OutOfReach(String),
}

impl Node {
    pub fn new(catalogue: Catalogue) -> Self {
        let trainer = Trainer::new(catalogue.store().ok().cloned());
        Self { catalogue, trainer, metrics: Arc::default(), tasks: TaskTracker::new() }
    }

    /// Makes the session as it was saved, with the attempt that was going on in it.
    pub async fn take_up(
        &self,
        Saved { id, created_ms, clock, checkpoint }: Saved<'_>,
        model: Arc<ServedModel>,
        lease: Option<Instant>,
    ) -> Result<Arc<Session>, StoreError> {
        let concealed = self.trainer.library().await?.concealed_tissues(&Subject::of(&model));
        let useless = |error: &_| {
            tracing::warn!(
                session = id,
                "it starts afresh, as its checkpoint is of no use: {error}"
            );
        };
        let checkpoint =
            checkpoint.and_then(|text| Checkpoint::read(text).inspect_err(useless).ok());
        self.metrics.resumed_sessions.inc_by(checkpoint.is_some().into());
        let attempt = checkpoint.as_ref().and_then(Checkpoint::turn_id).map(str::to_owned);
        let age = Duration::from_millis((now_ms() - created_ms).max(0) as u64);
        let broadcast = block_in_place(|| Broadcast::new(id.to_owned(), model, clock, concealed));
        let session =
            Session::new(broadcast, Origin { age, checkpoint, lease }, self.metrics.clone());
        if let Some(attempt) = attempt
            && let Err(error) = self.trainer.resume(&session, &attempt).await
        {
            tracing::warn!(session = id, attempt, "it cannot go on: {error:#}");
        }
        Ok(session)
    }

    /// Carries a message out, and gives what its client is to be told.
    pub async fn answer(&self, seat: &Seat, message: ClientMessage) -> Option<Answer> {
        let ClientMessage { sequence, kind } = message;
        let refusal = match requests::carry_out(seat, sequence, kind).await {
            Ok(Remainder::Nothing) => None,
            Ok(Remainder::Pong) => return Some(Answer::Pong(Pong { sequence })),
            Ok(Remainder::StartAttempt(start)) => self.start_attempt(seat, start).await.err(),
            Err(notice) => Some(notice),
        };
        refusal.map(|notice| self.refusal(sequence, notice))
    }

    /// A trainee starts only what they came to practise. An instructor starts anything, and that
    /// counts for the assignment if the trainee could have started it.
    async fn start_attempt(&self, seat: &Seat, start: StartAttempt) -> Result<(), Notice> {
        let (session, is_instructor) = (&seat.session, seat.grant.role >= Role::Instructor);
        let (_, person) = session.candidate(start.client_id)?;
        let practised = match id_of_person(&person) {
            Some(id) => {
                courses::practised(&self.catalogue, id, &session.id, &start.exercise_id).await
            }
            None => Err(CourseError::Conflict("a trainee starts only their own attempt".into())),
        };
        let assignment = match practised {
            Ok(assignment) => Some(assignment),
            Err(CourseError::Conflict(_)) if is_instructor => None,
            Err(error) => return Err(wire::unavailable(error)),
        };
        self.trainer.start(session, start, assignment.as_ref()).await
    }

    pub fn refusal(&self, sequence: u32, notice: Notice) -> Answer {
        self.metrics.refused_messages.inc();
        Answer::Notice(Notice { sequence, ..notice })
    }
}

impl NotFound {
    pub fn missing(id: &str) -> Self {
        Self::Missing(format!("there is no session {id:?}"))
    }
}

impl From<StoreError> for NotFound {
    fn from(error: StoreError) -> Self {
        Self::OutOfReach(error.to_string())
    }
}

impl From<CatalogueError> for NotFound {
    fn from(error: CatalogueError) -> Self {
        Self::OutOfReach(error.to_string())
    }
}
