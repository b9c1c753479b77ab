//! The sessions that a server knows: its own, or those of its whole cluster.

use std::io;
use std::ops::Deref;
use std::sync::Arc;

use palpa_mesh::Vec3;
use palpa_proto::notice::Code;
use parking_lot::{Mutex, MutexGuard};

use crate::catalogue::CatalogueError;
use crate::cluster::{Cluster, Mirror};
use crate::hub::Hub;
use crate::limits;
use crate::session::{Broadcast, Outset, Session};
use crate::store::{StoreError, StoredSession};

pub enum Sessions {
    /// Oldest first.
    Alone(Mutex<Vec<Arc<Session>>>),
    Cluster(Arc<Cluster>),
}

pub struct Listing {
    pub id: String,
    pub model_id: String,
    pub viewers: usize,
    pub paused: bool,
    /// In a cluster, unless it waits for one.
    pub node_id: Option<String>,
}

#[derive(Clone)]
pub enum Found {
    Here(Arc<Session>),
    Away(Arc<Mirror>),
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum NotFound {
    #[error("{0}")]
    Missing(String),
    #[error("the session cannot be reached just now, as {0}")]
    OutOfReach(String),
}

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("the server already runs {} sessions, which is its limit", limits::SESSIONS)]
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

impl Sessions {
    pub async fn start(&self, hub: &Hub, model_id: &str) -> Result<Listing, StartError> {
        let id = crate::id::random()?;
        match self {
            Self::Alone(sessions) => {
                let library = hub.exercises().await?;
                let started = hub.catalogue.open(model_id, |model| {
                    let broadcast =
                        Broadcast::new(id, model.clone(), library.concealed_tissues(model.body()));
                    let mut sessions = living(sessions);
                    if sessions.len() >= limits::SESSIONS {
                        return Err(StartError::TooMany);
                    }
                    let session =
                        Session::start(broadcast, Outset::default(), hub.metrics.clone())?;
                    sessions.push(session.clone());
                    Ok(Listing::from(&session))
                });
                started.await?
            }
            Self::Cluster(cluster) => {
                hub.catalogue.find(model_id).await?;
                let cores = hub.catalogue.open(model_id, Arc::clone).await?.cores().await;
                let placed = cluster.store.add_session(&id, model_id, cores).await?;
                placed.map(Listing::from).ok_or(StartError::Full(cores))
            }
        }
    }

    /// Oldest first.
    pub async fn list(&self) -> Result<Vec<Listing>, StoreError> {
        Ok(match self {
            Self::Alone(sessions) => living(sessions).iter().map(Listing::from).collect(),
            Self::Cluster(cluster) => {
                cluster.store.sessions().await?.into_iter().map(Listing::from).collect()
            }
        })
    }

    pub async fn describe(&self, id: &str) -> Result<Listing, NotFound> {
        let listing = match self {
            Self::Alone(_) => self.list().await?.into_iter().find(|listing| listing.id == id),
            Self::Cluster(cluster) => cluster.store.session(id).await?.map(Listing::from),
        };
        listing.ok_or_else(|| NotFound::missing(id))
    }

    pub async fn find(&self, hub: &Arc<Hub>, id: &str) -> Result<Found, NotFound> {
        match self {
            Self::Alone(sessions) => {
                let session = living(sessions).iter().find(|session| session.id == id).cloned();
                session.map(Found::Here).ok_or_else(|| NotFound::missing(id))
            }
            Self::Cluster(cluster) => cluster.find(hub, id).await,
        }
    }

    /// Lets go of it at once, so that a model with no other session leaves memory.
    pub async fn end(&self, id: &str) -> Result<(), StoreError> {
        match self {
            Self::Alone(sessions) => {
                let mut sessions = living(sessions);
                let ended = sessions.extract_if(.., |session| session.id == id);
                ended.for_each(|session| session.end(Code::SessionEnded));
            }
            Self::Cluster(cluster) => {
                cluster.store.delete_session(id).await?;
                cluster.at_hand(id).iter().for_each(|found| found.end(Code::SessionEnded));
            }
        }
        Ok(())
    }

    /// For a server that is about to stop.
    pub async fn let_go(&self) {
        match self {
            Self::Alone(sessions) => {
                living(sessions).drain(..).for_each(|session| session.end(Code::ShuttingDown))
            }
            Self::Cluster(cluster) => cluster.drain().await,
        }
    }
}

fn living(sessions: &Mutex<Vec<Arc<Session>>>) -> MutexGuard<'_, Vec<Arc<Session>>> {
    let mut sessions = sessions.lock();
    sessions.retain(|session| !session.has_ended());
    sessions
}

impl Found {
    /// Of every fine node. None if the session ends first.
    pub async fn node_displacements(self) -> Option<Vec<Vec3>> {
        match self {
            Self::Here(session) => session.node_displacements().await,
            Self::Away(mirror) => mirror.node_displacements().await,
        }
    }
}

impl Deref for Found {
    type Target = Broadcast;

    fn deref(&self) -> &Broadcast {
        match self {
            Self::Here(session) => session,
            Self::Away(mirror) => mirror,
        }
    }
}

impl NotFound {
    pub fn missing(id: &str) -> Self {
        Self::Missing(format!("there is no session {id:?}"))
    }
}

impl From<StoreError> for NotFound {
    fn from(error: StoreError) -> Self {
        Self::OutOfReach(error.to_string())
    }
}

impl From<&Arc<Session>> for Listing {
    fn from(session: &Arc<Session>) -> Self {
        let (id, model_id) = (session.id.clone(), session.model.id.clone());
        Self {
            id,
            model_id,
            viewers: session.client_count(),
            paused: session.is_paused(),
            node_id: None,
        }
    }
}

impl From<StoredSession> for Listing {
    fn from(StoredSession { id, model_id, viewers, paused, node_id, .. }: StoredSession) -> Self {
        Self { id, model_id, viewers, paused, node_id }
    }
}
