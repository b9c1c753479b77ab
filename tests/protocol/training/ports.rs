//! Instruments through ports, and the operative field, as clients meet them.

use palpa_client::Transport;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::{
    Blade, EndAttempt, Frame, Instrument, Jaws, MoveTool, Pose, Shape, Vector, shape,
};

use super::school::*;
use crate::support::*;

const PORT: [f64; 3] = [0.05, 0.015, 0.12];

fn ported(instrument: Instrument, port: [f64; 3], tip: [f64; 3]) -> MoveTool {
    MoveTool {
        shape: Some(Shape { kind: shape::Kind::Capsule.into(), radius_m: 0.0025, length_m: 0.15 }),
        hand: Some(Pose { position_m: Some(tip.into()), rotation: None }),
        port_m: Some(port.into()),
        instrument: instrument.into(),
        ..MoveTool::default()
    }
}

fn grasper(height_m: f64, opening: f64) -> MoveTool {
    MoveTool {
        opening: Some(opening),
        ..ported(Instrument::Grasper, PORT, [0.05, 0.015, height_m])
    }
}

#[tokio::test]
async fn work_through_a_port_replays_to_the_same_bits() {
    let school = School::start();
    let mut trainee = school.join(&token("trainee", &[])).await;
    let id = begin(&mut school.join(&school.admin).await, &mut trainee, "touch").await;
    let down = (28..40).rev().map(|height_mm| (height_mm, 1.0));
    for (height_mm, opening) in down.chain((28..40).map(|height_mm| (height_mm, 0.0))) {
        let tool = grasper(f64::from(height_mm) / 1e3, opening);
        for _ in 0..2 {
            carry_out(&mut trainee, Request::MoveTool(tool.clone())).await;
        }
    }
    frame_where(&mut trainee, |frame, client| frame.tools[0].holding && tip_rise_m(client) > 0.003)
        .await;
    trainee.send(Request::EndAttempt(EndAttempt {})).await.unwrap();
    until_saved(&mut trainee).await;
    assert!(replay(&school, &recording(&school, &id)).unwrap() > 40);
}

#[tokio::test]
async fn a_port_takes_one_instrument_and_all_share_the_scope() {
    let school = School::start();
    let (mut first, mut second) =
        (school.join(&school.admin).await, school.join(&token("instructor", &[])).await);
    carry_out(&mut first, Request::MoveTool(grasper(0.05, 1.0))).await;
    let (port, tip) = ([0.0, 0.015, 0.12], [0.01, 0.015, 0.08]);
    let scope = |tip| MoveTool { tool_id: 5, ..ported(Instrument::Scope30, port, tip) };
    for (tool, words) in [
        (grasper(0.06, 1.0), "another instrument is in that port"),
        (MoveTool { port_m: None, ..scope(tip) }, "a scope needs"),
        (MoveTool { opening: Some(1.0), ..scope(tip) }, "no jaws"),
        (
            MoveTool { blade: Blade::Scalpel.into(), ..ported(Instrument::Unspecified, port, tip) },
            "a scalpel does not go",
        ),
        (
            MoveTool { port_m: Some(port.into()), ..tool(0.1, Jaws::Unspecified) },
            "must be a capsule",
        ),
        (MoveTool { jaws: Jaws::Open.into(), ..grasper(0.05, 1.0) }, "not both"),
        (MoveTool { instrument: 99, ..scope(tip) }, "cannot be 99"),
        (grasper(0.05, f64::NAN), "opening"),
    ] {
        let notice = refusal(&mut second, Request::MoveTool(tool)).await.expect(words);
        assert!(notice.text.contains(words), "{notice:?}");
    }

    let scopes = |frame: &Frame| -> Vec<Vector> {
        let shared = frame.tools.iter().filter(|tool| tool.client_id == 0);
        shared.map(|tool| tool.pose.unwrap().position_m.unwrap()).collect()
    };
    first.send(Request::MoveTool(scope(tip))).await.unwrap();
    frame_where(&mut second, |frame, _| scopes(frame).len() == 1).await;
    second.send(Request::MoveTool(scope([0.0, 0.015, 0.07]))).await.unwrap();
    let is_moved = |frame: &Frame| matches!(scopes(frame)[..], [at] if at.z < 0.071);
    frame_where(&mut first, |frame, _| is_moved(frame)).await;
    drop((first, second));
    assert!(is_moved(&next_frame(&mut school.join(&school.admin).await).await));
}

#[tokio::test]
async fn a_stored_field_reaches_a_client_with_a_move_for_each_node_of_its_strands() {
    let (data, model) = (
        tempfile::tempdir().unwrap(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stored/model-3.palpa"),
    );
    let server = Server::spawn_as_it_is(palpa(["serve", model, "--data"]).arg(data.path()));
    let mut client = server.join(Transport::WebSocket).await;
    let field = client.welcome().field.clone().unwrap();
    assert_eq!((field.ports.len(), field.strands.len()), (3, 1));
    let frame = next_frame(&mut client).await;
    assert_eq!(frame.strand_moves.len(), field.strands[0].rest_positions_m.len());
    assert!(frame.severed_links.is_empty());
}
