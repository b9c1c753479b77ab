//! All that one store keeps, copied into an empty one. Its rows appear together, and last.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use futures_util::TryStreamExt;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AssertSqlSafe, Row};
use tokio::task::block_in_place;

use super::{Kind, Store, StoreError};

/// Its columns by type, and the object that a row names, unless it has ended.
struct Table {
    name: &'static str,
    texts: &'static [&'static str],
    integers: &'static [&'static str],
    reals: &'static [&'static str],
    object: Option<Kind>,
}

const TABLES: [Table; 5] = [
    Table { name: "revoked_tokens", texts: &["id"], integers: &[], reals: &[], object: None },
    Table {
        name: "jobs",
        texts: &["id", "state", "recipe", "name", "stage", "error"],
        integers: &["attempts", "created_ms", "ended_ms"],
        reals: &["progress"],
        object: Some(Kind::Upload),
    },
    Table {
        name: "staged_uploads",
        texts: &["id"],
        integers: &["expires_ms"],
        reals: &[],
        object: Some(Kind::Upload),
    },
    Table {
        name: "models",
        texts: &["id", "summary"],
        integers: &["created_ms"],
        reals: &[],
        object: Some(Kind::Model),
    },
    Table {
        name: "attempts",
        texts: &["id", "session_id", "person", "report", "series"],
        integers: &["started_ms"],
        reals: &[],
        object: Some(Kind::Recording),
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
            let mut rows = sqlx::query(AssertSqlSafe(format!("SELECT * FROM {}", table.name)))
                .fetch(&mut *reading);
            let count = counts.entry(table.name).or_default();
            while let Some(row) = rows.try_next().await? {
                let id: String = row.try_get("id")?;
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
        }
        let copied = async {
            let (object, scratch) = (self.fetch(kind, &id).await?, target.scratch()?);
            let copy = scratch.path().join("object");
            block_in_place(|| copy_tree(&object.path, &copy))?;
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

fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return fs::copy(from, to).map(drop);
    }
    fs::create_dir(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let entry = entry?;
        copy_tree(&entry.path(), &to.join(entry.file_name()))
    })
}
