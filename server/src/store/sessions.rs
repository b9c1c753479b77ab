//! A cluster's sessions, and the node that each is given to. Only PostgreSQL runs this.

use sqlx::AnyConnection;

use super::members::database_ms;
use super::{Result, Store, now_ms, storable};
use crate::limits;

macro_rules! select {
    ($rest:literal) => {
        concat!(
            "SELECT id, model_id, node_id, term, created_ms, viewers, paused, stepped FROM sessions ",
            $rest
        )
    };
}

#[derive(Clone)]
pub struct StoredSession {
    pub id: String,
    pub model_id: String,
    /// None while it waits for room.
    pub node_id: Option<String>,
    /// A node's writes count only in the term for which it was given the session.
    pub term: i64,
    pub created_ms: i64,
    pub viewers: usize,
    pub paused: bool,
    pub is_stepped: bool,
}

/// What a node notes of a session that it steps.
#[derive(PartialEq)]
pub struct SessionState {
    pub cores: f64,
    pub viewers: usize,
    pub paused: bool,
    pub checkpoint: String,
}

type Row = (String, String, Option<String>, i64, i64, i64, i64, i64);

impl Store {
    /// Oldest first.
    pub async fn sessions(&self) -> Result<Vec<StoredSession>> {
        let all = sqlx::query_as(select!("ORDER BY created_ms, id"));
        Ok(all.fetch_all(&self.pool).await?.into_iter().map(read).collect())
    }

    pub async fn session(&self, id: &str) -> Result<Option<StoredSession>> {
        let one = sqlx::query_as(select!("WHERE id = $1")).bind(storable(id));
        Ok(one.fetch_optional(&self.pool).await?.map(read))
    }

    pub async fn own_sessions(&self) -> Result<Vec<StoredSession>> {
        let own = sqlx::query_as(select!("WHERE node_id = $1")).bind(&self.member_id);
        Ok(own.fetch_all(&self.pool).await?.into_iter().map(read).collect())
    }

    /// Adds nothing unless some node has room for it.
    pub async fn add_session(
        &self,
        id: &str,
        model_id: &str,
        is_stepped: bool,
        cores: f64,
    ) -> Result<Option<StoredSession>> {
        let mut transaction = self.pool.begin().await?;
        place_waiting(&mut transaction).await?;
        let add = "INSERT INTO sessions (id, model_id, cores, created_ms, stepped) SELECT $1, id, $3, $4, $5 FROM models WHERE id = $2";
        sqlx::query(add)
            .bind(id)
            .bind(model_id)
            .bind(cores)
            .bind(now_ms())
            .bind(i64::from(is_stepped))
            .execute(&mut *transaction)
            .await?;
        let is_placed = place(&mut transaction, id).await?;
        if is_placed {
            transaction.commit().await?
        } else {
            transaction.rollback().await?
        }
        self.session(id).await
    }

    /// Gives nodes to the sessions that have none, and returns how many still wait.
    pub async fn place_sessions(&self) -> Result<usize> {
        let any = sqlx::query("SELECT 1 FROM sessions WHERE node_id IS NULL LIMIT 1");
        if any.fetch_optional(&self.pool).await?.is_none() {
            return Ok(0);
        }
        let mut transaction = self.pool.begin().await?;
        let waiting = place_waiting(&mut transaction).await?;
        transaction.commit().await?;
        Ok(waiting)
    }

    pub async fn checkpoint(&self, session: &StoredSession) -> Result<Option<String>> {
        let one =
            sqlx::query_scalar("SELECT checkpoint FROM sessions WHERE id = $1").bind(&session.id);
        Ok(one.fetch_optional(&self.pool).await?.flatten())
    }

    pub async fn note_session(&self, session: &StoredSession, state: &SessionState) -> Result<()> {
        let note = "UPDATE sessions SET cores = $3, viewers = $4, paused = $5, checkpoint = $6
                    WHERE id = $1 AND term = $2 AND node_id IS NOT NULL";
        let note = sqlx::query(note).bind(&session.id).bind(session.term).bind(state.cores);
        let note = note.bind(state.viewers as i64).bind(i64::from(state.paused));
        note.bind(&state.checkpoint).execute(&self.pool).await?;
        Ok(())
    }

    /// For a node that has stopped stepping it.
    pub async fn release_session(&self, session: &StoredSession) -> Result<()> {
        let release = "UPDATE sessions SET node_id = NULL, viewers = 0 WHERE id = $1 AND term = $2";
        sqlx::query(release).bind(&session.id).bind(session.term).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn delete_session(&self, id: &str) -> Result<()> {
        sqlx::query("DELETE FROM sessions WHERE id = $1").bind(id).execute(&self.pool).await?;
        Ok(())
    }
}

/// Takes the lock under which room is counted, until the transaction ends.
async fn place_waiting(transaction: &mut AnyConnection) -> Result<usize> {
    let lock = "SELECT 1 FROM pg_advisory_xact_lock(hashtext(current_schema() || '.palpa'))";
    sqlx::query(lock).execute(&mut *transaction).await?;
    let waiting = "SELECT id FROM sessions WHERE node_id IS NULL ORDER BY created_ms, id";
    let waiting: Vec<String> = sqlx::query_scalar(waiting).fetch_all(&mut *transaction).await?;
    let mut left = 0;
    for id in waiting {
        left += usize::from(!place(transaction, &id).await?);
    }
    Ok(left)
}

/// On the node with the most cores to spare, among those that were heard from just now.
async fn place(transaction: &mut AnyConnection, id: &str) -> Result<bool> {
    let place = concat!(
        "UPDATE sessions SET node_id = roomiest.id, term = term + 1 FROM (
             SELECT members.id, members.cores - COALESCE(SUM(placed.cores), 0) AS spare
             FROM members LEFT JOIN sessions placed ON placed.node_id = members.id
             WHERE members.seen_ms > ",
        database_ms!(),
        " - 2000
             GROUP BY members.id HAVING COUNT(placed.id) < $2 ORDER BY spare DESC LIMIT 1
         ) roomiest
         WHERE sessions.id = $1 AND sessions.node_id IS NULL AND roomiest.spare >= sessions.cores"
    );
    let placed = sqlx::query(place).bind(id).bind(limits::SESSIONS as i64).execute(transaction);
    Ok(placed.await?.rows_affected() == 1)
}

fn read((id, model_id, node_id, term, created_ms, viewers, paused, stepped): Row) -> StoredSession {
    StoredSession {
        id,
        model_id,
        node_id,
        term,
        created_ms,
        viewers: viewers as usize,
        paused: paused != 0,
        is_stepped: stepped != 0,
    }
}
