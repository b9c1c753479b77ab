//! Uploaded files. They are kept while they are staged or a job needs them, and no longer.

use std::time::Duration;

use tokio::task::block_in_place;

use super::trees::{copy_tree, link_or_copy};
use super::{Fetched, Kind, Result, Scratch, Store, milliseconds, now_ms, storable};
use crate::limits;

impl Store {
    /// Stores the files under a new id, which [`Self::stage`] or [`Self::add_job`] must then take.
    pub async fn put_upload(&self, files: Scratch) -> Result<String> {
        let id = crate::id::random()?;
        self.put(Kind::Upload, &id, files.path()).await?;
        Ok(id)
    }

    pub async fn upload_folder(&self, id: &str) -> Result<Fetched> {
        self.fetch(Kind::Upload, id).await
    }

    /// As [`Self::put_upload`], with the files of another.
    pub async fn copy_upload(&self, id: &str) -> Result<String> {
        let (files, copy) = (self.upload_folder(id).await?, self.scratch()?);
        block_in_place(|| copy_tree(&files.path, copy.path(), link_or_copy))?;
        self.put_upload(copy).await
    }

    /// Keeps other servers from adding to a staged upload, and says whether none was.
    pub async fn begin_adding(&self, id: &str) -> Result<bool> {
        let take = "UPDATE staged_uploads SET adder_id = $2 WHERE id = $1
                    AND (adder_id IS NULL OR adder_id NOT IN (SELECT id FROM members WHERE id <> $2))";
        let take = sqlx::query(take).bind(storable(id)).bind(&self.member_id);
        Ok(take.execute(&self.pool).await?.rows_affected() == 1)
    }

    /// `present` is the upload's own folder. Each file replaces any of its name.
    pub async fn add_to_upload(&self, id: &str, present: &Fetched, files: &Scratch) -> Result<()> {
        if !self.is_shared() {
            return Ok(self.folder.add_to_upload(id, files.path()).await?);
        }
        let move_file = |from: &_, to: &_| std::fs::rename(from, to);
        block_in_place(|| copy_tree(files.path(), &present.path, move_file))?;
        self.put(Kind::Upload, id, &present.path).await
    }

    /// Says whether it is still staged. If it is not, what was added goes too.
    pub async fn end_adding(&self, id: &str) -> Result<bool> {
        let free = sqlx::query("UPDATE staged_uploads SET adder_id = NULL WHERE id = $1");
        let is_staged = free.bind(id).execute(&self.pool).await?.rows_affected() == 1;
        if !is_staged {
            self.clear_up_after_job(id).await?;
        }
        Ok(is_staged)
    }

    pub async fn remove_upload(&self, id: &str) {
        if let Err(error) = self.remove(Kind::Upload, id).await {
            tracing::error!(upload = id, "its files stay until they are swept: {error}");
        }
    }

    /// Without those that are kept for a job.
    pub async fn staged_count(&self) -> Result<i64> {
        let count = "SELECT COUNT(*) FROM staged_uploads WHERE kept = 0";
        Ok(sqlx::query_scalar(count).fetch_one(&self.pool).await?)
    }

    pub async fn stage(&self, id: &str) -> Result<()> {
        sqlx::query("INSERT INTO staged_uploads (id, expires_ms) VALUES ($1, $2)")
            .bind(id)
            .bind(expiry_ms(limits::STAGED_TIME))
            .execute(&self.pool)
            .await?;
        Ok(())
    }

    /// Puts off an upload's expiry, and says for how long, if it is staged.
    pub async fn staged_for(&self, id: &str) -> Result<Option<Duration>> {
        let renew = "UPDATE staged_uploads SET expires_ms = CASE kept WHEN 0 THEN $2 ELSE $3 END
                     WHERE id = $1 RETURNING kept";
        let times = [limits::STAGED_TIME, limits::KEPT_TIME];
        let renew = sqlx::query_scalar(renew).bind(storable(id));
        let renew = renew.bind(expiry_ms(times[0])).bind(expiry_ms(times[1]));
        let kept: Option<i64> = renew.fetch_all(&self.pool).await?.pop();
        Ok(kept.map(|kept| times[usize::from(kept != 0)]))
    }

    /// Says whether it was staged.
    pub async fn discard_staged(&self, id: &str) -> Result<bool> {
        let delete = sqlx::query("DELETE FROM staged_uploads WHERE id = $1").bind(storable(id));
        let was_staged = delete.execute(&self.pool).await?.rows_affected() == 1;
        if was_staged {
            self.remove_upload(id).await;
        }
        Ok(was_staged)
    }

    /// And of too many kept ones, those that have lain unused for longest.
    pub async fn discard_expired_uploads(&self) -> Result<()> {
        let delete = "DELETE FROM staged_uploads WHERE expires_ms <= $1 OR kept = 1 AND id NOT IN
                          (SELECT id FROM staged_uploads WHERE kept = 1 ORDER BY expires_ms DESC LIMIT $2)
                      RETURNING id";
        let delete = sqlx::query_scalar(delete).bind(now_ms()).bind(limits::KEPT_UPLOADS);
        let ids: Vec<String> = delete.fetch_all(&self.pool).await?;
        for id in ids {
            self.remove_upload(&id).await;
        }
        Ok(())
    }

    /// What a crash left behind. In a data folder, this is only for a start.
    pub async fn remove_stray_uploads(&self) -> Result<()> {
        let settled = self.settled_uploads().await?;
        let in_use =
            "SELECT id FROM staged_uploads UNION SELECT id FROM jobs WHERE ended_ms IS NULL";
        let in_use: Vec<String> = sqlx::query_scalar(in_use).fetch_all(&self.pool).await?;
        for id in settled.iter().filter(|id| !in_use.contains(id)) {
            self.clear_up_after_job(id).await?;
        }
        Ok(())
    }
}

pub(super) fn expiry_ms(time: Duration) -> i64 {
    now_ms() + milliseconds(time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(flavor = "multi_thread")]
    async fn a_staged_upload_expires_unless_it_is_renewed() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path()).await.unwrap();
        let mut ids = Vec::new();
        for _ in 0..2 {
            ids.push(store.put_upload(store.scratch().unwrap()).await.unwrap());
            store.stage(ids.last().unwrap()).await.unwrap();
        }
        let age = sqlx::query("UPDATE staged_uploads SET expires_ms = expires_ms - $1");
        age.bind(milliseconds(limits::STAGED_TIME)).execute(&store.pool).await.unwrap();
        assert!(store.staged_for(&ids[0]).await.unwrap().is_some());
        store.discard_expired_uploads().await.unwrap();
        assert_eq!(store.folder.upload_ids().unwrap(), ids[..1]);
        assert!(store.staged_for(&ids[1]).await.unwrap().is_none());
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn a_kept_upload_lasts_a_day_unless_too_many_were_used_since() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path()).await.unwrap();
        for number in 0..=limits::KEPT_UPLOADS {
            let keep = "INSERT INTO staged_uploads (id, expires_ms, kept) VALUES ($1, $2, 1)";
            let keep = sqlx::query(keep).bind(number.to_string());
            keep.bind(now_ms() + 60_000 + number).execute(&store.pool).await.unwrap();
        }
        assert_eq!(store.staged_for("0").await.unwrap(), Some(limits::KEPT_TIME));
        store.discard_expired_uploads().await.unwrap();
        for (id, is_staged) in [("0", true), ("1", false), ("2", true)] {
            assert_eq!(store.staged_for(id).await.unwrap().is_some(), is_staged);
        }
    }
}
