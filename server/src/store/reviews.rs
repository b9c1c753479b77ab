//! What instructors have said of attempts.

use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::any::AnyRow;
use utoipa::ToSchema;

use super::{Result, Store, from_json, query_among, storable, to_json, tries};

/// The five scales of the Global Operative Assessment of Laparoscopic Skills, each from 1 to 5.
#[derive(Clone, Copy, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Goals {
    depth_perception: u8,
    bimanual_dexterity: u8,
    efficiency: u8,
    tissue_handling: u8,
    autonomy: u8,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Rating {
    pub goals: Goals,
    /// The name in the instructor's token, if it has one.
    pub author: String,
    pub created_unix_ms: i64,
}

#[derive(Clone, Serialize, Deserialize, ToSchema)]
pub struct Comment {
    pub id: String,
    /// From the recording's first frame.
    pub at_s: f64,
    pub text: String,
    pub author: String,
    pub created_unix_ms: i64,
}

impl Goals {
    pub const KEYS: [&str; 5] =
        ["depth_perception", "bimanual_dexterity", "efficiency", "tissue_handling", "autonomy"];

    pub fn points(self) -> [u8; 5] {
        [
            self.depth_perception,
            self.bimanual_dexterity,
            self.efficiency,
            self.tissue_handling,
            self.autonomy,
        ]
    }
}

impl Store {
    /// Each with its attempt's id.
    pub async fn ratings(&self, attempt_ids: &[&str]) -> Result<Vec<(String, Rating)>> {
        let read = |row: AnyRow| Ok((row.try_get(0)?, from_json(&row.try_get::<String, _>(1)?)?));
        let some = query_among("SELECT id, rating FROM ratings WHERE id IN ({list})", attempt_ids);
        Ok(some.try_map(read).fetch_all(&self.pool).await?)
    }

    /// Each with its attempt's id, in the order of their moments.
    pub async fn comments(&self, attempt_ids: &[&str]) -> Result<Vec<(String, Comment)>> {
        let read = |row: AnyRow| {
            let comment = Comment {
                id: row.try_get("id")?,
                at_s: row.try_get("at_s")?,
                text: row.try_get("text")?,
                author: row.try_get("author")?,
                created_unix_ms: row.try_get("created_ms")?,
            };
            Ok((row.try_get("attempt_id")?, comment))
        };
        let some = "SELECT * FROM comments WHERE attempt_id IN ({list}) ORDER BY at_s, created_ms";
        Ok(query_among(some, attempt_ids).try_map(read).fetch_all(&self.pool).await?)
    }

    /// It takes the place of any other.
    pub async fn rate(&self, attempt_id: &str, rating: &Rating) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let save = "INSERT INTO ratings (id, rating) VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET rating = $2";
        sqlx::query(save)
            .bind(attempt_id)
            .bind(to_json(rating)?)
            .execute(&mut *transaction)
            .await?;
        tries::note_review(&mut transaction, attempt_id).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn delete_rating(&self, attempt_id: &str) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let delete = sqlx::query("DELETE FROM ratings WHERE id = $1").bind(attempt_id);
        delete.execute(&mut *transaction).await?;
        tries::note_withdrawal(&mut transaction, attempt_id).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn add_comment(&self, attempt_id: &str, comment: &Comment) -> Result<()> {
        let mut transaction = self.pool.begin().await?;
        let add = "INSERT INTO comments (id, attempt_id, at_s, text, author, created_ms) VALUES ($1, $2, $3, $4, $5, $6)";
        let add = sqlx::query(add).bind(&comment.id).bind(attempt_id).bind(comment.at_s);
        let add = add.bind(storable(&comment.text)).bind(&comment.author);
        add.bind(comment.created_unix_ms).execute(&mut *transaction).await?;
        tries::note_review(&mut transaction, attempt_id).await?;
        Ok(transaction.commit().await?)
    }

    /// Says whether there was one.
    pub async fn delete_comment(&self, attempt_id: &str, id: &str) -> Result<bool> {
        let mut transaction = self.pool.begin().await?;
        let delete = sqlx::query("DELETE FROM comments WHERE attempt_id = $1 AND id = $2");
        let deleted = delete.bind(attempt_id).bind(storable(id)).execute(&mut *transaction).await?;
        tries::note_withdrawal(&mut transaction, attempt_id).await?;
        transaction.commit().await?;
        Ok(deleted.rows_affected() == 1)
    }
}
