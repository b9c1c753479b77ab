//! Cuts as clients meet them: on the stream, in a restart, in a recording, and where tissue is hidden.

use std::fs;

use palpa_client::{Client, Transport};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_proto::{
    Blade, Cuts, EndAttempt, Frame, Jaws, Join, MoveTool, Pause, Pose, RemoveTool, Reset, Shape,
    Surface, TakeOut, UndoCut, shape,
};

use super::school::*;
use crate::support::*;

const LUMP: u32 = 1;

/// Upright, and longer than the bar is high. At this x, it passes through the lump.
fn wire(y: f64) -> MoveTool {
    MoveTool {
        shape: Some(Shape { kind: shape::Kind::Capsule.into(), radius_m: 0.0005, length_m: 0.05 }),
        hand: Some(Pose { position_m: Some([0.0335, y, -0.01].into()), rotation: None }),
        cutting: true,
        ..MoveTool::default()
    }
}

async fn cut(client: &mut Client, [from_mm, to_mm]: [i32; 2]) {
    for y_mm in from_mm..=to_mm {
        carry_out(client, Request::MoveTool(wire(f64::from(y_mm) / 1e3))).await;
    }
    client.send(Request::RemoveTool(RemoveTool::default())).await.unwrap();
}

async fn cuts_where(client: &mut Client, holds: impl Fn(Cuts) -> bool) -> Frame {
    frame_where(client, |frame, _| frame.cuts.clone().is_some_and(&holds)).await
}

/// The area of the outer triangles of a tissue, in mm².
fn outer_mm2(surface: &Surface, tissue: u32) -> f32 {
    let places = surface.rest_positions_m.as_chunks::<3>().0;
    let outer = surface
        .triangles
        .as_chunks::<3>()
        .0
        .iter()
        .zip(&surface.triangle_tissues)
        .take(surface.outer_triangles as usize);
    let area = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|at| nalgebra::Vector3::from(places[at as usize]) * 1e3);
        (b - a).cross(&(c - a)).norm() / 2.0
    };
    outer.filter(|at| *at.1 == tissue).map(|at| area(at.0)).sum()
}

#[tokio::test]
async fn a_cut_reaches_every_kind_of_client_and_shows_hidden_tissue_only_in_the_wound() {
    let (school, viewer) = (School::start(), token("viewer", &[]));
    let mut surgeon = school.join(&school.admin).await;
    let join = Join { takes_surface_changes: true, ..Join::default() };
    let mut current = Client::join(&school.link(&viewer), Transport::Grpc, join).await.unwrap();
    let mut released = school.join(&viewer).await;
    let is_free = |cuts: Cuts| cuts.loose_pieces == 1 && cuts.tray.is_some();
    let operate = async {
        cut(&mut surgeon, [-5, 35]).await;
        cuts_where(&mut surgeon, is_free).await;
        frame_where(&mut surgeon, |_, client| tip_rise_m(client) < -0.003).await;
        surgeon.send(Request::Pause(Pause { paused: true })).await.unwrap();
        frame_where(&mut surgeon, |frame, _| frame.paused).await
    };
    let watch = async |client: &mut Client| {
        let mut counts = [0; 2];
        until(client, |message, _| match message {
            Kind::Surface(_) | Kind::SurfaceChange(_) => {
                counts[usize::from(matches!(message, Kind::SurfaceChange(_)))] += 1;
                None
            }
            Kind::Frame(frame) => frame.paused.then_some(counts),
            _ => None,
        })
        .await
    };
    let (_, changes, wholes) = tokio::join!(operate, watch(&mut current), watch(&mut released));
    assert!(
        changes[0] == 0 && changes[1] > 2 && wholes[0] > 0 && wholes[1] == 0,
        "{changes:?} {wholes:?}"
    );
    assert!(current.received_bytes() < released.received_bytes());

    let mut late = school.join(&viewer).await;
    next_frame(&mut late).await;
    for other in [&mut released, &mut late] {
        assert_eq!(other.surface(), current.surface());
        assert_eq!(other.displacements_m(), current.displacements_m());
    }
    assert!((tip_rise_m(&mut late) - tip_rise_m(&mut surgeon)).abs() < 1e-4);
    let surface = late.surface();
    assert!((outer_mm2(surface, LUMP) - 200.0).abs() < 10.0, "{}", outer_mm2(surface, LUMP));
    let mut lumps = surface.triangle_tissues.iter().enumerate().filter(|at| *at.1 == LUMP);
    assert!(lumps.all(|(index, _)| surface.triangle_marks.get(index) == Some(&2)));
    let mesh = school.get(&school.admin, &format!("sessions/{}/mesh", late.welcome().session_id));
    fs::write(school.path("cut.vtu"), mesh.bytes).unwrap();
    let inspected = palpa(["inspect", "--json"]).arg(school.path("cut.vtu")).output().unwrap();
    let inspected: serde_json::Value = serde_json::from_slice(&inspected.stdout).unwrap();
    assert!(inspected["nodes"].as_u64().unwrap() >= 13 * 7 * 7 + 7 * 7, "{inspected}");

    surgeon.send(Request::Pause(Pause { paused: false })).await.unwrap();
    surgeon.send(Request::TakeOut(TakeOut {})).await.unwrap();
    cuts_where(&mut current, |cuts| cuts.loose_pieces == 0).await;
    assert!((outer_mm2(current.surface(), LUMP) - 100.0).abs() < 5.0);
    surgeon.send(Request::UndoCut(UndoCut {})).await.unwrap();
    cuts_where(&mut current, is_free).await;
    surgeon.send(Request::Reset(Reset {})).await.unwrap();
    frame_where(&mut current, |frame, _| frame.cuts.is_none()).await;
    assert!(outer_mm2(current.surface(), LUMP) == 0.0 && tip_rise_m(&mut current) == 0.0);
}

#[tokio::test]
async fn cuts_outlast_a_crash_and_replay_to_the_same_bits() {
    let (mut school, link) = (School::start(), token("trainee", &["--name", "Ana"]));
    let mut trainee = school.join(&link).await;
    let id = begin(&mut school.join(&school.admin).await, &mut trainee, "touch").await;
    cut(&mut trainee, [-5, 17]).await;
    frame_where(&mut trainee, |frame, _| frame.attempt.as_ref().unwrap().elapsed_s > 3.0).await;
    let notch_mm2 = outer_mm2(trainee.surface(), 0);
    school.kill_and_restart();

    let mut trainee = school.join(&link).await;
    cuts_where(&mut trainee, |cuts| cuts.strokes == 1).await;
    assert!(
        (outer_mm2(trainee.surface(), 0) - notch_mm2).abs() < 100.0 && notch_mm2 > 9700.0,
        "{notch_mm2}"
    );
    cut(&mut trainee, [15, 35]).await;
    cuts_where(&mut trainee, |cuts| cuts.loose_pieces == 1).await;
    trainee.send(Request::EndAttempt(EndAttempt {})).await.unwrap();
    until_saved(&mut trainee).await;
    assert!(replay(&school, &recording(&school, &id)).unwrap() > 120);
}

#[tokio::test]
async fn a_blade_on_the_wrong_tool_is_refused() {
    let school = School::start();
    let mut client = school.join(&school.admin).await;
    for (tool, words) in [
        (MoveTool { cutting: true, ..tool(0.1, Jaws::Unspecified) }, "must be a capsule"),
        (MoveTool { blade: Blade::Scalpel.into(), ..wire(-0.1) }, "need none"),
        (MoveTool { blade: 9, ..wire(-0.1) }, "cannot be 9"),
    ] {
        let notice = refusal(&mut client, Request::MoveTool(tool)).await.unwrap();
        assert!(notice.code() == Code::InvalidMessage && notice.text.contains(words), "{notice:?}");
    }
}
