//! The half of a stream that reads requests and applies them.

use std::convert::Infallible;
use std::time::Instant;

use futures_util::{Stream, StreamExt};
use palpa_proto::client_message::Kind;
use palpa_proto::{ClientMessage, Join, Notice};
use tokio::sync::{mpsc, watch};

use super::pacer::Pacer;
use super::place::Place;
use super::sender::Reply;
use super::throttle::Throttle;
use super::{End, Incoming};
use crate::access::Role;
use crate::hub::Hub;
use crate::session::requests;
use crate::wire;

pub struct Receiver<S> {
    incoming: S,
    throttle: Throttle,
}

impl<S: Stream<Item = Incoming> + Unpin> Receiver<S> {
    pub fn new(incoming: S) -> Self {
        Self { incoming, throttle: Throttle::new(Instant::now()) }
    }

    pub async fn read_join(&mut self) -> Result<Join, End> {
        loop {
            let Incoming::Message(bytes) = self.next().await? else { continue };
            let ClientMessage { sequence, kind } = requests::decode(&bytes)?;
            let join = match kind {
                Some(Kind::Join(join)) => requests::check_join(join),
                _ => Err(wire::invalid("the first message must be `join`")),
            };
            return Ok(join.map_err(|notice| Notice { sequence, ..notice })?);
        }
    }

    pub async fn run(
        mut self,
        (place, role): (&Place, Role),
        replies: &mpsc::Sender<Reply>,
        pacer: &watch::Sender<Pacer>,
        hub: &Hub,
    ) -> Result<Infallible, End> {
        let take_receipt = |tick| {
            let (now, mut delay) = (Instant::now(), None);
            pacer.send_if_modified(|pacer| {
                let has_made_room = pacer.received(tick, now);
                delay = pacer.take_delay(now);
                has_made_room
            });
            delay.into_iter().for_each(|delay| place.note_delay(delay));
        };
        loop {
            let message = match self.next().await? {
                Incoming::Message(bytes) => requests::decode(&bytes),
                Incoming::Receipt(tick) => {
                    take_receipt(tick);
                    continue;
                }
                Incoming::Chatter | Incoming::Fault(_) => continue,
            };
            let refuse =
                |sequence, notice| Reply::Message(hub.node.refusal(sequence, notice).into());
            let reply = match message {
                Ok(ClientMessage { kind: Some(Kind::Acknowledge(receipt)), .. }) => {
                    take_receipt(receipt.tick);
                    None
                }
                Ok(ClientMessage { kind: Some(Kind::WatchScan(watch)), sequence }) => {
                    let frames = watch.watching.then(|| place.watch_scan(role)).transpose();
                    Some(frames.map_or_else(|notice| refuse(sequence, notice), Reply::ScanFrames))
                }
                Ok(message) => place.hand_in(hub, message).await,
                Err(notice) => Some(refuse(0, notice)),
            };
            if let Some(reply) = reply {
                replies.send(reply).await.map_err(|_| End::Disconnected)?;
            }
        }
    }

    async fn next(&mut self) -> Result<Incoming, End> {
        match self.incoming.next().await.ok_or(End::Disconnected)? {
            Incoming::Fault(notice) => Err(notice.into()),
            incoming => Ok(self.throttle.admit(Instant::now()).map(|()| incoming)?),
        }
    }
}
