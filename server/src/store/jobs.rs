//! The queue of jobs. Each change of state is one guarded write, so of two rivals only one wins.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::any::AnyRow;
use utoipa::ToSchema;

use super::uploads::expiry_ms;
use super::{
    Kind, Result, Source, Store, Summary, milliseconds, now_ms, storable, texts_in, to_json,
};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

#[derive(Serialize, ToSchema)]
pub struct Job {
    pub id: String,
    pub state: JobState,
    #[serde(flatten)]
    standing: Standing,
    /// How often it has been started.
    attempts: i64,
    /// Once it has succeeded.
    #[serde(skip_serializing_if = "Option::is_none")]
    model_id: Option<String>,
    /// Once it has failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// What its files and its scene gave cause to warn of, so far.
    warnings: Vec<String>,
    /// Whether its source has a `form`.
    has_form: bool,
    created_unix_ms: i64,
}

/// How far a job has come.
#[derive(Default, Serialize, ToSchema)]
pub struct Standing {
    /// The model's name.
    pub name: Option<String>,
    /// What it is doing, while it runs.
    pub stage: Option<String>,
    /// From 0 to 1.
    pub progress: f64,
}

pub struct NewJob<'a, Recipe> {
    /// Of the upload that it takes over, and so its own.
    pub id: &'a str,
    /// Whether that is taken from the staged ones.
    pub is_staged: bool,
    pub name: Option<&'a str>,
    pub recipe: &'a Recipe,
    /// Its upload, of which the job has a copy, is kept from now on.
    pub source: &'a Source,
}

/// One try at a job. Its writes count only while the job is running and has no later try.
pub struct Attempt {
    pub job_id: String,
    pub number: i64,
    /// As JSON.
    pub recipe: String,
}

macro_rules! select {
    ($rest:literal) => {
        concat!(
            "SELECT jobs.*, (SELECT COUNT(form) FROM sources WHERE sources.id = jobs.id) AS forms FROM jobs ",
            $rest
        )
    };
}

impl Store {
    /// Newest first.
    pub async fn jobs(&self) -> Result<Vec<Job>> {
        let all = sqlx::query(select!("ORDER BY created_ms DESC, id DESC"));
        Ok(all.try_map(read).fetch_all(&self.pool).await?)
    }

    pub async fn job(&self, id: &str) -> Result<Option<Job>> {
        let one = sqlx::query(select!("WHERE id = $1")).bind(storable(id));
        Ok(one.try_map(read).fetch_optional(&self.pool).await?)
    }

    pub async fn unfinished_job_count(&self) -> Result<i64> {
        let count = "SELECT COUNT(*) FROM jobs WHERE ended_ms IS NULL";
        Ok(sqlx::query_scalar(count).fetch_one(&self.pool).await?)
    }

    /// None if an upload that it needs is no longer staged.
    pub async fn add_job(&self, job: NewJob<'_, impl Serialize>) -> Result<Option<Job>> {
        let NewJob { id, is_staged, name, recipe, source } = job;
        let mut transaction = self.pool.begin().await?;
        let take = sqlx::query("DELETE FROM staged_uploads WHERE id = $1").bind(storable(id));
        if is_staged && take.execute(&mut *transaction).await?.rows_affected() == 0 {
            return Ok(None);
        }
        if let Some(kept_id) = &source.upload_id {
            let keep = "UPDATE staged_uploads SET kept = 1, expires_ms = $2 WHERE id = $1";
            let keep = sqlx::query(keep).bind(kept_id).bind(expiry_ms(limits::KEPT_TIME));
            if keep.execute(&mut *transaction).await?.rows_affected() == 0 {
                return Ok(None);
            }
        }
        let add = "INSERT INTO jobs (id, state, recipe, created_ms, name)
                   VALUES ($1, 'queued', $2, $3, $4)";
        let add = sqlx::query(add).bind(id).bind(to_json(recipe)?).bind(now_ms());
        add.bind(name.map(storable)).execute(&mut *transaction).await?;
        source.save(id, &mut transaction).await?;
        let added = sqlx::query(select!("WHERE id = $1")).bind(id).try_map(read);
        let job = added.fetch_all(&mut *transaction).await?.pop();
        transaction.commit().await?;
        Ok(job)
    }

    /// Starts the oldest queued job. Only for a member that is running none.
    pub async fn claim_job(&self) -> Result<Option<Attempt>> {
        self.requeue_interrupted_jobs().await?;
        let claim = "UPDATE jobs SET state = 'running', attempts = attempts + 1, member_id = $1
                     WHERE state = 'queued' AND id =
                         (SELECT id FROM jobs WHERE state = 'queued' ORDER BY created_ms, id LIMIT 1)
                     RETURNING id, attempts, recipe";
        // Read to the end: only then is it known that the write has gone through.
        let row = sqlx::query_as(claim).bind(&self.member_id).fetch_all(&self.pool).await?.pop();
        Ok(row.map(|(job_id, number, recipe)| Attempt { job_id, number, recipe }))
    }

    /// Says whether the attempt is still wanted.
    pub async fn note_standing(&self, attempt: &Attempt, standing: &Standing) -> Result<bool> {
        let note = "UPDATE jobs SET name = COALESCE($3, name), stage = $4, progress = $5
                    WHERE id = $1 AND attempts = $2 AND state = 'running'";
        let note = attempt
            .query(note)
            .bind(standing.name.as_deref().map(storable))
            .bind(standing.stage.clone());
        Ok(note.bind(standing.progress).execute(&self.pool).await?.rows_affected() == 1)
    }

    pub async fn note_warnings(&self, attempt: &Attempt, warnings: &[String]) -> Result<()> {
        let note =
            "UPDATE jobs SET warnings = $3 WHERE id = $1 AND attempts = $2 AND state = 'running'";
        attempt.query(note).bind(to_json(&warnings)?).execute(&self.pool).await?;
        Ok(())
    }

    /// Queues the job again. An attempt that was not at fault is not `counted`.
    pub async fn requeue_job(&self, attempt: &Attempt, counted: bool) -> Result<()> {
        let requeue = "UPDATE jobs SET state = 'queued', stage = NULL, progress = 0, attempts = $3
                       WHERE id = $1 AND attempts = $2 AND state = 'running'";
        let attempts = attempt.number - i64::from(!counted);
        attempt.query(requeue).bind(attempts).execute(&self.pool).await?;
        Ok(())
    }

    /// Stores a built model, which is not listed until [`Self::succeed_job`].
    pub async fn put_model(&self, attempt: &Attempt, file: &Path) -> Result<()> {
        self.put(Kind::Model, &attempt.job_id, file).await
    }

    /// `source` is one that only the job's work has brought to light.
    pub async fn succeed_job(
        &self,
        attempt: &Attempt,
        (summary, warnings): (&Summary, &[String]),
        source: Option<&Source>,
    ) -> Result<()> {
        let warnings = to_json(&warnings)?;
        let mut transaction = self.pool.begin().await?;
        let end = "UPDATE jobs SET state = 'succeeded', recipe = NULL, stage = NULL, progress = 1,
                       name = $3, ended_ms = $4, warnings = $5
                   WHERE id = $1 AND attempts = $2 AND state = 'running'";
        let end = attempt.query(end).bind(storable(&summary.name)).bind(now_ms()).bind(&warnings);
        if end.execute(&mut *transaction).await?.rows_affected() == 1 {
            let list =
                "INSERT INTO models (id, summary, created_ms, warnings) VALUES ($1, $2, $3, $4)";
            let list = sqlx::query(list).bind(&attempt.job_id).bind(to_json(summary)?);
            list.bind(now_ms()).bind(&warnings).execute(&mut *transaction).await?;
            if let Some(source) = source {
                source.save(&attempt.job_id, &mut transaction).await?;
            }
        }
        transaction.commit().await?;
        self.clear_up_after_job(&attempt.job_id).await
    }

    pub async fn fail_job(&self, attempt: &Attempt, error: &str) -> Result<()> {
        let end = "UPDATE jobs SET state = 'failed', recipe = NULL, stage = NULL, error = $3,
                       ended_ms = $4
                   WHERE id = $1 AND attempts = $2 AND state = 'running'";
        attempt.query(end).bind(storable(error)).bind(now_ms()).execute(&self.pool).await?;
        self.clear_up_after_job(&attempt.job_id).await
    }

    /// Leaves a job that has ended as it is.
    pub async fn cancel_job(&self, id: &str) -> Result<()> {
        let end = "UPDATE jobs SET state = 'cancelled', recipe = NULL, stage = NULL, ended_ms = $2
                   WHERE id = $1 AND ended_ms IS NULL";
        let done = sqlx::query(end).bind(storable(id)).bind(now_ms()).execute(&self.pool).await?;
        if done.rows_affected() == 1 {
            self.clear_up_after_job(id).await?;
        }
        Ok(())
    }

    /// Forgets a job that has ended, and says whether there was one.
    pub async fn forget_job(&self, id: &str) -> Result<bool> {
        let forget = sqlx::query(
            "DELETE FROM jobs WHERE id = $1 AND (ended_ms IS NOT NULL OR state NOT IN ('queued', 'running'))",
        );
        let was_there = forget.bind(storable(id)).execute(&self.pool).await?.rows_affected() == 1;
        self.forget_unused_sources().await.map(|()| was_there)
    }

    pub async fn forget_old_jobs(&self) -> Result<()> {
        let forget = "DELETE FROM jobs WHERE ended_ms < $1 OR ended_ms IS NOT NULL AND id NOT IN
                          (SELECT id FROM jobs WHERE ended_ms IS NOT NULL ORDER BY ended_ms DESC LIMIT $2)";
        let oldest_ms = now_ms() - milliseconds(limits::ENDED_JOB_TIME);
        sqlx::query(forget).bind(oldest_ms).bind(limits::ENDED_JOBS).execute(&self.pool).await?;
        self.forget_unused_sources().await
    }

    /// Those that no other living member is running.
    pub(super) async fn requeue_interrupted_jobs(&self) -> Result<()> {
        let interrupted = "SELECT id, attempts FROM jobs WHERE state = 'running'
                           AND member_id NOT IN (SELECT id FROM members WHERE id <> $1)";
        let interrupted = sqlx::query_as(interrupted).bind(&self.member_id).fetch_all(&self.pool);
        for (job_id, number) in interrupted.await? {
            let attempt = Attempt { job_id, number, recipe: String::new() };
            if number < limits::JOB_ATTEMPTS {
                self.requeue_job(&attempt, true).await?;
            } else {
                let error = format!("gave up after {number} tries; on the last, the server died");
                self.fail_job(&attempt, &error).await?;
            }
        }
        Ok(())
    }

    /// Removes an ended job's upload, and a model that it stored too late to be listed.
    pub async fn clear_up_after_job(&self, id: &str) -> Result<()> {
        if self
            .job(id)
            .await?
            .is_some_and(|job| [JobState::Queued, JobState::Running].contains(&job.state))
        {
            return Ok(());
        }
        if self.model(id).await?.is_none() {
            self.remove(Kind::Model, id).await?;
        }
        self.remove_upload(id).await;
        Ok(())
    }
}

type Query<'a> = sqlx::query::Query<'a, sqlx::Any, sqlx::any::AnyArguments>;

impl Attempt {
    /// Binds `$1` and `$2`.
    fn query(&self, sql: &'static str) -> Query<'_> {
        sqlx::query(sql).bind(&self.job_id).bind(self.number)
    }
}

fn read(row: AnyRow) -> sqlx::Result<Job> {
    let id: String = row.try_get("id")?;
    let state = serde_json::Value::String(row.try_get("state")?);
    let (state, error) = match JobState::deserialize(state) {
        Ok(state) => (state, row.try_get("error")?),
        Err(_) => (JobState::Failed, Some("its record is damaged: delete it".to_owned())),
    };
    Ok(Job {
        standing: Standing {
            name: row.try_get("name")?,
            stage: row.try_get("stage")?,
            progress: row.try_get("progress")?,
        },
        attempts: row.try_get("attempts")?,
        model_id: (state == JobState::Succeeded).then(|| id.clone()),
        error,
        warnings: texts_in(&row, "warnings").unwrap_or_default(),
        has_form: row.try_get::<i64, _>("forms")? > 0,
        created_unix_ms: row.try_get("created_ms")?,
        id,
        state,
    })
}
