//! The stream for a client within this process. It is served as any other is, but needs no socket.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::StreamExt;
use palpa_client::Link;
use palpa_proto::Notice;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use super::stream::{self, End, Incoming, Outlet};
use crate::access::Grant;
use crate::hub::Hub;

const QUEUED_REQUESTS: usize = 64;

struct Answers(mpsc::Sender<Bytes>);

pub fn link(hub: &Arc<Hub>, grant: Grant) -> Link {
    let ((requests, incoming), (outlet, answers)) =
        (mpsc::channel(QUEUED_REQUESTS), mpsc::channel(1));
    let incoming = ReceiverStream::new(incoming).map(Incoming::Message);
    hub.node.tasks.spawn(stream::converse(hub.clone(), grant, incoming, Answers(outlet)));
    Link::over(requests, answers)
}

impl Outlet for Answers {
    const GIVES_RECEIPTS: bool = false;

    async fn send(&mut self, message: Bytes, _: Option<u64>) -> Result<(), End> {
        self.0.send(message).await.or(Err(End::Disconnected))
    }

    async fn close(self, _: &Notice) {}
}
