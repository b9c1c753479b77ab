//! A model's scan, for those who watch or export it. None of this runs on a session's thread.

mod view;

use std::sync::{Arc, LazyLock};

use palpa_mesh::{Body, Scan, ScanKind};
use palpa_sim::give_way;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot;

pub use self::view::packed_view;

pub const CONCEALED: &str =
    "the scan would show what an exercise hides: an instructor can share it";

#[derive(Debug, thiserror::Error)]
pub enum Missing {
    #[error(
        "this model has no scan: name one as `scan` in its scene's [source], and coarsen it again"
    )]
    Scan,
    #[error("this model has no label image: it was not made from one")]
    Labels,
}

/// The labels, or else the scan. A model that has only labels gives those.
pub fn choose(body: &Body, labels: bool) -> Result<&Arc<Scan>, Missing> {
    let scan = body.scans.iter().find(|scan| !labels || scan.kind == ScanKind::Labels);
    scan.ok_or(if labels { Missing::Labels } else { Missing::Scan })
}

/// Runs on all cores, whenever the sessions leave them free.
pub async fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
        let builder = ThreadPoolBuilder::new().start_handler(|_| give_way(19)).panic_handler(drop);
        builder.build().expect("threads can be started")
    });
    let (sender, receiver) = oneshot::channel();
    POOL.spawn(move || _ = sender.send(work()));
    receiver.await.expect("the work does not panic")
}
