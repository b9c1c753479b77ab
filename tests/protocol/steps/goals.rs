//! Goals and errors that follow anatomy.

use palpa_proto::client_message::Kind as Request;
use palpa_proto::{Instrument, Jaws, MoveTool, TakeOut};

use super::theatre::*;

fn exercise(rest: &str) -> String {
    format!("format = 2\ntitle = 'It'\n[[step]]\ntitle = 'Do it'\n{rest}")
}

fn ported(instrument: Instrument, port: [f64; 3]) -> MoveTool {
    MoveTool { instrument: instrument.into(), port_m: Some(port.into()), ..capsule(0.0022, 0.3) }
}

/// So that the clock runs.
async fn put_down(trainee: &mut Trainee) {
    trainee.glide(&MoveTool { tool_id: 3, ..capsule(0.002, 0.01) }, [[0.0, 0.1, 0.1]; 2], 5).await;
}

#[tokio::test]
async fn a_tissue_is_exposed_only_where_it_is_now_and_only_with_nothing_before_it() {
    let underside =
        exercise("shows = 'patch'\ngoal.expose = { tissue = 'patch', eye_m = [0.3, 0.015, 0.01] }");
    let behind = exercise("goal.expose = { tissue = 'nerve', share = 0.9, hold_s = 0.2 }");
    let theatre = Theatre::open(&[("underside", &underside), ("behind", &behind)]);
    let mut trainee = theatre.trainee().await;
    trainee.begin("underside").await;
    let grasper = MoveTool { jaws: Jaws::Shut.into(), ..capsule(0.003, 0.01) };
    trainee.glide(&grasper, [[0.057, 0.015, 0.04], [0.057, 0.015, 0.032]], 20).await;
    assert!(trainee.state.status.starts_with("0% of the patch"), "{}", trainee.state.status);
    trainee.glide(&grasper, [[0.057, 0.015, 0.032], [0.052, 0.015, 0.05]], 30).await;
    assert!(trainee.state.targets[0].position_m.unwrap().z > 0.005);
    trainee.step(70).await;
    assert_eq!(trainee.report(&theatre).await["outcome"], "passed");

    trainee.begin("behind").await;
    put_down(&mut trainee).await;
    assert!(trainee.state.status.starts_with("0% of the nerve"), "{}", trainee.state.status);
    let scope = MoveTool { tool_id: 1, ..ported(Instrument::Scope0, SCOPE_PORT) };
    trainee.glide(&scope, [[0.03, 0.065, 0.17]; 2], 2).await;
    trainee.cut_across([0.03, 0.03]).await;
    trainee.send(Request::TakeOut(TakeOut {})).await;
    trainee.step(40).await;
    assert!(trainee.state.status.starts_with("0% of the nerve"), "{}", trainee.state.status);
    trainee.glide(&scope, [[0.03, 0.065, 0.17], [0.03, 0.015, 0.14]], 20).await;
    trainee.step(20).await;
    assert_eq!(trainee.report(&theatre).await["outcome"], "passed");
}

#[tokio::test]
async fn a_hand_is_measured_and_told_of_each_time_that_it_comes_near() {
    let text = exercise(
        "goal.view = { tissue = 'duct', distance_m = [0.02, 0.05] }
        [[error]]
        when.near = { tissue = 'artery', within_m = 0.005 }
        says = 'Keep away.'",
    );
    let theatre = Theatre::open(&[("it", &text)]);
    let mut trainee = theatre.trainee().await;
    trainee.begin("it").await;
    // The scope looks down from z = 140 mm, so at z = 66 mm its picture ends 57 mm from y = 15 mm.
    let (hand, far, near) =
        (ported(Instrument::Retractor, LEFT_PORT), [0.03, -0.08, 0.066], [0.03, 0.0, 0.066]);
    for path in [[far, near], [near, far], [far, near]] {
        trainee.glide(&hand, path, 119).await;
        // Smoothing would cut a sharp turn short.
        trainee.step(40).await;
    }
    assert_eq!(
        (&*trainee.state.status, &*trainee.state.warning),
        ("Centre the duct", "Keep away.")
    );
    let scope = MoveTool { tool_id: 1, ..ported(Instrument::Scope0, SCOPE_PORT) };
    trainee.glide(&scope, [[0.03, 0.0225, 0.13]; 2], 10).await;
    assert_eq!(trainee.state.status, "Go nearer");
    trainee.glide(&scope, [[0.03, 0.0225, 0.13], [0.03, 0.0257, 0.1]], 20).await;
    trainee.step(70).await;

    let report = trainee.report(&theatre).await;
    assert_eq!(report["verdict"], "It was carried through, with 2 errors.");
    let figure = |key: &str| report["outcomes"][key].as_f64();
    assert!((figure("left_path_m").unwrap() - 0.24).abs() < 0.003, "{}", report["outcomes"]);
    assert!(
        (figure("out_of_sight_s").unwrap() - 6.0 * 38.0 / 80.0).abs() < 0.2,
        "{}",
        report["outcomes"]
    );
    assert_eq!(figure("right_path_m"), None);
}

#[tokio::test]
async fn moving_the_scope_starts_the_clock_and_is_the_motion_that_counts() {
    let text = exercise(
        "goal.view = { tissue = 'duct', within_degrees = 3 }\n[start]\nlook_at = 'artery'",
    );
    let theatre = Theatre::open(&[("it", &text)]);
    let mut trainee = theatre.trainee().await;
    trainee.begin("it").await;
    trainee.step(30).await;
    assert!(!trainee.state.started && trainee.state.status == "Centre the duct");
    let scope = trainee.frame.tools[0];
    let from = <[f64; 3]>::from(scope.pose.unwrap().position_m.unwrap());
    let scope = MoveTool { shape: scope.shape, ..ported(Instrument::Scope0, SCOPE_PORT) };
    trainee.glide(&scope, [from, [from[0], 0.03 - from[1], from[2]]], 60).await;
    trainee.step(70).await;
    let report = trainee.report(&theatre).await;
    let figure = |key: &str| report["metrics"][key].as_f64().unwrap();
    assert!(report["outcome"] == "passed" && (1.5..2.1).contains(&figure("time_s")), "{report}");
    let speeds = report["series"]["speed_m_s"].as_array().unwrap().iter();
    let top_m_s = speeds.map(|speed| speed.as_f64().unwrap()).fold(0.0, f64::max);
    assert!((top_m_s / (0.03 - 2.0 * from[1]) - 1.0).abs() < 0.01, "{top_m_s}");
}
