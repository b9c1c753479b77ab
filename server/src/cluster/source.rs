//! The end of a link at the node that steps the session. It seats the other node's clients, and sends
//! each frame once, however many of them watch.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use palpa_proto::Notice;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use tokio::sync::{mpsc, watch};
use tokio::time::interval;

use super::link::{self, Broken, Down, Export, PULSE, Receiver, Sender, Up};
use crate::node::Node;
use crate::session::{Channel, Epoch, Seat, Session, SharedFrame, requests};
use crate::{limits, wire};

const QUEUED_MESSAGES: usize = 64;

type Outbox = mpsc::Sender<(Down, Bytes)>;

enum Errand {
    Request(Bytes),
    Delay(Duration),
}

pub async fn serve(
    node: Arc<Node>,
    session: Arc<Session>,
    (mut sender, receiver): (Sender, Receiver),
) {
    let (outbox, mut queued) = mpsc::channel(QUEUED_MESSAGES);
    let watched = watch::Sender::default();
    let mut bulletins = session.bulletins();
    let speak = async {
        let (concealed, fingerprint) =
            (session.epoch.partial.concealed.clone(), super::fingerprint(&session));
        sender.send(&Down::Greeting { concealed, fingerprint }, &[]).await?;
        let mut pulses = interval(PULSE);
        loop {
            let (head, payload) = tokio::select! {
                biased;
                reason = session.ended() => return sender.send(&Down::Ended(reason.into()), &[]).await,
                Some(message) = queued.recv() => message,
                bulletin = bulletins.next() => (Down::Bulletin, bulletin),
                _ = pulses.tick() => (Down::Pulse, Bytes::new()),
            };
            sender.send(&head, &payload).await?;
        }
    };
    let channels =
        Channel::ALL.map(|channel| show(&session, channel, watched.subscribe(), &outbox));
    let outcome = tokio::select! {
        outcome = speak => outcome,
        Err(broken) = listen(&node, &session, receiver, &watched, &outbox) => Err(broken),
        _ = futures_util::future::join_all(channels) => Ok(()),
    };
    if let Err(broken) = outcome {
        tracing::debug!(session = session.id, "a link has ended: {broken}");
    }
}

async fn listen(
    node: &Arc<Node>,
    session: &Arc<Session>,
    mut receiver: Receiver,
    watched: &watch::Sender<Vec<Channel>>,
    outbox: &Outbox,
) -> Result<Infallible, Broken> {
    let mut guests = HashMap::new();
    loop {
        let (guest, errand) = match receiver.next().await? {
            (Up::Request(guest), message) => (guest, Errand::Request(message)),
            (Up::Delay(guest, delay), _) => (guest, Errand::Delay(delay)),
            (Up::Watching(channels), _) => {
                watched.send_replace(channels);
                continue;
            }
            (Up::Join { guest, applicant }, _) => {
                let (errands, queued) = mpsc::channel(limits::MESSAGE_BURST as usize);
                guests.insert(guest, errands);
                let seat = Seat::take(session.clone(), applicant);
                tokio::spawn(attend(node.clone(), guest, seat, queued, outbox.clone()));
                continue;
            }
            (Up::Leave(guest), _) => {
                guests.remove(&guest);
                continue;
            }
            (Up::AskFor(ticket, export), _) => {
                tokio::spawn(send_export(session.clone(), ticket, export, outbox.clone()));
                continue;
            }
        };
        // No request is skipped: a guest that is so far ahead loses its seat.
        if guests.get(&guest).is_some_and(|errands| errands.try_send(errand).is_err()) {
            guests.remove(&guest);
        }
    }
}

async fn attend(
    node: Arc<Node>,
    guest: u64,
    seat: Result<Seat, Notice>,
    mut errands: mpsc::Receiver<Errand>,
    outbox: Outbox,
) {
    let reply = async |kind| _ = outbox.send((Down::Reply(guest), wire::encode(kind))).await;
    let conversation = async {
        let seat = seat?;
        reply(Kind::Welcome(seat.welcome())).await;
        loop {
            let errand = tokio::select! {
                biased;
                notice = seat.dismissed() => return Err::<Infallible, _>(notice),
                errand = errands.recv() => errand.ok_or_else(|| wire::ending(Code::Interrupted))?,
            };
            match errand {
                Errand::Delay(delay) => seat.note_delay(delay),
                Errand::Request(bytes) => {
                    if let Some(answer) = node.answer(&seat, requests::decode(&bytes)?).await {
                        reply(answer).await;
                    }
                }
            }
        }
    };
    let Err(notice) = conversation.await;
    reply(Kind::Notice(Notice { fatal: true, ..notice })).await;
}

async fn send_export(session: Arc<Session>, ticket: u64, export: Export, outbox: Outbox) {
    let bytes = match export {
        Export::DeformedMesh => {
            session.tissue().await.map(|(model, moved)| link::pack_mesh(&model.body().mesh, &moved))
        }
        Export::MeshFile => session.mesh_file().await.map(Bytes::from),
    };
    if let Some(bytes) = bytes {
        _ = outbox.send((Down::Export(ticket), bytes)).await;
    }
}

/// Sends a channel's latest frames, whenever the other node has someone who watches it.
async fn show(
    session: &Session,
    channel: Channel,
    mut watched: watch::Receiver<Vec<Channel>>,
    outbox: &Outbox,
) {
    while watched.wait_for(|channels| channels.contains(&channel)).await.is_ok() {
        let (mut frames, mut last) =
            (session.channel(channel).subscribe(), None::<Arc<SharedFrame>>);
        frames.mark_changed();
        let send_all = async {
            // Once there is room, so that the frame is the latest.
            while frames.changed().await.is_ok() && outbox.reserve().await.is_ok() {
                let Some(frame) = frames.borrow_and_update().clone() else { continue };
                // The other node has the first epoch's surface of its own.
                let view = frame.view.iter().filter(|view| view.epoch() != Epoch::FIRST);
                let known = last.as_ref().map(|last| last.state.epoch);
                for message in
                    view.flat_map(|view| view.messages_after(known, true)).collect::<Vec<_>>()
                {
                    _ = outbox.send((Down::Surface(channel), message)).await;
                }
                let head = Down::Frame { channel, revision: frame.revision };
                _ = outbox.send((head, frame.message_after(last.as_deref()))).await;
                last = Some(frame);
            }
        };
        let is_unwatched =
            async { watched.wait_for(|channels| !channels.contains(&channel)).await.is_ok() };
        tokio::select! {
            () = send_all => return,
            _ = is_unwatched => {}
        }
    }
}
