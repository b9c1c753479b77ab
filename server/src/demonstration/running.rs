//! Starts and stops demonstrations.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use anyhow::anyhow;
use palpa_client::{Client, Link};
use palpa_model::Model;
use palpa_proto::client_message::Kind as Message;
use palpa_proto::server_message::Kind;
use palpa_proto::{EndAttempt, Join, Ping};
use tokio::task::{JoinHandle, block_in_place, spawn_blocking};
use tokio::time::timeout;

use super::attendance::{Attendance, Ended};
use super::scripts::{NOTHING, Script};
use super::surgeon::Surgeon;
use crate::limits;
use crate::session::{Broadcast, Clock};
use crate::training::anatomy::{Anatomy, Glossary};
use crate::training::{Library, Subject};

const NAME: &str = "Script";
/// For the last goal to be held, or the last cut to take over.
const LAST_WAIT_S: f64 = 5.0;

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    Unknown(String),
    #[error("{0}")]
    Unavailable(String),
}

/// A demonstration that a session's model can have.
pub struct Request {
    script: &'static Script,
    mistake: Option<&'static str>,
    model: Arc<Model>,
    clock: Clock,
    glossary: Glossary,
    /// It shows where something is that trainees must find.
    pub reveals: bool,
}

pub struct Running {
    pub attempt_id: String,
    /// Ends once the report is stored. The error says why the script gave up.
    pub script: JoinHandle<anyhow::Result<()>>,
}

impl Request {
    pub fn new(
        library: &Library,
        session: &Broadcast,
        exercise_id: &str,
        mistake: Option<&str>,
    ) -> Result<Self, Refusal> {
        let (model, clock) = (session.model.model.clone(), session.clock);
        let subject = Subject::of(&session.model);
        let listings = block_in_place(|| library.list(&subject));
        let script = |id: &str| block_in_place(|| Script::of(id, library, &subject));
        let scripted = || listings.iter().filter_map(|at| Some((script(&at.id)?, at)));
        let (script, listing) =
            scripted().find(|(_, at)| at.id == exercise_id).ok_or_else(|| {
                let ids: Vec<_> = scripted().map(|(script, _)| script.exercise).collect();
                Refusal::Unknown(format!(
                    "this model has no script for {exercise_id:?}, but for {ids:?}"
                ))
            })?;
        let known = |asked| {
            script.all_mistakes().find(|&own| own == asked).ok_or_else(|| {
                let all: Vec<_> = script.all_mistakes().collect();
                Refusal::Unknown(format!("the script has no mistake {asked:?}, but {all:?}"))
            })
        };
        let mistake = mistake.map(known).transpose()?;
        let glossary = library.glossary(exercise_id).map_err(unavailable)?;
        Ok(Self { script, mistake, model, clock, glossary, reveals: listing.reveals })
    }

    /// `link` leads to its session, with a script's grant. Resolves once the attempt has begun.
    pub async fn begin(self, link: Link) -> Result<Running, Refusal> {
        let Self { script, mistake, model, clock, glossary, .. } = self;
        let begun =
            async { Attendance::begin(join(link).await?, clock, script.exercise.into()).await };
        let attendance = patiently(begun).await?;
        let attempt_id = attendance.attempt.attempt_id.clone();
        let script = spawn_blocking(move || {
            let mut surgeon = Surgeon::new(attendance, Anatomy::new(model), glossary, mistake);
            let played = catch_unwind(AssertUnwindSafe(|| play(script, &mut surgeon)));
            let played = match played.unwrap_or_else(|_| Err(anyhow!("it has a fault"))) {
                Err(error) if error.is::<Ended>() => Ok(()),
                played => played,
            };
            played
                .as_ref()
                .err()
                .inspect(|why| tracing::warn!(script.exercise, "a script gave up: {why:#}"));
            played.and(surgeon.finish())
        });
        Ok(Running { attempt_id, script })
    }
}

fn play(script: &Script, surgeon: &mut Surgeon) -> anyhow::Result<()> {
    if surgeon.errs(NOTHING) {
        return surgeon.wait(1.0);
    }
    (script.play)(surgeon)?;
    surgeon.wait(LAST_WAIT_S)
}

/// The script may be on another server, so this asks the session, as any instructor could.
pub async fn stop(link: Link) -> Result<(), Refusal> {
    patiently(async {
        let mut client = join(link).await?;
        loop {
            match client.receive().await? {
                Kind::Frame(frame) if frame.attempt.as_ref().is_some_and(|at| at.demonstration) => {
                    break;
                }
                Kind::Frame(_) => return Err(anyhow!("no demonstration is going on")),
                _ => {}
            }
        }
        client.send(Message::EndAttempt(EndAttempt {})).await?;
        client.send(Message::Ping(Ping {})).await?;
        while !matches!(client.receive().await?, Kind::Pong(_)) {}
        Ok(())
    })
    .await
}

async fn join(link: Link) -> anyhow::Result<Client> {
    let join = Join { name: NAME.to_owned(), takes_surface_changes: true, ..Join::default() };
    Ok(Client::join_over(link, join).await?)
}

async fn patiently<T>(work: impl Future<Output = anyhow::Result<T>>) -> Result<T, Refusal> {
    let outcome = timeout(limits::SURFACE_TIME, work).await;
    outcome.or(Err(unavailable("the session does not answer")))?.map_err(unavailable)
}

fn unavailable(why: impl ToString) -> Refusal {
    Refusal::Unavailable(why.to_string())
}
