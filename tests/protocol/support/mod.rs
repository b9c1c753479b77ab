pub mod backend;
mod database;
mod server;

use std::time::Duration;

use palpa_client::{Client, ClientError, Transport};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{AttachSpring, Frame, Jaws, MoveTool, Notice, Pose, Shape, Vector, shape};

pub use self::server::{Response, Server, assert_problem, bar, palpa};
pub use database::*;

pub const TRANSPORTS: [Transport; 2] = [Transport::Grpc, Transport::WebSocket];
/// A node on top of the served bar, near its free end.
pub const TIP_M: [f64; 3] = [0.05, 0.015, 0.03];

/// Turns a hang into a failure. It is far longer than anything should take.
pub async fn patiently<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(90), work).await.expect("it never happened")
}

/// Reads until `pick` gives something.
pub async fn until<T>(
    client: &mut Client,
    mut pick: impl FnMut(Kind, &mut Client) -> Option<T>,
) -> T {
    patiently(async {
        loop {
            if let Some(picked) = pick(client.receive().await.unwrap(), client) {
                return picked;
            }
        }
    })
    .await
}

pub async fn frame_where(
    client: &mut Client,
    mut holds: impl FnMut(&Frame, &mut Client) -> bool,
) -> Frame {
    until(client, |message, client| match message {
        Kind::Frame(frame) if holds(&frame, client) => Some(frame),
        _ => None,
    })
    .await
}

pub async fn next_frame(client: &mut Client) -> Frame {
    frame_where(client, |_, _| true).await
}

/// Sends a request, and waits for the first frame that shows it.
pub async fn carry_out(client: &mut Client, request: Request) -> Frame {
    let sequence = client.send(request).await.unwrap();
    let id = client.welcome().client_id;
    frame_where(client, |frame, _| frame.applied_sequences.get(&id) == Some(&sequence)).await
}

/// Reads until the server sends the client away.
pub async fn dismissal(client: &mut Client) -> Notice {
    patiently(async {
        loop {
            match client.receive().await {
                Ok(_) => {}
                Err(ClientError::Dismissed(notice)) => return notice,
                Err(error) => panic!("the stream ended with no notice: {error}"),
            }
        }
    })
    .await
}

pub fn above_tip(height_m: f64) -> Option<Vector> {
    let [x, y, z] = TIP_M;
    Some(Vector { x, y, z: z + height_m })
}

/// A sphere of 4 mm radius whose centre is so far above the tip.
pub fn tool(height_m: f64, jaws: Jaws) -> MoveTool {
    MoveTool {
        shape: Some(Shape { kind: shape::Kind::Sphere.into(), radius_m: 0.004, length_m: 0.0 }),
        hand: Some(Pose { position_m: above_tip(height_m), rotation: None }),
        jaws: jaws.into(),
        ..MoveTool::default()
    }
}

/// A spring that pulls the tip towards a point so far above it.
pub fn spring(height_m: f64) -> AttachSpring {
    AttachSpring {
        rest_point_m: above_tip(0.0),
        target_m: above_tip(height_m),
        ..Default::default()
    }
}

/// How far the tip has risen in the client's last frame.
pub fn tip_rise_m(client: &mut Client) -> f32 {
    let positions = client.surface().rest_positions_m.as_chunks().0;
    let tip = positions.iter().position(|&position| position == TIP_M.map(|metres| metres as f32));
    client.displacements_m()[tip.unwrap()][2]
}

/// Asks again and again.
pub async fn eventually(mut holds: impl FnMut() -> bool) {
    patiently(async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    })
    .await;
}
