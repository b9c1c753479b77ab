//! Starts attempts, and takes them up again where their session has moved or restarted.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use anyhow::{Context, ensure};
use palpa_proto::attempt_state::Outcome;
use palpa_proto::server_message::Kind;
use palpa_proto::{Notice, StartAttempt};
use tokio::task::block_in_place;
use tokio_util::task::TaskTracker;

use super::attempt::Attempt;
use super::library::Library;
use super::recorder::{self, Recorder};
use super::recording::{self, Message};
use super::report::{Report, SCRIPT_PERSON};
use super::subject::Subject;
use crate::access::{Grant, Role, id_of_person};
use crate::session::Session;
use crate::store::{Assignment, AttemptFilter, NewAttempt, Store, StoreError};
use crate::{limits, wire};

const NO_STORE: &str = "this server has no data folder to keep attempts in; start it with --data and a folder of its own";
const SETTLING_TIME: Duration = Duration::from_secs(10);

/// The id of a script's grant begins so. It is no token's, so nobody can bring it.
const SCRIPT_ID: &str = "script:";

/// The attempt of a client with this is a demonstration.
pub fn script_grant(session_id: &str) -> std::io::Result<Grant> {
    let token_id = format!("{SCRIPT_ID}{}", crate::id::random()?);
    Ok(Grant {
        role: Role::Instructor,
        session: Some(session_id.to_owned()),
        token_id,
        ..Grant::OPEN
    })
}

pub struct Trainer {
    store: Option<Arc<Store>>,
    recorders: TaskTracker,
}

impl Trainer {
    pub fn new(store: Option<Arc<Store>>) -> Self {
        Self { store, recorders: TaskTracker::new() }
    }

    pub async fn library(&self) -> Result<Library, StoreError> {
        Library::read(self.store.as_deref()).await
    }

    pub async fn start(
        &self,
        session: &Arc<Session>,
        request: StartAttempt,
        assignment: Option<&Assignment>,
    ) -> Result<(), Notice> {
        let (name, person) = session.candidate(request.client_id)?;
        let is_script = person.strip_prefix("token:").is_some_and(|id| id.starts_with(SCRIPT_ID));
        let person = if is_script { SCRIPT_PERSON.to_owned() } else { person };
        let store = self.store.as_ref().ok_or_else(|| wire::unavailable(NO_STORE))?;
        let library = self.library().await.map_err(wire::unavailable)?;
        let exercise = library.exercise_for(&request.exercise_id, &Subject::of(&session.model));
        let exercise = exercise.map_err(wire::unavailable)?;
        let (id, (messages, received)) =
            (crate::id::random().map_err(wire::unavailable)?, channel());
        let attempt =
            block_in_place(|| Attempt::new(&id, request.client_id, &exercise, session, messages));
        let mut attempt = attempt.map_err(wire::unavailable)?;
        if is_script {
            attempt.label_as_demonstration();
            forget_old_demonstrations(store).await.map_err(wire::unavailable)?;
        }
        if store.attempt_count().await.map_err(wire::unavailable)? >= limits::ATTEMPTS {
            return Err(wire::over_limit(format!(
                "the server keeps at most {} attempts; have an admin delete some",
                limits::ATTEMPTS
            )));
        }
        let mut report = Report::new(id, session, &request.exercise_id, &exercise, name, person);
        assignment.into_iter().for_each(|assignment| report.assign(assignment));
        let draft = store
            .add_attempt(NewAttempt {
                id: &report.id,
                session_id: &session.id,
                exercise_id: &request.exercise_id,
                person: &report.person,
                started_ms: report.started_unix_ms,
                report: &report.to_json(),
                assignment: assignment.zip(id_of_person(&report.person)),
            })
            .await;
        let draft = draft.map_err(wire::unavailable)?;
        let recorder = block_in_place(|| {
            Recorder::begin(&store.draft_path(&draft), report, session, request.client_id)
        });
        self.recorders.spawn(recorder::run(
            store.clone(),
            Arc::downgrade(session),
            draft,
            recorder,
            received,
        ));
        session.begin_turn(attempt.turn(), Box::new(attempt))
    }

    /// Goes on from the end of the attempt's recording, unless it ended there. The session must
    /// not have woken yet.
    pub async fn resume(&self, session: &Arc<Session>, attempt_id: &str) -> anyhow::Result<()> {
        let store = self.store.as_ref().context(NO_STORE)?;
        let Some(stored) = store.attempt(attempt_id).await? else { return Ok(()) };
        let report: Report =
            serde_json::from_str(&stored.report).context("its report is damaged")?;
        let (library, file) = (self.library().await?, store.recording(attempt_id).await?);
        let (draft, (messages, received)) = (stored.draft.next(), channel());
        let path = store.draft_path(&draft);
        let reopened =
            block_in_place(|| reopen(&file.path, &path, report, &library, session, messages));
        // The new draft is whole before the row names it.
        let outcome = match reopened {
            Ok(Some(resumed)) => store
                .resume_attempt(&draft)
                .await
                .map(|is_own| is_own.then_some(resumed))
                .map_err(Into::into),
            nothing => nothing,
        };
        let Ok(Some((attempt, recorder))) = outcome else {
            _ = std::fs::remove_file(path);
            return outcome.map(drop);
        };
        self.recorders.spawn(recorder::run(
            store.clone(),
            Arc::downgrade(session),
            draft,
            recorder,
            received,
        ));
        session.resume_turn(attempt.turn(), Box::new(attempt));
        Ok(())
    }

    /// For a server that is about to stop: waits a while until each attempt of an ended session is stored.
    pub async fn settle(&self) {
        self.recorders.close();
        _ = tokio::time::timeout(SETTLING_TIME, self.recorders.wait()).await;
    }
}

/// Makes room for one more.
async fn forget_old_demonstrations(store: &Store) -> Result<(), StoreError> {
    let scripts =
        AttemptFilter { persons: Some(vec![SCRIPT_PERSON.to_owned()]), ..Default::default() };
    let all = store.attempts(&scripts, limits::ATTEMPTS_IN_A_PAGE).await?;
    for old in all.iter().skip(limits::DEMONSTRATIONS - 1) {
        store.delete_attempt(&old.cursor.attempt_id).await?;
    }
    Ok(())
}

/// Copies a recording to a new draft, and makes the attempt as it last stood. None if it has ended,
/// or was a script's, which does not come back.
fn reopen(
    from: &Path,
    to: &Path,
    report: Report,
    library: &Library,
    session: &Session,
    messages: Sender<Message>,
) -> anyhow::Result<Option<(Attempt, Recorder)>> {
    let recorded = recording::read(from)?.messages;
    let last = recorded.iter().rev().find_map(|message| match message.decode()? {
        Kind::Frame(frame) => frame.attempt,
        _ => None,
    });
    let Some(last) =
        last.filter(|last| last.outcome() == Outcome::Unspecified && !last.demonstration)
    else {
        return Ok(None);
    };
    let surface = &session.epoch.partial.message();
    ensure!(
        recorded.iter().any(|message| matches!(message, Message::Stream(own) if own == surface)),
        "its model, or what is hidden of that, has changed"
    );
    let exercise = library.exercise_for(&report.exercise_id, &Subject::of(&session.model))?;
    let mut attempt = Attempt::new(&report.id, last.client_id, &exercise, session, messages)
        .map_err(anyhow::Error::msg)?;
    let standstill = session.standstill().context("its session has gone on")?;
    let mut recorder = Recorder::new(to, report);
    recorded.iter().for_each(|message| recorder.add(message));
    let resumed = attempt.resume((&last, recorder.standing()), recorder.has_felt(), &standstill);
    resumed.map_err(anyhow::Error::msg)?;
    recorder.sync();
    recorder
        .problem()
        .map_or(Ok(Some((attempt, recorder))), |problem| Err(anyhow::Error::msg(problem)))
}
