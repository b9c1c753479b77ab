//! The attempts that have ended, a page at a time. Each query follows an index in the page's own
//! order, so that its time does not grow with the school.

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;

use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, Row};

use super::{Result, Store, storable};

/// What is absent does not narrow.
#[derive(Clone, Default)]
pub struct AttemptFilter {
    pub id: Option<String>,
    pub session_id: Option<String>,
    /// Any of these.
    pub persons: Option<Vec<String>>,
    pub except_person: Option<&'static str>,
    pub exercise_id: Option<String>,
    pub course_id: Option<String>,
    pub assignment_id: Option<String>,
    pub before: Option<Cursor>,
}

/// An attempt's place in time.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cursor {
    started_ms: i64,
    pub attempt_id: String,
}

pub struct ListedAttempt {
    pub cursor: Cursor,
    pub session_id: String,
    /// In JSON, unless it is damaged.
    pub report: String,
}

impl FromStr for Cursor {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(time, id): (&str, &str)| {
            Some(Self { started_ms: time.parse().ok()?, attempt_id: id.to_owned() })
        };
        let cure = "`before` is a report's `started_unix_ms`, a full stop, and its `id`";
        text.split_once('.').and_then(read).ok_or(cure)
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, text: &mut fmt::Formatter) -> fmt::Result {
        write!(text, "{}.{}", self.started_ms, self.attempt_id)
    }
}

impl Store {
    /// Newest first.
    pub async fn attempts(
        &self,
        filter: &AttemptFilter,
        most: usize,
    ) -> Result<Vec<ListedAttempt>> {
        let Some(persons) = &filter.persons else { return self.page(filter, None, most).await };
        let mut all = Vec::new();
        for person in persons {
            all.extend(self.page(filter, Some(person), most).await?);
        }
        all.sort_by_cached_key(|attempt| Reverse(attempt.cursor.clone()));
        all.dedup_by(|a, b| a.cursor == b.cursor);
        all.truncate(most);
        Ok(all)
    }

    async fn page(
        &self,
        filter: &AttemptFilter,
        person: Option<&str>,
        most: usize,
    ) -> Result<Vec<ListedAttempt>> {
        let tests = [
            ("a.id", filter.id.as_deref()),
            ("a.person", person),
            ("a.session_id", filter.session_id.as_deref()),
            ("t.assignment_id", filter.assignment_id.as_deref()),
            ("t.course_id", filter.course_id.as_deref()),
            ("a.exercise_id", filter.exercise_id.as_deref()),
        ];
        let tests: Vec<_> =
            tests.iter().filter_map(|(column, at)| Some((*column, (*at)?))).collect();
        // The narrowest test leads. An expression keeps the planner from the others' indexes.
        let is_of_tries = |(column, _): &(&str, &str)| column.starts_with("t.");
        let (lead, tables) = match tests.iter().position(is_of_tries) {
            None => ("a", "attempts a WHERE"),
            Some(0) => ("t", "tries t CROSS JOIN attempts a WHERE t.id = a.id AND"),
            Some(_) => ("a", "attempts a CROSS JOIN tries t WHERE t.id = a.id AND"),
        };
        let mut sql = format!(
            "SELECT a.id, a.started_ms, a.session_id, a.report FROM {tables} a.series IS NOT NULL AND a.person <> $1"
        );
        for (place, (column, _)) in (2..).zip(&tests) {
            sql += &format!(" AND {column}{} = ${place}", if place > 2 { " || ''" } else { "" });
        }
        if filter.before.is_some() {
            let place = tests.len() + 2;
            sql += &format!(" AND ({lead}.started_ms, {lead}.id) < (${place}, ${})", place + 1);
        }
        sql += &format!(" ORDER BY {lead}.started_ms DESC, {lead}.id DESC LIMIT {most}");
        let query = sqlx::query(AssertSqlSafe(sql)).bind(filter.except_person.unwrap_or_default());
        let mut query = tests.iter().fold(query, |query, (_, text)| query.bind(storable(text)));
        if let Some(Cursor { started_ms, attempt_id }) = &filter.before {
            query = query.bind(*started_ms).bind(storable(attempt_id));
        }
        Ok(query.try_map(read).fetch_all(&self.pool).await?)
    }

    /// Before migration 5, only an attempt's report said what its exercise was.
    pub(super) async fn index_exercises(&self) -> Result<()> {
        loop {
            let some = "SELECT id, report FROM attempts WHERE exercise_id IS NULL LIMIT 500";
            let rows = sqlx::query(some).fetch_all(&self.pool).await?;
            if rows.is_empty() {
                return Ok(());
            }
            let mut transaction = self.pool.begin().await?;
            for row in rows {
                let report: String = row.try_get("report").unwrap_or_default();
                let report: serde_json::Value = serde_json::from_str(&report).unwrap_or_default();
                sqlx::query("UPDATE attempts SET exercise_id = $2 WHERE id = $1")
                    .bind(row.try_get::<String, _>("id")?)
                    .bind(storable(report["exercise_id"].as_str().unwrap_or_default()))
                    .execute(&mut *transaction)
                    .await?;
            }
            transaction.commit().await?;
        }
    }
}

fn read(row: AnyRow) -> sqlx::Result<ListedAttempt> {
    Ok(ListedAttempt {
        cursor: Cursor {
            attempt_id: row.try_get(0)?,
            started_ms: row.try_get(1).unwrap_or_default(),
        },
        session_id: row.try_get(2).unwrap_or_default(),
        report: row.try_get(3).unwrap_or_default(),
    })
}
