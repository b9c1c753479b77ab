use sqlx::{AnyConnection, Connection, Executor};
use tempfile::TempDir;

/// A server forgets a job a week after its end, and the stored examples grow ever older.
pub const KEEP_JOBS: &str = "UPDATE jobs SET ended_ms = 1000 * unixepoch()";

/// The database of a data folder that no server has open.
pub async fn alter(folder: &TempDir, sql: &'static str) {
    sqlx::any::install_default_drivers();
    let url = format!("sqlite://{}/palpa.db", folder.path().display());
    let mut database = AnyConnection::connect(&url).await.unwrap();
    database.execute(sqlx::raw_sql(sql)).await.unwrap();
    database.close().await.unwrap();
}
