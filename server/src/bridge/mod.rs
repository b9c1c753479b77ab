//! Between one OpenIGTLink peer and one tool in a session.

mod igtl;

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use anyhow::bail;
use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use palpa_client::{Client, Haptics};
use palpa_mesh::Vec3;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{Jaws, MoveTool};
use palpa_sim::Shape;
use tokio::io::{AsyncWriteExt, BufReader};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, watch};
use tokio::time::{MissedTickBehavior, interval};

use self::igtl::Content;
use crate::wire;

/// However fast poses come, the server gets the latest of each such interval.
const SEND_INTERVAL: Duration = Duration::from_millis(4);

#[derive(clap::Args)]
pub struct Instrument {
    /// The device whose poses move the tool [default: the first to send one]
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// The peer's axes
    #[arg(long, value_enum, default_value_t = Axes::Ras)]
    axes: Axes,
    /// Of the tool's ball
    #[arg(long, default_value_t = 0.005)]
    radius_m: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Axes {
    /// As in 3D Slicer
    Ras,
    /// As in Palpa's models
    Lps,
}

impl Axes {
    /// To Palpa's, and back again.
    fn turn(self) -> UnitQuaternion<f64> {
        UnitQuaternion::new_unchecked(match self {
            Self::Ras => Quaternion::new(0.0, 0.0, 0.0, 1.0),
            Self::Lps => Quaternion::identity(),
        })
    }
}

/// Answers each pose with the force there, until the peer hangs up. One that reads slowly, or never,
/// misses forces.
pub async fn relay(
    peer: TcpStream,
    mut client: Client,
    instrument: &Instrument,
) -> anyhow::Result<()> {
    peer.set_nodelay(true)?;
    let (reading, mut writing) = peer.into_split();
    let (said, mut heard) = mpsc::channel(64);
    let listening = async {
        let mut reading = BufReader::new(reading);
        while said.send(igtl::read(&mut reading).await?).await.is_ok() {}
        anyhow::Ok(())
    };
    let (forces, mut unsent) = watch::channel(Vec3::zeros());
    let answering = async {
        while unsent.changed().await.is_ok() {
            let force_n = *unsent.borrow_and_update();
            writing.write_all(&igtl::force_messages(force_n)).await?;
        }
        anyhow::Ok(())
    };
    let relaying = async {
        let (turn, mut device) = (instrument.axes.turn(), instrument.device.clone());
        let shape = wire::shape(Shape::Sphere { radius_m: instrument.radius_m });
        let (mut tool, mut is_changed) = (MoveTool { shape, ..MoveTool::default() }, false);
        let (mut haptics, mut sending, mut complaint) =
            (Haptics::default(), interval(SEND_INTERVAL), String::new());
        haptics.set_force_cap_n(client.welcome().tool_force_cap_n);
        sending.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                Some((name, content)) = heard.recv() => match content {
                    Content::Pose(pose) if *device.get_or_insert_with(|| name.clone()) == name => {
                        let hand_m = turn * pose.translation.vector / 1e3;
                        tool.hand = wire::pose(Isometry3::from_parts(hand_m.into(), turn * pose.rotation));
                        is_changed = true;
                        let force_n = turn * Vec3::from(haptics.force_n(hand_m.into(), Instant::now()));
                        forces.send_replace(force_n);
                        // A peer that reads gets an answer to each of a burst of poses.
                        tokio::task::yield_now().await;
                    }
                    Content::Text(text) if name == "Jaws" => {
                        tool.set_jaws(jaws(&text)?);
                        is_changed = tool.hand.is_some();
                    }
                    _ => {}
                },
                _ = sending.tick(), if is_changed => {
                    // If the stream has broken, the next message says so.
                    _ = client.send(Request::MoveTool(tool.clone())).await;
                    is_changed = false;
                }
                message = client.receive() => match message? {
                    Kind::Frame(frame) => {
                        let own = frame.tools.iter().find(|tool| tool.client_id == client.welcome().client_id);
                        haptics.update(own, Instant::now());
                    }
                    Kind::Welcome(_) => {
                        tracing::info!("back in the session");
                        haptics.update(None, Instant::now());
                        is_changed = tool.hand.is_some();
                    }
                    Kind::Notice(notice) if notice.text != complaint => {
                        tracing::warn!("the server says: {}", notice.text);
                        complaint = notice.text;
                    }
                    _ => {}
                },
            }
        }
    };
    let outcome = tokio::select! {
        biased;
        outcome = answering => outcome,
        outcome = listening => outcome,
        outcome = relaying => outcome,
    };
    let has_hung_up = |error: &std::io::Error| {
        matches!(
            error.kind(),
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe
        )
    };
    outcome.or_else(
        |error| if error.downcast_ref().is_some_and(has_hung_up) { Ok(()) } else { Err(error) },
    )
}

fn jaws(text: &str) -> anyhow::Result<Jaws> {
    match text.trim().to_lowercase().as_str() {
        "open" => Ok(Jaws::Open),
        "shut" => Ok(Jaws::Shut),
        _ => bail!("`Jaws` must be open or shut"),
    }
}
