//! Opens SQLite or PostgreSQL, and brings its tables up to date.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use sqlx::any::AnyPoolOptions;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, AnyPool, Connection, Executor, SqlSafeStr};
use url::Url;

use super::free_bytes;

pub const FILE_NAME: &str = "palpa.db";
const ROOM_BYTES: u64 = 1 << 20;
const CONNECTIONS: u32 = 8;
const CONNECT_TIME: Duration = Duration::from_secs(5);
/// A released one never changes: add another.
const MIGRATIONS: [&str; 6] = [
    include_str!("migrations/1.sql"),
    include_str!("migrations/2.sql"),
    include_str!("migrations/3.sql"),
    include_str!("migrations/4.sql"),
    include_str!("migrations/5.sql"),
    include_str!("migrations/6.sql"),
];
/// A short log is soon written over in place, which works on a full disk too. Deletion is secure
/// because a recipe names a patient's files.
const SQLITE_SETTINGS: &str = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
    PRAGMA wal_autocheckpoint = 8; PRAGMA secure_delete = ON; PRAGMA foreign_keys = ON";
/// A node that is paused must not keep its locks.
const POSTGRES_SETTINGS: &str = "SET idle_in_transaction_session_timeout = '3s';
    SET synchronous_commit = on; SET client_min_messages = warning";

/// `used` names a folder with files that rows should account for, if there is one.
pub async fn embedded(folder: &Path, used: Option<&str>) -> anyhow::Result<AnyPool> {
    let unusable = || match free_bytes(folder) {
        // SQLite would speak only of an I/O error.
        Some(..ROOM_BYTES) => "its disk is full, so free some space".to_owned(),
        _ => format!("{FILE_NAME} cannot be used"),
    };
    let file = Url::from_file_path(folder.join(FILE_NAME)).ok().with_context(unusable)?;
    let (url, options) = (format!("sqlite://{}", file.path()), options(SQLITE_SETTINGS));
    // A pool would try again and again, and then give no cause.
    let mut first = AnyConnection::connect(&url).await.with_context(unusable)?;
    let tables = count_tables(&mut first).await.with_context(unusable)?;
    first.close().await?;
    // What no row names gets removed or forgotten, which must not befall someone's files.
    if let (0, Some(used)) = (tables, used) {
        bail!(
            "it has files in `{used}` but {FILE_NAME} is empty; restore that, or name another folder"
        );
    }
    let options = options.max_connections(1).idle_timeout(None).max_lifetime(None);
    let pool = options.connect(&url).await.with_context(unusable)?;
    migrate(pool, FILE_NAME, unusable).await
}

/// After a check of every page.
async fn count_tables(connection: &mut AnyConnection) -> anyhow::Result<i64> {
    const DAMAGED: [&str; 2] = ["11", "26"];
    let cure = "restore it from a backup, or mend it with the `.recover` command of sqlite3";
    let verdict = sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(&mut *connection).await;
    let verdict: String = verdict.or_else(|error| match error.as_database_error() {
        Some(own) if own.code().is_some_and(|code| DAMAGED.contains(&&*code)) => {
            Ok(own.message().to_owned())
        }
        _ => Err(error),
    })?;
    ensure!(verdict == "ok", "it is damaged ({}): {cure}", verdict.replace('\n', " "));
    let count = sqlx::query_scalar("SELECT COUNT(*) FROM sqlite_master WHERE name = 'models'");
    Ok(count.fetch_one(connection).await?)
}

/// No error repeats the URL, which may hold a password.
pub async fn shared(url: &str) -> anyhow::Result<AnyPool> {
    ensure!(
        Url::parse(url).is_ok_and(|url| ["postgres", "postgresql"].contains(&url.scheme())),
        "--database should read like postgres://user:password@host/name"
    );
    let unusable = || "the database of --database cannot be used".to_owned();
    let options = options(POSTGRES_SETTINGS).max_connections(CONNECTIONS);
    // A pool would try again and again, and then give no cause.
    let first = tokio::time::timeout(CONNECT_TIME, AnyConnection::connect(url)).await;
    first.with_context(unusable)?.with_context(unusable)?.close().await?;
    migrate(options.acquire_timeout(CONNECT_TIME).connect_lazy(url)?, "the database", unusable)
        .await
}

fn options(settings: &'static str) -> AnyPoolOptions {
    sqlx::any::install_default_drivers();
    AnyPoolOptions::new().after_connect(move |connection, _| {
        Box::pin(async move { connection.execute(sqlx::raw_sql(settings)).await.map(drop) })
    })
}

async fn migrate(
    pool: AnyPool,
    name: &str,
    unusable: impl Fn() -> String,
) -> anyhow::Result<AnyPool> {
    let migration = |(version, sql): (i64, &'static str)| {
        Migration::new(version, "".into(), MigrationType::Simple, sql.into_sql_str(), false)
    };
    match Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect()).run(&pool).await
    {
        Err(MigrateError::VersionMissing(version)) => bail!(
            "{name} has version {version}, and this Palpa reads up to {}; upgrade Palpa",
            MIGRATIONS.len()
        ),
        outcome => outcome.with_context(unusable).map(|()| pool),
    }
}
