//! A client's seat, in a session that this server steps or in one that another does.

use std::convert::Infallible;
use std::time::Duration;

use palpa_proto::client_message::Kind;
use palpa_proto::{ClientMessage, Notice, Welcome};
use prost::Message;
use tokio::sync::mpsc;

use super::End;
use super::sender::Reply;
use crate::access::Role;
use crate::cluster::Guest;
use crate::directory::Found;
use crate::hub::Hub;
use crate::session::{Applicant, Frames, Seat};

pub enum Place {
    Here(Seat),
    Away(Guest),
}

impl Place {
    pub async fn take(session: Found, applicant: Applicant) -> Result<(Self, Welcome), Notice> {
        match session {
            Found::Here(session) => {
                let seat = Seat::take(session, applicant)?;
                let welcome = seat.welcome();
                Ok((Self::Here(seat), welcome))
            }
            Found::Away(mirror) => {
                let (guest, welcome) = mirror.join(applicant).await?;
                Ok((Self::Away(guest), welcome))
            }
        }
    }

    /// Another node's answer comes later, through [`Self::attend`].
    pub async fn hand_in(&self, hub: &Hub, message: ClientMessage) -> Option<Reply> {
        match self {
            Self::Here(seat) => {
                let is_step = matches!(message.kind, Some(Kind::Step(_)));
                let answer = hub.node.answer(seat, message).await.map(Box::new).map(Reply::Message);
                let frames = seat.session.channel(seat.session.view(seat.grant.role).1);
                answer.or_else(|| is_step.then(|| frames.borrow().clone())?.map(Reply::Frame))
            }
            Self::Away(guest) => {
                guest.pass_on(message.encode_to_vec().into());
                None
            }
        }
    }

    pub fn watch_scan(&self, role: Role) -> Result<Frames, Notice> {
        match self {
            Self::Here(seat) => seat.session.watch_scan(role),
            Self::Away(guest) => {
                guest.mirror().watch_scan(role).inspect(|_| guest.mirror().ask_for_frames())
            }
        }
    }

    pub fn note_delay(&self, delay: Duration) {
        match self {
            Self::Here(seat) => seat.note_delay(delay),
            Self::Away(guest) => guest.note_delay(delay),
        }
    }

    /// Until the seat is lost.
    pub async fn attend(&self, replies: &mpsc::Sender<Reply>) -> Result<Infallible, End> {
        match self {
            Self::Here(seat) => Err(seat.dismissed().await.into()),
            Self::Away(guest) => loop {
                let reply = Reply::Message(guest.reply().await?.into());
                replies.send(reply).await.map_err(|_| End::Disconnected)?;
            },
        }
    }
}
