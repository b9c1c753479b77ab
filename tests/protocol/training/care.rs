//! Bleeding and its control as clients meet them: on the stream, in a restart, and in a recording.

use std::f64::consts::PI;

use nalgebra::{UnitQuaternion, Vector3};
use palpa_client::Client;
use palpa_coarsen::{Options, coarsen};
use palpa_mesh::{Body, Tissue};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::{
    Blade, Care, EndAttempt, Instrument, MoveTool, Pose, Quaternion, Reset, Shape, shape,
};

use super::school::*;
use crate::support::*;

const VEIN: u32 = 1;

/// Its bar is of liver, with a vein that comes in at its held end, from 5 to 10 mm under its top.
fn theatre() -> School {
    let Body { mesh, fixed, .. } = bar();
    let is_vein = |tet| {
        let centre = mesh.centroid(tet);
        centre.x < 0.05 && (0.015..0.02).contains(&centre.y) && (0.02..0.025).contains(&centre.z)
    };
    let labels = (0..mesh.tets.len()).map(|tet| is_vein(tet).into()).collect();
    let tissues = ["liver", "vein"].map(|name| Tissue::new(name, 2e5, 0.4));
    let body = Body { fixed, ..Body::new("Test bar", mesh, tissues.into(), labels) };
    let model = coarsen(body, &Options { unknowns: 300, ..Options::default() }, &|_| {}).unwrap();
    let mut school = School::start();
    school.kill();
    model.save(&school.path("bar.palpa")).unwrap();
    school.restart();
    school
}

/// Upright, and with no port.
fn held(instrument: Instrument, tip: [f64; 3]) -> MoveTool {
    MoveTool {
        shape: Some(Shape { kind: shape::Kind::Capsule.into(), radius_m: 0.0022, length_m: 0.1 }),
        hand: Some(Pose { position_m: Some(tip.into()), rotation: None }),
        instrument: instrument.into(),
        ..MoveTool::default()
    }
}

async fn hold(client: &mut Client, tool: MoveTool) {
    for lifted in [true, false, false] {
        carry_out(client, Request::MoveTool(MoveTool { lifted, ..tool.clone() })).await;
    }
}

async fn care_where(client: &mut Client, holds: impl Fn(&Care) -> bool) -> Care {
    frame_where(client, |frame, _| frame.care.as_ref().is_some_and(&holds)).await.care.unwrap()
}

#[tokio::test]
async fn bleeding_and_its_control_outlast_a_crash_and_replay_to_the_same_bits() {
    let (mut school, link) = (theatre(), token("trainee", &["--name", "Ana"]));
    let mut trainee = school.join(&link).await;
    let id = begin(&mut school.join(&school.admin).await, &mut trainee, "touch").await;
    for y_mm in -5..=35 {
        let tip = [0.0285, f64::from(y_mm) / 1e3, 0.014];
        let wire = MoveTool { cutting: true, ..held(Instrument::Unspecified, tip) };
        carry_out(&mut trainee, Request::MoveTool(wire)).await;
    }
    let care = care_where(&mut trainee, |care| care.pooled_ml > 1.0).await;
    assert!(care.leaks[0].tissue == VEIN && care.pool.is_some() && care.burnt_s[0] > 0.0);

    for (count, x_m) in [(1, 0.01), (2, 0.045)] {
        let coagulator =
            MoveTool { active: true, ..held(Instrument::Coagulator, [x_m, 0.005, 0.033]) };
        hold(&mut trainee, coagulator).await;
        care_where(&mut trainee, |care| care.burns.len() == count).await;
    }
    hold(
        &mut trainee,
        MoveTool { active: true, ..held(Instrument::Suction, [0.0285, 0.0175, 0.0325]) },
    )
    .await;
    let frame =
        frame_where(&mut trainee, |frame, _| frame.care.as_ref().unwrap().pooled_ml == 0.0).await;
    assert!(frame.tools[0].active && frame.care.unwrap().pool.is_none());

    let applier = held(Instrument::ClipApplier, [0.0285, 0.0175, 0.0325]);
    hold(&mut trainee, MoveTool { opening: Some(1.0), ..applier.clone() }).await;
    carry_out(&mut trainee, Request::MoveTool(MoveTool { opening: Some(0.0), ..applier })).await;
    let frame = next_frame(&mut trainee).await;
    let (before, shut_s) = (frame.care.unwrap(), frame.attempt.unwrap().elapsed_s);
    assert_eq!((before.clips[0].tissue, before.bleeding_ml_s), (Some(VEIN), 0.0));
    frame_where(&mut trainee, |frame, _| frame.attempt.as_ref().unwrap().elapsed_s > shut_s + 3.0)
        .await;
    school.kill_and_restart();

    let mut trainee = school.join(&link).await;
    let after = care_where(&mut trainee, |_| true).await;
    assert_eq!((after.clips[0].tissue, after.burns.len(), after.leaks.len()), (Some(VEIN), 2, 0));
    assert!((after.blood_lost_ml - before.blood_lost_ml).abs() < 1e-4);
    assert_eq!(after.burnt_s, before.burnt_s);
    hold(
        &mut trainee,
        MoveTool { active: true, ..held(Instrument::Coagulator, [0.02, 0.005, 0.033]) },
    )
    .await;
    care_where(&mut trainee, |care| care.burns.len() == 3).await;
    trainee.send(Request::EndAttempt(EndAttempt {})).await.unwrap();
    until_saved(&mut trainee).await;
    assert!(replay(&school, &recording(&school, &id)).unwrap() > 200);
}

/// It lies along y with its jaws shut, just over the bar's top.
fn driver(roll_rad: f64, rise_m: f64) -> MoveTool {
    let turn = UnitQuaternion::from_scaled_axis(Vector3::x() * 1.4)
        * UnitQuaternion::from_scaled_axis(Vector3::z() * roll_rad);
    let ([x, y, z, w], tip) = (turn.coords.into(), [0.02, 0.01, 0.0335 + rise_m]);
    let hand =
        Some(Pose { position_m: Some(tip.into()), rotation: Some(Quaternion { x, y, z, w }) });
    MoveTool { hand, opening: Some(0.0), ..held(Instrument::NeedleDriver, tip) }
}

#[tokio::test]
async fn a_stitch_is_sewn_tightened_and_locked_and_replays_to_the_same_bits() {
    let (school, link) = (theatre(), token("trainee", &[]));
    let mut trainee = school.join(&link).await;
    let id = begin(&mut school.join(&school.admin).await, &mut trainee, "touch").await;
    for tick in 0..=56 {
        let roll_rad = PI * (0.7 + 1.6 * f64::from(tick) / 56.0);
        carry_out(&mut trainee, Request::MoveTool(driver(roll_rad, 0.0))).await;
    }
    let mut thread = care_where(&mut trainee, |_| true).await.threads.remove(0);
    assert_eq!((thread.bites, thread.points_m.len()), (1, 12));
    for rise_mm in 1..60 {
        let frame =
            carry_out(&mut trainee, Request::MoveTool(driver(2.3 * PI, f64::from(rise_mm) / 1e3)))
                .await;
        thread = frame.care.unwrap().threads.remove(0);
        if thread.tension_n > 1.5 {
            break;
        }
    }
    let applier =
        held(Instrument::ClipApplier, [thread.points_m[6].into(), thread.points_m[7].into(), 0.04]);
    hold(&mut trainee, MoveTool { opening: Some(1.0), ..applier.clone() }).await;
    carry_out(&mut trainee, Request::MoveTool(MoveTool { opening: Some(0.0), ..applier })).await;
    let care = care_where(&mut trainee, |care| !care.clips.is_empty()).await;
    assert!(
        care.clips[0].on_thread && care.threads[0].locked && care.threads[0].tension_n > 0.5,
        "{care:?}"
    );
    trainee.send(Request::EndAttempt(EndAttempt {})).await.unwrap();
    until_saved(&mut trainee).await;
    assert!(replay(&school, &recording(&school, &id)).unwrap() > 60);

    let mut instructor = school.join(&school.admin).await;
    instructor.send(Request::Reset(Reset {})).await.unwrap();
    frame_where(&mut instructor, |frame, _| frame.care.is_none()).await;
}

#[tokio::test]
async fn a_pedal_or_a_blade_on_the_wrong_instrument_is_refused() {
    let school = School::start();
    let (mut client, tip) = (school.join(&school.admin).await, [0.0, 0.0, 0.1]);
    for (tool, words) in [
        (
            MoveTool { active: true, ..held(Instrument::Grasper, tip) },
            "is for suction or a coagulator",
        ),
        (
            MoveTool { cutting: true, ..held(Instrument::Coagulator, tip) },
            "COAGULATOR has no blade",
        ),
        (
            MoveTool { blade: Blade::Scissors.into(), ..held(Instrument::Loop, tip) },
            "LOOP has no blade",
        ),
    ] {
        let notice = refusal(&mut client, Request::MoveTool(tool)).await.expect(words);
        assert!(notice.text.contains(words), "{notice:?}");
    }
}
