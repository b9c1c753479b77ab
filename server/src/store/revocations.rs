//! The ids of the tokens that were revoked. None is ever forgotten, so their count tells of news.

use super::{Result, Store, storable};

impl Store {
    pub async fn revoke_token(&self, id: &str) -> Result<()> {
        let add = "INSERT INTO revoked_tokens (id) VALUES ($1) ON CONFLICT (id) DO NOTHING";
        sqlx::query(add).bind(storable(id)).execute(&self.pool).await?;
        Ok(())
    }

    /// All of them, unless there are only as many as are known.
    pub async fn revoked_tokens(&self, known: usize) -> Result<Vec<String>> {
        let all = "SELECT id FROM revoked_tokens WHERE (SELECT COUNT(*) FROM revoked_tokens) <> $1";
        Ok(sqlx::query_scalar(all).bind(known as i64).fetch_all(&self.pool).await?)
    }
}
