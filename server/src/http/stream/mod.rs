//! One client's stream, whatever carries it.

mod pacer;
mod place;
mod receiver;
mod sender;
mod throttle;

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::{Stream, StreamExt};
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_proto::{Join, Notice};
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};
use tracing::Instrument;

use self::pacer::Pacer;
use self::place::Place;
use self::receiver::Receiver;
use self::sender::{Feed, Sender};
use crate::access::{Grant, REVOKED, rules};
use crate::directory::{Found, NotFound};
use crate::hub::Hub;
use crate::metrics::Counted;
use crate::session::{Applicant, Clock};
use crate::store::StoreError;
use crate::{limits, wire};

/// Replies are never dropped: with so many unsent, the client's requests wait in turn.
const QUEUED_REPLIES: usize = 64;
/// How long a client has to read its last notice.
const FAREWELL_TIME: Duration = Duration::from_secs(1);

/// What a transport has received.
pub enum Incoming {
    Message(Bytes),
    /// All frames up to this tick have arrived.
    Receipt(u64),
    /// Traffic that asks nothing, but counts towards the rate.
    Chatter,
    /// Something after which the transport cannot go on.
    Fault(Notice),
}

/// A transport's sending half.
pub trait Outlet: Send {
    /// Whether a frame brings an [`Incoming::Receipt`] with no help from the client's own code.
    const GIVES_RECEIPTS: bool;

    /// Resolves once the transport can take another message. `tick` is given with a frame.
    fn send(
        &mut self,
        message: Bytes,
        tick: Option<u64>,
    ) -> impl Future<Output = Result<(), End>> + Send;

    /// Ends the stream, after `reason` has been sent.
    fn close(self, reason: &Notice) -> impl Future<Output = ()> + Send;
}

/// Why a stream ends.
pub enum End {
    Disconnected,
    Dismissed(Notice),
}

impl From<Notice> for End {
    fn from(notice: Notice) -> Self {
        Self::Dismissed(notice)
    }
}

/// Serves one client until it leaves or is sent away.
pub async fn converse(
    hub: Arc<Hub>,
    grant: Grant,
    incoming: impl Stream<Item = Incoming>,
    mut outlet: impl Outlet,
) {
    let mut incoming = pin!(incoming.fuse());
    let end = tokio::select! {
        biased;
        () = hub.shutdown.cancelled() => wire::ending(Code::ShuttingDown).into(),
        () = sleep(grant.time_left()), if !grant.token_id.is_empty() => {
            wire::notice(Code::TokenExpired, "the token has expired: ask for a new one").into()
        }
        () = hub.keys.revocation(&grant) => wire::notice(Code::TokenExpired, REVOKED).into(),
        Err(end) = attend(&hub, grant.clone(), &mut incoming, &mut outlet) => end,
    };
    let End::Dismissed(reason) = end else { return };
    tracing::debug!(reason = reason.text, "dismissed a client");
    let is_refusal = matches!(reason.code(), Code::InvalidMessage | Code::LimitExceeded);
    hub.node.metrics.refused_messages.inc_by(is_refusal.into());
    let farewell = async {
        let notice = Notice { fatal: true, ..reason.clone() };
        if outlet.send(wire::encode(Kind::Notice(notice)), None).await.is_ok() {
            outlet.close(&reason).await;
        }
    };
    // Closing a socket with unread bytes resets it, which could destroy the notice on its way. After
    // a refusal the transport may be unable to read on, so only time can be given.
    let linger = async {
        incoming.count().await;
        if is_refusal {
            std::future::pending().await
        }
    };
    _ = timeout(FAREWELL_TIME, async { tokio::join!(farewell, linger) }).await;
}

async fn attend<O: Outlet>(
    hub: &Arc<Hub>,
    grant: Grant,
    incoming: &mut (impl Stream<Item = Incoming> + Unpin),
    outlet: &mut O,
) -> Result<Infallible, End> {
    let mut receiver = Receiver::new(incoming);
    let too_late =
        |_| wire::over_limit(format!("no `join` came within {:?}", limits::REQUEST_TIME));
    let Join {
        session_id,
        name,
        max_frames_per_second,
        acknowledges_frames,
        seat_key,
        visitor_key,
        takes_surface_changes,
    } = timeout(limits::REQUEST_TIME, receiver.read_join()).await.map_err(too_late)??;
    let (grant, own_session) = introduce(hub, grant).await.map_err(out_of_reach)?;
    let session_id = own_session.filter(|_| session_id.is_empty()).unwrap_or(session_id);
    rules::session(&grant, &session_id).map_err(wire::forbidden)?;
    let session = find_session(hub, &session_id).await?;
    let (role, (view, channel)) = (grant.role, session.view(grant.role));
    // Subscribe first, so as not to miss the roster that this client is on.
    let (frames, bulletins) = (session.channel(channel).subscribe(), session.bulletins());
    let applicant = Applicant { grant, name: name.clone(), seat_key, visitor_key };
    let (place, welcome) = Place::take(session.clone(), applicant).await?;
    let _counted = Counted::new(&hub.node.metrics.viewers);
    let span = tracing::info_span!("client", session = session.id, id = welcome.client_id);
    span.in_scope(|| tracing::debug!(name, "joined"));

    let latest = frames.borrow().as_ref().and_then(|frame| frame.view.clone());
    let view = latest.unwrap_or_else(|| view.clone());
    let opening = [wire::encode(Kind::Welcome(welcome)), view.message()];
    let feed = Feed { opening, frames, bulletins, session: &session, role };
    let (replies, queued_replies) = mpsc::channel(QUEUED_REPLIES);
    // In a stepped session, receipts wait behind steps, and the client sets the pace itself.
    let has_receipts = (O::GIVES_RECEIPTS || acknowledges_frames) && session.clock == Clock::Live;
    let pacer = watch::Sender::new(Pacer::new(has_receipts));
    let sender =
        Sender::new(outlet, &pacer, &hub.node.metrics, (view.epoch(), takes_surface_changes));
    drop(view);
    let conversation = async {
        tokio::select! {
            biased;
            reason = session.ended() => Err(wire::ending(reason).into()),
            end = place.attend(&replies) => end,
            end = sender.run(feed, queued_replies, max_frames_per_second) => end,
            end = receiver.run((&place, role), &replies, &pacer, hub) => end,
        }
    };
    conversation.instrument(span).await
}

/// Gives a course's trainee their present name. With it comes the session that the grant is for.
async fn introduce(hub: &Hub, grant: Grant) -> Result<(Grant, Option<String>), StoreError> {
    let Some((id, store)) = grant.person_id.as_deref().zip(hub.node.catalogue.store().ok()) else {
        let session_id = grant.session.clone();
        return Ok((grant, session_id));
    };
    let booking = store.booking(id).await?;
    let name = store.person(id).await?.map(|person| person.name);
    Ok((Grant { name, ..grant }, booking.and_then(|booking| booking.session_id)))
}

fn out_of_reach(error: StoreError) -> Notice {
    wire::notice(Code::Interrupted, NotFound::from(error).to_string())
}

/// With no `id`, it is the oldest of a model that the server was started with, or else of any.
async fn find_session(hub: &Arc<Hub>, id: &str) -> Result<Found, Notice> {
    let found = async {
        if !id.is_empty() {
            return hub.directory.find(id).await;
        }
        let all = hub.directory.list().await?.into_iter().filter(|at| at.owner().is_none());
        let oldest =
            all.min_by_key(|listing| hub.node.catalogue.given(&listing.model_id).is_none());
        let oldest = oldest.ok_or_else(|| NotFound::Missing("the server has no session".into()))?;
        hub.directory.find(&oldest.id).await
    };
    found.await.map_err(|error| match error {
        NotFound::Missing(text) => wire::notice(Code::NoSuchSession, text),
        NotFound::OutOfReach(_) => wire::notice(Code::Interrupted, error.to_string()),
    })
}

pub fn oversized() -> Notice {
    wire::over_limit(format!("a message may have at most {} bytes", limits::MESSAGE_BYTES))
}
