//! Trainees' attempts. A row comes before its recording, so that a crash leaves nothing unaccounted for.

use std::path::PathBuf;

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, Row};

use super::{
    Assignment, Fetched, Kind, Result, Store, TryResult, milliseconds, now_ms, storable, tries,
};
use crate::limits;

pub struct NewAttempt<'a> {
    pub id: &'a str,
    pub session_id: &'a str,
    pub exercise_id: &'a str,
    pub person: &'a str,
    pub started_ms: i64,
    pub report: &'a str,
    /// With the id of the trainee whose try at it this is.
    pub assignment: Option<(&'a Assignment, &'a str)>,
}

pub struct StoredAttempt {
    pub draft: Draft,
    /// In JSON, unless it is damaged.
    pub report: String,
}

/// One server's part in an attempt. Its writes count only until the attempt is taken up again.
#[derive(Clone)]
pub struct Draft {
    pub attempt_id: String,
    resumptions: i64,
}

impl Draft {
    pub fn first(&self) -> Self {
        Self { resumptions: 0, ..self.clone() }
    }

    pub fn next(&self) -> Self {
        Self { resumptions: self.resumptions + 1, ..self.clone() }
    }

    fn name(&self) -> String {
        match self.resumptions {
            0 => self.attempt_id.clone(),
            resumptions => format!("{}-{resumptions}", self.attempt_id),
        }
    }
}

impl Store {
    /// Where its recording is written, on this machine.
    pub fn draft_path(&self, draft: &Draft) -> PathBuf {
        self.folder.path(Kind::Recording, &draft.name())
    }

    pub async fn recording(&self, attempt_id: &str) -> Result<Fetched> {
        self.fetch(Kind::Recording, attempt_id).await
    }

    pub async fn attempt_count(&self) -> Result<i64> {
        Ok(sqlx::query_scalar("SELECT COUNT(*) FROM attempts").fetch_one(&self.pool).await?)
    }

    pub async fn add_attempt(&self, new: NewAttempt<'_>) -> Result<Draft> {
        let mut transaction = self.pool.begin().await?;
        let add = "INSERT INTO attempts (id, session_id, exercise_id, person, started_ms, report)
                   VALUES ($1, $2, $3, $4, $5, $6)";
        let add =
            sqlx::query(add).bind(new.id).bind(new.session_id).bind(storable(new.exercise_id));
        add.bind(new.person)
            .bind(new.started_ms)
            .bind(new.report)
            .execute(&mut *transaction)
            .await?;
        if let Some((assignment, person_id)) = new.assignment {
            tries::begin(&mut transaction, new.id, assignment, person_id, new.started_ms).await?;
        }
        transaction.commit().await?;
        Ok(Draft { attempt_id: new.id.to_owned(), resumptions: 0 })
    }

    /// Whether it has ended or not.
    pub async fn attempt(&self, id: &str) -> Result<Option<StoredAttempt>> {
        let one =
            sqlx::query("SELECT id, resumptions, report FROM attempts WHERE id = $1").bind(id);
        Ok(one.try_map(read).fetch_optional(&self.pool).await?)
    }

    /// Gives the attempt to a later draft, unless another has taken it first.
    pub async fn resume_attempt(&self, draft: &Draft) -> Result<bool> {
        let resume = "UPDATE attempts SET series = NULL, resumptions = $2 WHERE id = $1 AND resumptions < $2";
        let resume = sqlx::query(resume).bind(&draft.attempt_id).bind(draft.resumptions);
        self.change_attempt(resume, draft, (TryResult::Going, 0.0)).await
    }

    /// Its try, if it is one, changes with it. Says whether the draft was still the attempt's own.
    async fn change_attempt(
        &self,
        change: Query<'_, Any, AnyArguments>,
        draft: &Draft,
        (result, score): (TryResult, f64),
    ) -> Result<bool> {
        let mut transaction = self.pool.begin().await?;
        let is_own = change.execute(&mut *transaction).await?.rows_affected() == 1;
        if is_own {
            tries::judge(&mut transaction, &draft.attempt_id, result, score).await?;
        }
        transaction.commit().await?;
        Ok(is_own)
    }

    /// Stores the recording as far as it has come. In a data folder, that moves it.
    pub async fn put_draft(&self, draft: &Draft) -> Result<()> {
        let (path, stored) = (self.draft_path(draft), self.attempt(&draft.attempt_id).await?);
        if path.exists() && stored.is_some_and(|now| now.draft.resumptions == draft.resumptions) {
            self.put(Kind::Recording, &draft.attempt_id, &path).await?;
        }
        Ok(())
    }

    pub async fn finish_attempt(
        &self,
        draft: &Draft,
        [report, series]: [&str; 2],
        result: (TryResult, f64),
    ) -> Result<()> {
        self.put_draft(draft).await?;
        let finish =
            "UPDATE attempts SET report = $3, series = $4 WHERE id = $1 AND resumptions = $2";
        let finish = sqlx::query(finish).bind(&draft.attempt_id).bind(draft.resumptions);
        self.change_attempt(finish.bind(report).bind(series), draft, result).await?;
        if self.is_shared() {
            self.folder.remove(Kind::Recording, &draft.name()).await?;
        }
        Ok(())
    }

    /// For a server that is starting. Not those that another is recording, or was; this one's
    /// drafts of those are removed.
    pub async fn unfinished_attempts(&self) -> Result<Vec<StoredAttempt>> {
        let rows = sqlx::query("SELECT id, resumptions, report FROM attempts WHERE series IS NULL");
        let mut attempts = rows.try_map(read).fetch_all(&self.pool).await?;
        if self.is_shared() {
            attempts.retain(|attempt| self.draft_path(&attempt.draft).exists());
            for file in std::fs::read_dir(self.folder.root.join(Kind::Recording.folder()))? {
                let path = file?.path();
                if attempts.iter().all(|attempt| self.draft_path(&attempt.draft) != path) {
                    std::fs::remove_file(path)?;
                }
            }
        }
        Ok(attempts)
    }

    /// Those whose server never came back.
    pub async fn forget_abandoned_attempts(&self) -> Result<()> {
        if !self.is_shared() {
            return Ok(());
        }
        let abandoned =
            sqlx::query_scalar("SELECT id FROM attempts WHERE series IS NULL AND started_ms < $1");
        let abandoned = abandoned.bind(now_ms() - milliseconds(limits::ABANDONED_TIME));
        for id in abandoned.fetch_all(&self.pool).await? as Vec<String> {
            self.delete_attempt(&id).await?;
        }
        Ok(())
    }

    /// Those in which an attempt is going on.
    pub async fn busy_sessions(&self) -> Result<Vec<String>> {
        let busy = sqlx::query_scalar("SELECT session_id FROM attempts WHERE series IS NULL");
        Ok(busy.fetch_all(&self.pool).await?)
    }

    /// In JSON, unless it is damaged.
    pub async fn series(&self, attempt_id: &str) -> Result<String> {
        let one = sqlx::query("SELECT series FROM attempts WHERE id = $1").bind(attempt_id);
        Ok(one.fetch_one(&self.pool).await?.try_get(0).unwrap_or_default())
    }

    pub async fn delete_attempt(&self, id: &str) -> Result<()> {
        self.remove(Kind::Recording, id).await?;
        sqlx::query("DELETE FROM attempts WHERE id = $1").bind(id).execute(&self.pool).await?;
        Ok(())
    }
}

fn read(row: AnyRow) -> sqlx::Result<StoredAttempt> {
    let resumptions = row.try_get("resumptions").unwrap_or_default();
    let draft = Draft { attempt_id: row.try_get("id")?, resumptions };
    Ok(StoredAttempt { draft, report: row.try_get("report").unwrap_or_default() })
}
