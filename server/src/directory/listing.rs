//! What can be said of a session without finding it, and why one may not start.

use std::io;

use crate::catalogue::CatalogueError;
use crate::cluster::clock_of;
use crate::limits;
use crate::session::Clock;
use crate::store::{StoreError, StoredSession};

pub struct Listing {
    pub id: String,
    pub model_id: String,
    pub clock: Clock,
    pub viewers: usize,
    pub paused: bool,
    /// In a cluster, unless it waits for one.
    pub node_id: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("the server already has {} sessions, which is its limit", limits::SESSIONS)]
    TooMany,
    #[error(
        "the cluster is full: this model needs {0:.2} of a core, and no server has that to spare; end a session, or add a server"
    )]
    Full(f64),
    #[error("cannot start a session: {0}")]
    System(#[from] io::Error),
    #[error(transparent)]
    Model(#[from] CatalogueError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Listing {
    /// The id of the trainee, if it is a practice session.
    pub fn owner(&self) -> Option<&str> {
        crate::id::owner_of_session(&self.id)
    }
}

impl From<StoredSession> for Listing {
    fn from(stored: StoredSession) -> Self {
        let (clock, StoredSession { id, model_id, viewers, paused, node_id, .. }) =
            (clock_of(&stored), stored);
        Self { id, model_id, clock, viewers, paused, node_id }
    }
}
