use std::time::Duration;

use palpa_codec::{Decoder, Plan};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{Acknowledge, ClientMessage, Join, ServerMessage, Surface, Welcome};
use prost::Message;

use crate::address::Address;
use crate::rejoining::Rejoining;
use crate::{ClientError, Link, Transport};

/// One client in a session. Dropping it leaves, and its tools let go.
pub struct Client {
    stream: Stream,
    welcome: Welcome,
    surface: Surface,
    decoder: Decoder,
    /// Of the last frame, with all its burns.
    care: Option<palpa_proto::Care>,
    acknowledges_frames: bool,
    unacknowledged_tick: Option<u64>,
    /// How it came in, and for how long it tries that again.
    door: (String, Transport, Join),
    patience: Duration,
    rejoining: Option<Rejoining<Self>>,
}

struct Stream {
    link: Link,
    sequence: u32,
    received_bytes: u64,
}

impl Client {
    /// Resolves once the surface has come. It sets `join.acknowledges_frames` to suit the transport.
    pub async fn join(
        url: &str,
        transport: Transport,
        mut join: Join,
    ) -> Result<Self, ClientError> {
        if join.session_id.is_empty() {
            join.session_id = Address::parse(url)?.session_id.unwrap_or_default();
        }
        Self::enter(Link::connect(url, transport).await?, (url, transport), join).await
    }

    /// By a link that is open already. It sends no `acknowledge`, and cannot reconnect.
    pub async fn join_over(link: Link, join: Join) -> Result<Self, ClientError> {
        Self::enter(link, ("", Transport::WebSocket), join).await
    }

    async fn enter(
        link: Link,
        (url, transport): (&str, Transport),
        mut join: Join,
    ) -> Result<Self, ClientError> {
        let mut stream = Stream { link, sequence: 0, received_bytes: 0 };
        let acknowledges_frames = transport == Transport::Grpc;
        stream.send(Request::Join(Join { acknowledges_frames, ..join.clone() })).await?;
        let (Kind::Welcome(welcome), Kind::Surface(surface)) =
            (stream.receive().await?, stream.receive().await?)
        else {
            return Err(ClientError::Unexpected("no welcome and surface"));
        };
        let decoder = Decoder::new(&surface.codec_plan)?;
        (join.session_id, join.seat_key) = (welcome.session_id.clone(), welcome.seat_key.clone());
        Ok(Self {
            door: (url.to_owned(), transport, join),
            patience: Duration::ZERO,
            rejoining: None,
            stream,
            welcome,
            surface,
            decoder,
            care: None,
            acknowledges_frames,
            unacknowledged_tick: None,
        })
    }

    /// From now on, if the stream breaks or the server restarts, [`Self::receive`] tries for so long
    /// to get its seat back. It then gives the new `Welcome`, after which tools and springs must be
    /// sent anew. Meanwhile [`Self::send`] fails.
    pub fn reconnect_within(&mut self, patience: Duration) {
        self.patience = patience;
    }

    /// Returns the request's sequence number.
    pub async fn send(&mut self, request: Request) -> Result<u32, ClientError> {
        if self.rejoining.is_some() {
            return Err(ClientError::Closed);
        }
        self.stream.send(request).await
    }

    /// The next message. A fatal notice comes as an error. No message is lost if this is cancelled.
    pub async fn receive(&mut self) -> Result<Kind, ClientError> {
        let rejoining = match &mut self.rejoining {
            Some(rejoining) => rejoining,
            None => match self.receive_once().await {
                Err(error) if error.may_pass() && !self.patience.is_zero() => {
                    let door = self.door.clone();
                    let join = move || {
                        let (url, transport, join) = door.clone();
                        async move { Self::join(&url, transport, join).await }
                    };
                    self.rejoining.insert(Rejoining::start(join, self.patience))
                }
                outcome => return outcome,
            },
        };
        let outcome = rejoining.finish().await;
        self.rejoining = None;
        let mut back = outcome?;
        // A sequence number never falls, as frames may still echo earlier ones.
        back.stream.sequence = back.stream.sequence.max(self.stream.sequence);
        back.stream.received_bytes += self.stream.received_bytes;
        *self = Self { patience: self.patience, ..back };
        Ok(Kind::Welcome(self.welcome.clone()))
    }

    async fn receive_once(&mut self) -> Result<Kind, ClientError> {
        // Not before now, so that the frame rate follows what the caller can take.
        if let Some(tick) = self.unacknowledged_tick {
            // If the stream is ending, the next message says why.
            _ = self.stream.send(Request::Acknowledge(Acknowledge { tick })).await;
            self.unacknowledged_tick = None;
        }
        let mut message = self.stream.receive().await?;
        if let Kind::Frame(frame) = &mut message {
            frame.care.iter_mut().for_each(|care| care.put_back_burns_of(self.care.as_ref()));
            self.care.clone_from(&frame.care);
        }
        match &message {
            Kind::Frame(frame) if frame.epoch != self.surface.epoch => {
                return Err(ClientError::Unexpected("a frame of another surface"));
            }
            Kind::Frame(frame) => {
                self.decoder.apply(&frame.vertices)?;
                self.unacknowledged_tick = self.acknowledges_frames.then_some(frame.tick);
            }
            Kind::Surface(surface) => {
                self.decoder = Decoder::new(&surface.codec_plan)?;
                self.surface = surface.clone();
            }
            Kind::SurfaceChange(change) => {
                let plan =
                    Plan::from_bytes(&self.surface.codec_plan)?.with_bytes(&change.codec_plan)?;
                let changed = self
                    .surface
                    .changed(change)
                    .ok_or(ClientError::Unexpected("a change of another surface"))?;
                self.surface = Surface { codec_plan: plan.to_bytes().into(), ..changed };
                self.decoder = Decoder::new(&self.surface.codec_plan)?;
            }
            _ => {}
        }
        Ok(message)
    }

    /// This client's seat, and what never changes in the session.
    pub fn welcome(&self) -> &Welcome {
        &self.welcome
    }

    /// The one that the last frame moves, with any cuts.
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// Each surface vertex's displacement in the last frame.
    pub fn displacements_m(&mut self) -> &[[f32; 3]] {
        self.decoder.displacements_m()
    }

    /// The size of all messages so far, without the transport's framing.
    pub fn received_bytes(&self) -> u64 {
        self.stream.received_bytes
    }
}

impl Stream {
    async fn send(&mut self, request: Request) -> Result<u32, ClientError> {
        self.sequence = self.sequence.wrapping_add(1);
        let message = ClientMessage { sequence: self.sequence, kind: Some(request) };
        self.link.send(message.encode_to_vec().into()).await?;
        Ok(self.sequence)
    }

    async fn receive(&mut self) -> Result<Kind, ClientError> {
        loop {
            let bytes = self.link.receive().await?;
            self.received_bytes += bytes.len() as u64;
            match ServerMessage::decode(bytes)?.kind {
                Some(Kind::Notice(notice)) if notice.fatal => {
                    return Err(ClientError::Dismissed(notice));
                }
                Some(kind) => return Ok(kind),
                // A kind from a later release.
                None => {}
            }
        }
    }
}
