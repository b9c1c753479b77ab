//! The attempts that were made for assignments, and the expiry of their recordings.

use std::time::Duration;

use sqlx::any::AnyRow;
use sqlx::{AnyConnection, Row};

use super::{Assignment, Kind, Result, Store, milliseconds, now_ms};

pub struct Try {
    pub attempt_id: String,
    pub assignment_id: String,
    pub started_ms: i64,
    pub result: TryResult,
    pub score: f64,
    /// When it was last rated or commented on, or else zero.
    pub reviewed_ms: i64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TryResult {
    Going,
    Passed,
    Failed,
    /// An instructor took over.
    Assisted,
}

impl TryResult {
    fn key(self) -> &'static str {
        match self {
            Self::Going => "going",
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Assisted => "assisted",
        }
    }
}

impl Store {
    /// Oldest first.
    pub async fn tries(&self, course_id: &str, person_id: &str) -> Result<Vec<Try>> {
        let own = "SELECT id, assignment_id, started_ms, result, score, reviewed_ms FROM tries
                   WHERE course_id = $1 AND person_id = $2 ORDER BY started_ms";
        let own = sqlx::query(own).bind(course_id).bind(person_id);
        Ok(own.try_map(read).fetch_all(&self.pool).await?)
    }

    /// Deletes the recordings of tries that are older than this, and that nobody has reviewed.
    pub async fn expire_recordings(&self, age: Duration) -> Result<()> {
        loop {
            let old = "SELECT id FROM expiring_recordings WHERE started_ms < $1 ORDER BY started_ms LIMIT 100";
            let old = sqlx::query_scalar(old).bind(now_ms() - milliseconds(age));
            let ids: Vec<String> = old.fetch_all(&self.pool).await?;
            if ids.is_empty() {
                return Ok(());
            }
            for id in ids {
                self.remove(Kind::Recording, &id).await?;
                let mut transaction = self.pool.begin().await?;
                let note = "INSERT INTO expired_recordings (id) SELECT id FROM attempts WHERE id = $1 ON CONFLICT DO NOTHING";
                for change in [note, "DELETE FROM expiring_recordings WHERE id = $1"] {
                    sqlx::query(change).bind(&id).execute(&mut *transaction).await?;
                }
                transaction.commit().await?;
            }
        }
    }

    pub async fn has_recording_expired(&self, attempt_id: &str) -> Result<bool> {
        let one = sqlx::query("SELECT 1 FROM expired_recordings WHERE id = $1").bind(attempt_id);
        Ok(one.fetch_optional(&self.pool).await?.is_some())
    }
}

pub(super) async fn begin(
    transaction: &mut AnyConnection,
    attempt_id: &str,
    assignment: &Assignment,
    person_id: &str,
    started_ms: i64,
) -> Result<()> {
    let add = "INSERT INTO tries (id, course_id, assignment_id, person_id, started_ms, result) VALUES ($1, $2, $3, $4, $5, $6)";
    let add = sqlx::query(add).bind(attempt_id).bind(&assignment.course_id).bind(&assignment.id);
    add.bind(person_id)
        .bind(started_ms)
        .bind(TryResult::Going.key())
        .execute(&mut *transaction)
        .await?;
    let expire = sqlx::query("INSERT INTO expiring_recordings (id, started_ms) VALUES ($1, $2)");
    expire.bind(attempt_id).bind(started_ms).execute(transaction).await?;
    Ok(())
}

pub(super) async fn judge(
    transaction: &mut AnyConnection,
    attempt_id: &str,
    result: TryResult,
    score: f64,
) -> Result<()> {
    let judge = sqlx::query("UPDATE tries SET result = $2, score = $3 WHERE id = $1");
    judge.bind(attempt_id).bind(result.key()).bind(score).execute(transaction).await?;
    Ok(())
}

/// Its recording is kept from now on.
pub(super) async fn note_review(transaction: &mut AnyConnection, attempt_id: &str) -> Result<()> {
    let note = sqlx::query("UPDATE tries SET reviewed_ms = $2 WHERE id = $1").bind(attempt_id);
    note.bind(now_ms()).execute(&mut *transaction).await?;
    let keep = sqlx::query("DELETE FROM expiring_recordings WHERE id = $1").bind(attempt_id);
    keep.execute(transaction).await?;
    Ok(())
}

/// Once it has no rating and no comment left, its trainee is no longer pointed to it.
pub(super) async fn note_withdrawal(
    transaction: &mut AnyConnection,
    attempt_id: &str,
) -> Result<()> {
    let note = "UPDATE tries SET reviewed_ms = 0 WHERE id = $1
                AND NOT EXISTS (SELECT 1 FROM ratings WHERE id = $1)
                AND NOT EXISTS (SELECT 1 FROM comments WHERE attempt_id = $1)";
    sqlx::query(note).bind(attempt_id).execute(transaction).await?;
    Ok(())
}

fn read(row: AnyRow) -> sqlx::Result<Try> {
    let key: String = row.try_get(3)?;
    let known = [TryResult::Going, TryResult::Passed, TryResult::Assisted];
    Ok(Try {
        attempt_id: row.try_get(0)?,
        assignment_id: row.try_get(1)?,
        started_ms: row.try_get(2)?,
        result: known.into_iter().find(|result| result.key() == key).unwrap_or(TryResult::Failed),
        score: row.try_get(4)?,
        reviewed_ms: row.try_get(5)?,
    })
}
