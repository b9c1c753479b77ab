//! Runs the queued jobs, one at a time.

use std::path::Path;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::Jobs;
use super::child::{Child, Stop};
use super::task::{Recipe, Report, Scene, Task, WAITING_FOR_ROOM};
use crate::limits;
use crate::metrics::Metrics;
use crate::store::{Attempt, Source, Standing, StoreError, Summary};

/// How soon a silent job learns that it was cancelled.
const HEARTBEAT: Duration = Duration::from_millis(250);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// How soon a job that another server queued is found.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
const TIDY_INTERVAL: Duration = Duration::from_secs(60);

enum Outcome {
    Built(Box<Product>),
    Stopped(Stop),
    Cancelled,
    Interrupted,
}

struct Product {
    summary: Summary,
    warnings: Vec<String>,
    /// That of a case which was uploaded.
    source: Option<Source>,
}

impl Jobs {
    /// Works, and tidies up, until `shutdown`.
    pub async fn work(&self, metrics: &Metrics, shutdown: &CancellationToken) {
        let run_all = async {
            while let Some(claim) = insist(shutdown, || self.store.claim_job()).await {
                match claim {
                    Some(attempt) => {
                        let span = tracing::info_span!("job", id = attempt.job_id);
                        self.run(attempt, metrics, shutdown).instrument(span).await;
                    }
                    None => {
                        let queued = timeout(POLL_INTERVAL, self.has_work.notified());
                        shutdown.run_until_cancelled(queued).await;
                    }
                }
                if shutdown.is_cancelled() {
                    break;
                }
            }
        };
        tokio::join!(run_all, shutdown.run_until_cancelled(self.tidy()));
    }

    async fn tidy(&self) {
        loop {
            let tidied = async {
                self.store.discard_expired_uploads().await?;
                if self.store.is_shared() {
                    self.store.remove_stray_uploads().await?;
                }
                self.store.forget_abandoned_attempts().await?;
                self.store.forget_old_jobs().await?;
                let days = u64::from(self.options.recording_days);
                self.store.expire_recordings(Duration::from_secs(days * 24 * 3600)).await
            };
            if let Err(error) = tidied.await {
                tracing::warn!("cannot tidy up: {error}");
            }
            sleep(TIDY_INTERVAL).await;
        }
    }

    async fn run(&self, attempt: Attempt, metrics: &Metrics, shutdown: &CancellationToken) {
        tracing::info!(attempt = attempt.number, "started");
        let outcome = shutdown.run_until_cancelled(self.build(&attempt)).await;
        let outcome = outcome.unwrap_or(Ok(Outcome::Interrupted)).unwrap_or_else(Outcome::Stopped);
        let (store, attempt) = (&self.store, &attempt);
        let error = match outcome {
            Outcome::Built(product) => {
                let Product { summary, warnings, source } = &*product;
                insist(shutdown, || {
                    store.succeed_job(attempt, (summary, warnings), source.as_ref())
                })
                .await;
                metrics.built_models.inc();
                return tracing::info!("built its model");
            }
            Outcome::Cancelled => {
                // The child may have written there while the cancel cleared it.
                insist(shutdown, || store.clear_up_after_job(&attempt.job_id)).await;
                return tracing::info!("cancelled, or given to another");
            }
            Outcome::Interrupted => {
                insist(shutdown, || store.requeue_job(attempt, false)).await;
                return tracing::info!("put back in the queue");
            }
            Outcome::Stopped(crash @ Stop::Crashed(_)) => {
                metrics.job_crashes.inc();
                if attempt.number < limits::JOB_ATTEMPTS {
                    insist(shutdown, || store.requeue_job(attempt, true)).await;
                    return tracing::warn!(
                        "stopped short, and will be tried again unless cancelled"
                    );
                }
                format!("gave up after {} tries; on the last, {crash}", attempt.number)
            }
            Outcome::Stopped(stop) => stop.to_string(),
        };
        metrics.failed_jobs.inc();
        insist(shutdown, || store.fail_job(attempt, &error)).await;
        tracing::info!("failed; the job's `error` says why");
    }

    async fn build(&self, attempt: &Attempt) -> Result<Outcome, Stop> {
        let (store, deadline) = (&self.store, Instant::now() + self.job_time());
        let prepare = || async {
            let (scratch, exercises) = (store.scratch()?, store.exercises().await?);
            Ok((scratch, exercises, store.upload_folder(&attempt.job_id).await?))
        };
        let Some((scratch, exercises, files)) = self.patiently(attempt, deadline, prepare).await?
        else {
            return Ok(Outcome::Cancelled);
        };
        let output = scratch.path().join("model.palpa");
        let task =
            Task::Build { recipe: attempt.recipe.clone(), output: output.clone(), exercises };
        let recipe = serde_json::from_str(&attempt.recipe);
        let is_trial = matches!(recipe, Ok(Recipe { scene: Scene::Built(_), .. }));
        let time = if is_trial { self.job_time().min(limits::TRIAL_TIME) } else { self.job_time() };
        let mut child = Child::start(&files.path, task, self.options.job_memory, time).await?;
        let (mut source, mut new_exercises) = (None, Vec::new());
        let (mut standing, mut noted_warnings) = (Standing::default(), 0);
        loop {
            let news = timeout(HEARTBEAT, child.next()).await;
            if child.warnings.len() > noted_warnings
                && store.note_warnings(attempt, &child.warnings).await.is_ok()
            {
                noted_warnings = child.warnings.len();
            }
            match news {
                Ok(Ok(Report::Built(summary))) => {
                    let product = Product { summary, warnings: child.warnings, source };
                    let stored = self.keep(attempt, deadline, &output, &new_exercises).await?;
                    return Ok(
                        stored.map_or(Outcome::Cancelled, |()| Outcome::Built(product.into()))
                    );
                }
                Ok(Ok(Report::Unpacked { source: own, exercises })) => {
                    (source, new_exercises) = (Some(own), exercises);
                }
                Ok(Ok(Report::Named(name))) => standing.name = Some(name),
                Ok(Ok(Report::Progress { stage, fraction })) => {
                    (standing.stage, standing.progress) = (Some(stage), fraction);
                }
                Ok(Err(Stop::OutOfTime(_)))
                    if standing.stage.as_deref() == Some(WAITING_FOR_ROOM) =>
                {
                    return Err(out_of_room());
                }
                Ok(Err(stop)) => return Err(if is_trial { stop.of_a_trial() } else { stop }),
                Ok(Ok(_)) | Err(_) => {}
            }
            // Progress that cannot be noted is no reason to stop.
            if let Ok(false) = self.store.note_standing(attempt, &standing).await {
                return Ok(Outcome::Cancelled);
            }
        }
    }

    /// The exercises are there before the model is listed, so that no session shows what they hide.
    async fn keep(
        &self,
        attempt: &Attempt,
        deadline: Instant,
        model: &Path,
        exercises: &[(String, String)],
    ) -> Result<Option<()>, Stop> {
        for (id, text) in exercises {
            match self.patiently(attempt, deadline, || self.store.add_exercise(id, text)).await? {
                Some(true) => {}
                // The next try finds it another.
                Some(false) => return Err(Stop::Crashed(format!("the id {id:?} was just taken"))),
                None => return Ok(None),
            }
        }
        self.patiently(attempt, deadline, || self.store.put_model(attempt, model)).await
    }

    /// Waits out a full disk, or a store that is down. None if the attempt is no longer wanted.
    async fn patiently<T, F: Future<Output = Result<T, StoreError>>>(
        &self,
        attempt: &Attempt,
        deadline: Instant,
        step: impl Fn() -> F,
    ) -> Result<Option<T>, Stop> {
        loop {
            let stage = match step().await {
                Ok(value) => return Ok(Some(value)),
                Err(StoreError::Full) if Instant::now() >= deadline => return Err(out_of_room()),
                Err(StoreError::Full) => WAITING_FOR_ROOM,
                Err(error) if error.is_passing() => "waiting for the object store",
                Err(error) => return Err(Stop::Crashed(error.to_string())),
            };
            let waiting = Standing { stage: Some(stage.into()), ..Standing::default() };
            if let Ok(false) = self.store.note_standing(attempt, &waiting).await {
                return Ok(None);
            }
            sleep(HEARTBEAT).await;
        }
    }
}

fn out_of_room() -> Stop {
    Stop::Refused(StoreError::Full.to_string())
}

/// Tries a write until it works or the server stops, so that a full disk only delays it.
async fn insist<T, F: Future<Output = Result<T, StoreError>>>(
    shutdown: &CancellationToken,
    write: impl Fn() -> F,
) -> Option<T> {
    let mut has_warned = false;
    loop {
        match write().await {
            Ok(value) => return Some(value),
            Err(error) if !has_warned => tracing::warn!("jobs must wait: {error}"),
            Err(_) => {}
        }
        has_warned = true;
        shutdown.run_until_cancelled(sleep(RETRY_INTERVAL)).await?;
    }
}
