//! A session, whichever node steps it.

use std::ops::Deref;
use std::sync::Arc;

use bytes::Bytes;
use palpa_mesh::{TetMesh, Vec3};

use super::link::{self, Export};
use super::mirror::Mirror;
use crate::session::{Broadcast, Session};

#[derive(Clone)]
pub enum Found {
    Here(Arc<Session>),
    Away(Arc<Mirror>),
}

impl Found {
    /// The fine mesh as it is cut now, and its nodes' displacements. None if the session ends first.
    pub async fn deformed_mesh(self) -> Option<(TetMesh, Vec<Vec3>)> {
        match self {
            Self::Here(session) => {
                session.tissue().await.map(|(model, moved)| (model.body().mesh.clone(), moved))
            }
            Self::Away(mirror) => link::unpack_mesh(&mirror.ask(Export::DeformedMesh).await?),
        }
    }

    pub async fn mesh_file(self) -> Option<Bytes> {
        match self {
            Self::Here(session) => session.mesh_file().await.map(Bytes::from),
            Self::Away(mirror) => mirror.ask(Export::MeshFile).await,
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
