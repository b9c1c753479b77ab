//! What a course asks of its trainees.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::any::AnyRow;
use utoipa::ToSchema;

use super::{Result, Store, from_json, storable, to_json};

#[derive(Clone, Serialize, ToSchema)]
pub struct Assignment {
    pub id: String,
    pub course_id: String,
    #[serde(flatten)]
    pub terms: Terms,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calibration: Option<Calibration>,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Terms {
    pub exercise_id: String,
    /// Its cases, which each trainee gets in turn.
    pub model_ids: Vec<String>,
    pub due_unix_ms: Option<i64>,
    #[serde(default)]
    pub level: Level,
    /// It is locked until the trainee has reached the level of the assignment before it.
    #[serde(default)]
    pub after_previous: bool,
}

/// What makes a trainee proficient.
#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Level {
    /// The least with which a passed attempt counts.
    pub score: u8,
    pub passes: u8,
    pub in_a_row: bool,
}

/// Thresholds that were set from experts' attempts.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Calibration {
    pub attempt_ids: Vec<String>,
    /// Each metric's value for full marks, and for none.
    pub thresholds: BTreeMap<String, [f64; 2]>,
}

impl Default for Level {
    fn default() -> Self {
        Self { score: 70, passes: 2, in_a_row: true }
    }
}

impl Store {
    /// In their order.
    pub async fn assignments(&self, course_id: &str) -> Result<Vec<Assignment>> {
        let own = sqlx::query("SELECT * FROM assignments WHERE course_id = $1 ORDER BY place, id");
        Ok(own.bind(course_id).try_map(read).fetch_all(&self.pool).await?)
    }

    pub async fn all_assignments(&self) -> Result<Vec<Assignment>> {
        Ok(sqlx::query("SELECT * FROM assignments").try_map(read).fetch_all(&self.pool).await?)
    }

    pub async fn assignment(&self, id: &str) -> Result<Option<Assignment>> {
        let one = sqlx::query("SELECT * FROM assignments WHERE id = $1").bind(storable(id));
        Ok(one.try_map(read).fetch_optional(&self.pool).await?)
    }

    /// A new one comes last in its course.
    pub async fn save_assignment(&self, assignment: &Assignment) -> Result<()> {
        let save = "INSERT INTO assignments (id, course_id, place, terms, calibration)
                    VALUES ($1, $2, (SELECT COALESCE(MAX(place), 0) + 1 FROM assignments WHERE course_id = $2), $3, $4)
                    ON CONFLICT (id) DO UPDATE SET terms = $3, calibration = $4";
        let Assignment { id, course_id, terms, calibration } = assignment;
        let save = sqlx::query(save).bind(id).bind(course_id).bind(to_json(terms)?);
        save.bind(calibration.as_ref().map(to_json).transpose()?).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn order_assignments(&self, ids: &[String]) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        for (place, id) in (1_i64..).zip(ids) {
            let put = sqlx::query("UPDATE assignments SET place = $2 WHERE id = $1");
            put.bind(id).bind(place).execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// The attempts at it stay.
    pub async fn delete_assignment(&self, id: &str) -> Result<()> {
        sqlx::query("DELETE FROM assignments WHERE id = $1").bind(id).execute(&self.pool).await?;
        Ok(())
    }
}

fn read(row: AnyRow) -> sqlx::Result<Assignment> {
    let calibration: Option<String> = row.try_get("calibration")?;
    Ok(Assignment {
        id: row.try_get("id")?,
        course_id: row.try_get("course_id")?,
        terms: from_json(&row.try_get::<String, _>("terms")?)?,
        calibration: calibration.as_deref().map(from_json).transpose()?,
    })
}
