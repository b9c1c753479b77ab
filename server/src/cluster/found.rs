//! A session, whichever node steps it.

use std::ops::Deref;
use std::sync::Arc;

use palpa_mesh::Vec3;

use super::mirror::Mirror;
use crate::session::{Broadcast, Session};

#[derive(Clone)]
pub enum Found {
    Here(Arc<Session>),
    Away(Arc<Mirror>),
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
