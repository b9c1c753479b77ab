//! Finds or starts a session: on this server, or anywhere in its cluster.

mod listing;
mod local;

use std::convert::Infallible;
use std::sync::Arc;

use palpa_proto::notice::Code;

pub use self::listing::{Listing, StartError};
pub use self::local::Local;
use crate::cluster::Cluster;
pub use crate::cluster::Found;
pub use crate::node::NotFound;
use crate::session::Clock;
use crate::store::StoreError;

pub enum Directory {
    Alone(Local),
    Cluster(Arc<Cluster>),
}

impl Directory {
    pub async fn start(&self, model_id: &str, clock: Clock) -> Result<Listing, StartError> {
        self.start_as(crate::id::random()?, model_id, clock).await
    }

    pub async fn start_as(
        &self,
        id: String,
        model_id: &str,
        clock: Clock,
    ) -> Result<Listing, StartError> {
        match self {
            Self::Alone(local) => local.start(id, model_id, clock).await,
            Self::Cluster(cluster) => {
                let cores = cluster.node.catalogue.cores(model_id).await?;
                let placed = cluster
                    .store
                    .add_session(&id, model_id, clock == Clock::Stepped, cores)
                    .await?;
                placed.map(Listing::from).ok_or(StartError::Full(cores))
            }
        }
    }

    /// Oldest first.
    pub async fn list(&self) -> Result<Vec<Listing>, StoreError> {
        Ok(match self {
            Self::Alone(local) => local.list(),
            Self::Cluster(cluster) => {
                cluster.store.sessions().await?.into_iter().map(Listing::from).collect()
            }
        })
    }

    pub async fn describe(&self, id: &str) -> Result<Listing, NotFound> {
        let listing = match self {
            Self::Alone(local) => local.list().into_iter().find(|listing| listing.id == id),
            Self::Cluster(cluster) => cluster.store.session(id).await?.map(Listing::from),
        };
        listing.ok_or_else(|| NotFound::missing(id))
    }

    pub async fn find(&self, id: &str) -> Result<Found, NotFound> {
        match self {
            Self::Alone(local) => local.find(id).await.map(Found::Here),
            Self::Cluster(cluster) => cluster.find(id).await,
        }
    }

    /// For good. It is let go of at once, so that a model with no other session leaves memory.
    pub async fn end(&self, id: &str) -> Result<(), StoreError> {
        match self {
            Self::Alone(local) => local.end(id).await,
            Self::Cluster(cluster) => {
                cluster.store.delete_session(id).await?;
                cluster.at_hand(id).iter().for_each(|found| found.end(Code::SessionEnded));
                Ok(())
            }
        }
    }

    /// Keeps this server's sessions stored, and in a cluster, takes up those that it is given.
    pub async fn keep(&self) -> Infallible {
        match self {
            Self::Alone(local) => local.keep().await,
            Self::Cluster(cluster) => cluster.host().await,
        }
    }

    /// For a server that is about to stop.
    pub async fn let_go(&self) {
        match self {
            Self::Alone(local) => local.let_go().await,
            Self::Cluster(cluster) => cluster.drain().await,
        }
    }

    /// Why clients had better go to another server, if they had.
    pub fn trouble(&self) -> Option<&'static str> {
        match self {
            Self::Alone(_) => None,
            Self::Cluster(cluster) => cluster.trouble(),
        }
    }
}
