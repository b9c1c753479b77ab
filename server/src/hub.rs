//! All that a request can reach.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;

use crate::access::Keys;
use crate::catalogue::CatalogueError;
use crate::catalogue::jobs::Jobs;
use crate::directory::Directory;
use crate::limits;
use crate::node::Node;
use crate::practice::{Desk, Practice};
use crate::store::StoreError;

/// How soon a server learns of a token that another has revoked.
const REVOCATION_INTERVAL: Duration = Duration::from_secs(1);

pub struct Hub {
    pub node: Arc<Node>,
    /// There are none without a store.
    pub jobs: Option<Arc<Jobs>>,
    pub directory: Directory,
    pub keys: Keys,
    pub practice: Practice,
    /// Cancelled when the server starts to shut down.
    pub shutdown: CancellationToken,
    pub exports: Arc<Semaphore>,
}

impl Hub {
    pub fn new(node: Arc<Node>, jobs: Option<Arc<Jobs>>, directory: Directory, keys: Keys) -> Self {
        let (shutdown, exports) =
            (CancellationToken::new(), Semaphore::new(limits::EXPORTS_AT_ONCE).into());
        Self { node, jobs, directory, keys, practice: Practice::new(0.0), shutdown, exports }
    }

    pub fn practice_desk(&self) -> Result<Desk<'_>, CatalogueError> {
        self.practice.desk(&self.node.catalogue, &self.directory)
    }

    /// Why it should get no new clients, if it should not.
    pub fn trouble(&self) -> Option<&'static str> {
        self.shutdown
            .is_cancelled()
            .then_some("the server is shutting down")
            .or_else(|| self.directory.trouble())
    }

    pub async fn learn_revocations(&self) -> Result<(), StoreError> {
        let Ok(store) = self.node.catalogue.store() else { return Ok(()) };
        let revoked = store.revoked_tokens(self.keys.revoked_count()).await?;
        if !revoked.is_empty() {
            self.keys.revoke(revoked);
        }
        Ok(())
    }

    /// Tokens are checked against memory, so that none waits for a database that is down.
    pub async fn follow_revocations(&self) -> Infallible {
        loop {
            tokio::time::sleep(REVOCATION_INTERVAL).await;
            _ = self.learn_revocations().await;
        }
    }
}
