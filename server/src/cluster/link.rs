//! A conversation between two nodes, on two subjects of NATS.
//!
//! NATS keeps messages in order, but may lose some. So a gap or a silence breaks the link, and its
//! clients join again. A message is a line of JSON and a payload, in numbered packets.

use std::time::Duration;

use async_nats::{Client, Subject, Subscriber};
use bytes::{Buf, BufMut, Bytes, BytesMut};
use futures_util::StreamExt;
use palpa_mesh::{TetMesh, Vec3};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use crate::session::{Applicant, Channel};
use crate::store::StoredSession;

/// Nodes that differ in this cannot understand each other.
const PREFIX: &str = "palpa.v2";
/// Well under what NATS takes by default.
const PACKET_BYTES: usize = 256 * 1024;
/// Each end sends at least so often.
pub const PULSE: Duration = Duration::from_millis(500);
const SILENCE: Duration = Duration::from_secs(3);

/// To the node that steps the session. A *guest* is a client of the other node.
#[derive(Serialize, Deserialize)]
pub enum Up {
    Watching(Vec<Channel>),
    Join {
        guest: u64,
        #[serde(flatten)]
        applicant: Applicant,
    },
    /// With a `ClientMessage`.
    Request(u64),
    Delay(u64, Duration),
    Leave(u64),
    AskFor(u64, Export),
}

#[derive(Serialize, Deserialize)]
pub enum Export {
    /// As [`pack_mesh`] gives it.
    DeformedMesh,
    MeshFile,
}

#[derive(Serialize, Deserialize)]
pub enum Down {
    Greeting {
        concealed: Vec<u16>,
        fingerprint: u32,
    },
    Pulse,
    /// These four come with a `ServerMessage`. The first two build on the last of their channel.
    Surface(Channel),
    Frame {
        channel: Channel,
        revision: u64,
    },
    Bulletin,
    /// A guest's first is its welcome, and a fatal notice is its last.
    Reply(u64),
    Export(u64),
    Ended(i32),
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Broken(pub &'static str);

pub struct Sender {
    nats: Client,
    subject: Subject,
    packets: u64,
}

pub struct Receiver {
    subscriber: Subscriber,
    packets: u64,
}

/// The number of nodes, each one's place and displacement, and then the tets, all little-endian.
pub fn pack_mesh(mesh: &TetMesh, moved: &[Vec3]) -> Bytes {
    let mut bytes = (mesh.nodes.len() as u32).to_le_bytes().to_vec();
    bytes.extend(mesh.nodes.iter().chain(moved).flatten().flat_map(|metres| metres.to_le_bytes()));
    bytes.extend(mesh.tets.iter().flatten().flat_map(|node| node.to_le_bytes()));
    bytes.into()
}

pub fn unpack_mesh(mut bytes: &[u8]) -> Option<(TetMesh, Vec<Vec3>)> {
    let count = bytes.try_get_u32_le().ok()? as usize;
    let (vectors, tets) = bytes.split_at_checked(48 * count)?;
    let mut nodes: Vec<Vec3> =
        vectors.chunks_exact(24).map(|mut at| Vec3::from_fn(|_, _| at.get_f64_le())).collect();
    let tets: Vec<[u32; 4]> =
        tets.chunks_exact(16).map(|mut at| [(); 4].map(|()| at.get_u32_le())).collect();
    let moved = nodes.split_off(count);
    tets.as_flattened()
        .iter()
        .all(|&node| (node as usize) < count)
        .then_some((TetMesh { nodes, tets }, moved))
}

/// Where a session's node takes calls. One that has lost the session gets no more.
pub fn door(session: &StoredSession) -> String {
    format!("{PREFIX}.session.{}.{}", session.id, session.term)
}

pub async fn call(nats: &Client, session: &StoredSession) -> Result<(Sender, Receiver), Broken> {
    let id = crate::id::random().or(Err(Broken("it has no name")))?;
    let ends = open(nats, &id, ["up", "down"]).await?;
    let answer = timeout(SILENCE, nats.request(door(session), id.into())).await;
    answer.ok().and_then(Result::ok).map(|_| ends).ok_or(Broken("no node answers"))
}

pub async fn answer(
    nats: &Client,
    call: async_nats::Message,
) -> Result<(Sender, Receiver), Broken> {
    let id = str::from_utf8(&call.payload)
        .ok()
        .filter(|id| id.chars().all(|letter| letter.is_ascii_hexdigit()));
    let (id, caller) = id.zip(call.reply.clone()).ok_or(Broken("the call is not Palpa's"))?;
    let ends = open(nats, id, ["down", "up"]).await?;
    nats.publish(caller, Bytes::new()).await.or(Err(Broken("NATS is closed")))?;
    Ok(ends)
}

async fn open(nats: &Client, id: &str, ways: [&str; 2]) -> Result<(Sender, Receiver), Broken> {
    let [out, back] = ways.map(|way| Subject::from(format!("{PREFIX}.link.{id}.{way}")));
    let subscriber = timeout(SILENCE, nats.subscribe(back)).await.ok().and_then(Result::ok);
    let subscriber = subscriber.ok_or(Broken("NATS is closed"))?;
    Ok((
        Sender { nats: nats.clone(), subject: out, packets: 0 },
        Receiver { subscriber, packets: 0 },
    ))
}

impl Sender {
    pub async fn send(&mut self, head: &impl Serialize, payload: &[u8]) -> Result<(), Broken> {
        let line = serde_json::to_vec(head).expect("it is plain data");
        let mut message = (&line[..]).chain(&b"\n"[..]).chain(payload);
        while message.has_remaining() {
            let size = message.remaining().min(PACKET_BYTES);
            let mut packet = BytesMut::with_capacity(size + 9);
            packet.put_u64(self.packets);
            packet.put_u8((size == message.remaining()).into());
            packet.put((&mut message).take(size));
            self.packets += 1;
            let sent = timeout(SILENCE, self.nats.publish(self.subject.clone(), packet.freeze()));
            sent.await.ok().and_then(Result::ok).ok_or(Broken("NATS takes no messages"))?;
        }
        Ok(())
    }
}

impl Receiver {
    pub async fn next<T: DeserializeOwned>(&mut self) -> Result<(T, Bytes), Broken> {
        let mut message = Vec::new();
        loop {
            let packet = timeout(SILENCE, self.subscriber.next()).await.ok().flatten();
            let mut packet = packet.ok_or(Broken("the other node fell silent"))?.payload;
            if packet.try_get_u64() != Ok(self.packets) {
                return Err(Broken("a message was lost"));
            }
            self.packets += 1;
            let is_last = packet.try_get_u8() != Ok(0);
            message.extend_from_slice(&packet);
            if is_last {
                break;
            }
        }
        let line = message.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let head = serde_json::from_slice(line).or(Err(Broken("a message is of no known kind")))?;
        let start = message.len().min(line.len() + 1);
        Ok((head, Bytes::from(message).slice(start..)))
    }
}
