//! All that outlives a server: rows in a database, and files in an object store.
//!
//! No other module knows whether these are in a data folder, or in PostgreSQL and a bucket. An object
//! is durable before a row names it, so a crash can leave a stray object, but never half of one.

mod assignments;
mod attempts;
mod bookings;
mod bucket;
mod copy;
mod courses;
mod database;
mod exercises;
mod folder;
mod history;
mod jobs;
mod kind;
mod members;
mod models;
mod objects;
mod people;
mod reviews;
mod revocations;
mod session_files;
mod sessions;
mod sources;
mod trees;
mod tries;
mod uploads;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, AssertSqlSafe, Row};
use tokio::sync::{Mutex, watch};

pub use self::assignments::{Assignment, Calibration, Level, Terms};
pub use self::attempts::{Draft, NewAttempt, StoredAttempt};
pub use self::bookings::Booking;
use self::bucket::Bucket;
pub use self::courses::{Course, Window};
pub use self::database::FILE_NAME as DATABASE_FILE;
pub use self::exercises::ExerciseTexts;
use self::folder::Folder;
pub use self::folder::Scratch;
pub use self::history::{AttemptFilter, Cursor, ListedAttempt};
pub use self::jobs::{Attempt, Job, JobState, NewJob, Standing};
use self::kind::Kind;
pub use self::members::LEASE;
pub use self::models::{StoredModel, Summary, save_model};
pub use self::objects::Fetched;
pub use self::people::Person;
pub use self::reviews::{Comment, Goals, Rating};
pub use self::sessions::{SessionState, StoredSession};
pub use self::sources::Source;
pub use self::trees::{Sizes, file_sizes};
pub use self::tries::{Try, TryResult};

pub struct Store {
    /// This process's, among those that share the store.
    pub member_id: String,
    pool: sqlx::AnyPool,
    /// With a bucket, it holds only work in progress.
    folder: Folder,
    bucket: Option<Bucket>,
    cores: Mutex<f64>,
    renewed: watch::Sender<Instant>,
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the server's disk is full: delete a model or free some space, and try again")]
    Full,
    #[error("the server cannot use its data folder: {0}")]
    Files(io::Error),
    #[error("the server cannot use its database: {0}")]
    Database(sqlx::Error),
    #[error("the server cannot use its object store: {0}")]
    Bucket(object_store::Error),
}

type Result<T, E = StoreError> = std::result::Result<T, E>;

impl Store {
    /// Makes the folder if need be, and keeps other servers out of it.
    pub async fn open(folder: &Path) -> anyhow::Result<Self> {
        let folder = Folder::of_data(folder)?;
        let store = Self::new(
            database::embedded(&folder.root, Folder::used(&folder.root)).await?,
            folder,
            None,
        )?;
        store.requeue_interrupted_jobs().await?;
        store.remove_stray_uploads().await?;
        store.index_exercises().await?;
        Ok(store)
    }

    /// Joins those that use a PostgreSQL database and a bucket. [`Self::stay`] must then run.
    pub async fn open_shared(
        database_url: &str,
        bucket_url: &str,
        work: &Path,
    ) -> anyhow::Result<Self> {
        let (pool, bucket) =
            (database::shared(database_url).await?, Bucket::open(bucket_url).await?);
        let folder = Folder::of_work(work).map_err(|error| {
            anyhow::anyhow!("{}: {error:#}; --data names another folder", work.display())
        })?;
        let store = Self::new(pool, folder, Some(bucket))?;
        store.index_exercises().await?;
        store.renew().await?;
        Ok(store)
    }

    fn new(pool: sqlx::AnyPool, folder: Folder, bucket: Option<Bucket>) -> io::Result<Self> {
        folder.clear_scratch()?;
        let (member_id, renewed) = (crate::id::random()?, watch::Sender::new(Instant::now()));
        Ok(Self { member_id, pool, folder, bucket, cores: Mutex::default(), renewed })
    }

    /// The secret that is kept here, or else `fresh`, which is kept from now on.
    pub fn keep_secret(&self, fresh: &[u8]) -> Result<Vec<u8>> {
        let path = self.folder.root.join("secret");
        match std::fs::read(&path) {
            Ok(kept) if kept.len() == fresh.len() => Ok(kept),
            _ => Ok(self.folder.write(&path, fresh).map(|()| fresh.to_vec())?),
        }
    }

    pub fn is_shared(&self) -> bool {
        self.bucket.is_some()
    }

    /// Leaves a data folder's database as one file.
    pub async fn close(self) {
        self.leave().await;
        self.pool.close().await;
    }

    /// An empty folder from which files can be stored without a copy.
    pub fn scratch(&self) -> Result<Scratch> {
        Ok(self.folder.scratch()?)
    }
}

impl StoreError {
    /// Whether waiting may mend it.
    pub fn is_passing(&self) -> bool {
        !matches!(self, Self::Files(_))
    }

    /// Whether another row has taken what must be this one's alone, or one that it names has gone.
    pub fn is_overtaken(&self) -> bool {
        let Self::Database(sqlx::Error::Database(own)) = self else { return false };
        own.is_unique_violation() || own.is_foreign_key_violation()
    }
}

/// PostgreSQL takes no NUL in a text.
fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}

/// The room on a folder's disk, where the system tells.
pub fn free_bytes(folder: &Path) -> Option<u64> {
    cfg_select! {
        unix => rustix::fs::statvfs(folder).ok().map(|disk| disk.f_bavail * disk.f_frsize),
        _ => None,
    }
}

pub fn is_disk_full(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        if is_disk_full(&error) { Self::Full } else { Self::Files(error) }
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        const SQLITE_FULL: &str = "13";
        let code = error.as_database_error().and_then(|error| error.code());
        if code.is_some_and(|code| code == SQLITE_FULL) {
            Self::Full
        } else {
            Self::Database(error)
        }
    }
}

pub fn now_ms() -> i64 {
    milliseconds(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default())
}

fn milliseconds(time: Duration) -> i64 {
    time.as_millis() as i64
}

fn to_json(value: &impl serde::Serialize) -> sqlx::Result<String> {
    serde_json::to_string(value).map_err(|error| sqlx::Error::Encode(error.into()))
}

fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> sqlx::Result<T> {
    serde_json::from_str(text).map_err(|error| sqlx::Error::Decode(error.into()))
}

/// A damaged list costs only itself.
fn texts_in(row: &AnyRow, column: &str) -> Option<Vec<String>> {
    from_json(&row.try_get::<Option<String>, _>(column).ok()??).ok()
}

/// A query whose `{list}` stands for these texts.
fn query_among<'q>(sql: &str, texts: &[&str]) -> Query<'q, Any, AnyArguments> {
    let places = (1..=texts.len()).map(|place| format!("${place}"));
    let list = places.chain(["NULL".to_owned()]).collect::<Vec<_>>().join(", ");
    let query = sqlx::query(AssertSqlSafe(sql.replace("{list}", &list))).persistent(false);
    texts.iter().fold(query, |query, text| query.bind(storable(text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(flavor = "multi_thread")]
    async fn a_newer_database_is_refused_and_its_files_are_left_alone() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(folder.path()).await.unwrap();
        let upgrade = "UPDATE _sqlx_migrations SET version = 99 WHERE version = 1";
        sqlx::query(upgrade).execute(&store.pool).await.unwrap();
        let stray = folder.path().join("uploads/stray");
        std::fs::create_dir(&stray).unwrap();
        store.close().await;

        let refusal = Store::open(folder.path()).await.err().unwrap().to_string();
        assert!(refusal.contains("version 99") && refusal.contains("upgrade Palpa"), "{refusal}");
        assert!(stray.exists());
    }
}
