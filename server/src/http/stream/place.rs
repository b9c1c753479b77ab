//! A client's seat, in a session that this server steps or in one that another does.

use std::convert::Infallible;
use std::time::Duration;

use palpa_proto::server_message::Kind;
use palpa_proto::{ClientMessage, Notice, Welcome};
use prost::Message;
use tokio::sync::mpsc;

use super::End;
use super::speaker::Reply;
use crate::access::{Grant, Role};
use crate::cluster::Guest;
use crate::hub::Hub;
use crate::requests;
use crate::session::{Frames, Seat};
use crate::sessions::Found;

pub enum Place {
    Here(Seat),
    Away(Guest),
}

impl Place {
    pub async fn take(
        session: Found,
        grant: Grant,
        name: String,
        seat_key: String,
    ) -> Result<(Self, Welcome), Notice> {
        match session {
            Found::Here(session) => {
                let seat = session.join(grant, name, &seat_key)?;
                let welcome = seat.welcome();
                Ok((Self::Here(seat), welcome))
            }
            Found::Away(mirror) => {
                let (guest, welcome) = mirror.join(grant, name, seat_key).await?;
                Ok((Self::Away(guest), welcome))
            }
        }
    }

    /// Another node's answer comes later, through [`Self::attend`].
    pub async fn hand_in(&self, hub: &Hub, message: ClientMessage) -> Option<Kind> {
        match self {
            Self::Here(seat) => requests::answer(hub, seat, message).await,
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
