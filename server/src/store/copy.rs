//! All that one store keeps, copied into an empty one. Its rows appear together, and last.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;

use anyhow::{Context, anyhow, ensure};
use futures_util::TryStreamExt;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Row};
use tokio::task::block_in_place;

use super::trees::copy_tree;
use super::{Kind, Store, StoreError};

/// Its columns by type, and the object that a row names, unless it has ended.
struct Table {
    name: &'static str,
    texts: &'static [&'static str],
    integers: &'static [&'static str],
    reals: &'static [&'static str],
    object: Option<Kind>,
    /// The column that names the attempt with which a row is copied or left.
    attempt: Option<&'static str>,
}

const fn table(
    name: &'static str,
    texts: &'static [&'static str],
    integers: &'static [&'static str],
) -> Table {
    Table { name, texts, integers, reals: &[], object: None, attempt: None }
}

/// Each comes after those that it refers to.
const TABLES: [Table; 15] = [
    table("revoked_tokens", &["id"], &[]),
    Table {
        reals: &["progress"],
        object: Some(Kind::Upload),
        ..table(
            "jobs",
            &["id", "state", "recipe", "name", "stage", "error", "warnings"],
            &["attempts", "created_ms", "ended_ms"],
        )
    },
    Table {
        object: Some(Kind::Upload),
        ..table("staged_uploads", &["id"], &["expires_ms", "kept"])
    },
    Table {
        object: Some(Kind::Model),
        ..table("models", &["id", "summary", "warnings", "former_names"], &["created_ms"])
    },
    table("sources", &["id", "scene", "form", "upload_id"], &[]),
    Table {
        object: Some(Kind::Recording),
        ..table(
            "attempts",
            &["id", "session_id", "exercise_id", "person", "report", "series"],
            &["started_ms"],
        )
    },
    table("people", &["id", "name", "sort_name", "email", "earlier_name", "link_id"], &[]),
    table("courses", &["id", "name"], &["created_ms"]),
    table("enrolments", &["course_id", "person_id"], &[]),
    table("assignments", &["id", "course_id", "terms", "calibration"], &["place"]),
    Table {
        reals: &["score"],
        attempt: Some("id"),
        ..table(
            "tries",
            &["id", "course_id", "assignment_id", "person_id", "result"],
            &["started_ms", "reviewed_ms"],
        )
    },
    Table { attempt: Some("id"), ..table("expiring_recordings", &["id"], &["started_ms"]) },
    Table { attempt: Some("id"), ..table("expired_recordings", &["id"], &[]) },
    Table { attempt: Some("id"), ..table("ratings", &["id", "rating"], &[]) },
    Table {
        reals: &["at_s"],
        attempt: Some("attempt_id"),
        ..table("comments", &["id", "attempt_id", "text", "author"], &["created_ms"])
    },
];

impl Store {
    /// Gives the count of each kind of thing. Servers may go on using a shared store meanwhile.
    pub async fn copy_to(&self, target: &Self) -> anyhow::Result<BTreeMap<&'static str, usize>> {
        for Table { name, .. } in &TABLES {
            let any = sqlx::query(AssertSqlSafe(format!("SELECT 1 FROM {name} LIMIT 1")));
            ensure!(
                any.fetch_optional(&target.pool).await?.is_none(),
                "the target already holds {name}, and must be empty"
            );
        }
        let (exercises, present) = (self.exercises().await?, target.exercises().await?);
        for (id, text) in &exercises {
            ensure!(
                present.get(id).is_none_or(|own| own == text),
                "the target already holds another exercise {id:?}"
            );
            let text =
                text.as_ref().map_err(|problem| anyhow!("the exercise {id:?}: {problem}"))?;
            target.save_exercise(id, text).await?;
        }
        let mut counts = BTreeMap::from([("exercises", exercises.len())]);
        let (mut reading, mut writing) = (self.pool.begin().await?, target.pool.begin().await?);
        self.hold_still(&mut reading).await?;
        target.hold_still(&mut writing).await?;
        for table in &TABLES {
            let mut rows = sqlx::query(AssertSqlSafe(table.selection())).fetch(&mut *reading);
            let count = counts.entry(table.name).or_default();
            while let Some(row) = rows.try_next().await? {
                let id: String = row.try_get(0)?;
                let is_wanted = match table.object {
                    Some(kind) => self
                        .copy_object(kind, &row, target)
                        .await
                        .with_context(|| kind.name(&id))?,
                    None => true,
                };
                if is_wanted {
                    table.insert(&row, &mut writing).await?;
                    *count += 1;
                }
            }
        }
        writing.commit().await?;
        Ok(counts)
    }

    async fn hold_still(&self, transaction: &mut AnyConnection) -> sqlx::Result<()> {
        let settings = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SET LOCAL idle_in_transaction_session_timeout = 0";
        if self.is_shared() {
            sqlx::raw_sql(settings).execute(transaction).await?;
        }
        Ok(())
    }

    /// Says whether its row is to be copied too.
    async fn copy_object(&self, kind: Kind, row: &AnyRow, target: &Self) -> anyhow::Result<bool> {
        let is_null =
            |column| row.try_get::<Option<String>, _>(column).is_ok_and(|text| text.is_none());
        let id: String = row.try_get("id")?;
        // An attempt that is going on, and a job that has ended.
        if is_null("series") || is_null("recipe") {
            return Ok(is_null("recipe"));
        } else if kind == Kind::Recording && !is_null("expired") {
            return Ok(true);
        }
        let copied = async {
            let (object, scratch) = (self.fetch(kind, &id).await?, target.scratch()?);
            let copy = scratch.path().join("object");
            block_in_place(|| {
                copy_tree(&object.path, &copy, |from, to| fs::copy(from, to).map(drop))
            })?;
            target.remove(kind, &id).await?;
            target.put(kind, &id, &copy).await
        };
        match copied.await {
            Err(StoreError::Files(error)) if error.kind() == ErrorKind::NotFound => {
                // A score outlasts a recording that a full disk prevented.
                ensure!(
                    kind == Kind::Recording,
                    "it is missing; if it was just deleted or its job just ended, try again"
                );
                tracing::warn!(attempt = id, "it has no recording");
            }
            outcome => outcome?,
        }
        Ok(true)
    }
}

impl Table {
    fn selection(&self) -> String {
        let name = self.name;
        match (self.object, self.attempt) {
            (Some(Kind::Recording), _) => {
                format!(
                    "SELECT a.*, e.id AS expired FROM {name} a LEFT JOIN expired_recordings e ON e.id = a.id"
                )
            }
            (_, Some(column)) => format!(
                "SELECT * FROM {name} WHERE {column} NOT IN (SELECT id FROM attempts WHERE series IS NULL)"
            ),
            _ => format!("SELECT * FROM {name}"),
        }
    }

    async fn insert(&self, row: &AnyRow, transaction: &mut AnyConnection) -> sqlx::Result<()> {
        let columns = [self.texts, self.integers, self.reals].concat();
        let places: Vec<String> = (1..=columns.len()).map(|place| format!("${place}")).collect();
        let sql = format!(
            "INSERT INTO {} ({}) VALUES ({})",
            self.name,
            columns.join(", "),
            places.join(", ")
        );
        let mut insert = sqlx::query(AssertSqlSafe(sql));
        for &column in self.texts {
            insert = insert.bind(row.try_get::<Option<String>, _>(column)?);
        }
        for &column in self.integers {
            insert = insert.bind(row.try_get::<Option<i64>, _>(column)?);
        }
        for &column in self.reals {
            insert = insert.bind(row.try_get::<f64, _>(column)?);
        }
        insert.execute(transaction).await.map(drop)
    }
}
