//! Clipping and dividing, and each way of getting that wrong.

use std::collections::BTreeSet;
use std::fs;

use palpa_proto::client_message::Kind as Request;
use palpa_proto::{Blade, Instrument, MoveTool, RemoveTool};
use serde_json::Value;

use super::theatre::*;
use crate::support::*;

const DIVISION: &str = r#"
format = 2
title = "Divide the artery"
step = [
  { title = "Clip", goal.clip = { tissue = "artery", count = 2 } },
  { title = "Divide", goal.divide = { tissue = "artery" } },
  { title = "Check", goal.stop_bleeding = { hold_s = 0.2 } },
]
error = [
  { when.unclipped = { tissue = "artery" }, says = "It was cut with no clip." },
  { when.leak = { tissue = "artery", for_s = 1 }, says = "It was left to bleed.", critical = true },
  { when.clip = { tissue = "duct" }, says = "The duct was clipped." },
  { when.injure = { tissue = "duct" }, says = "The duct was divided.", critical = true },
]"#;

/// The strands, by their y.
const ARTERY: f64 = 0.0;
const DUCT: f64 = 0.03;

/// From above. Scissors open across the strand.
async fn shut_on(trainee: &mut Trainee, instrument: Instrument, [x, y]: [f64; 2]) {
    let blade =
        if instrument == Instrument::Scissors { Blade::Scissors } else { Blade::Unspecified };
    let tool =
        MoveTool { instrument: instrument.into(), blade: blade.into(), ..capsule(0.0022, 0.1) };
    for opening in [1.0, 0.0] {
        trainee
            .glide(&MoveTool { opening: Some(opening), ..tool.clone() }, [[x, y, 0.067]; 2], 15)
            .await;
    }
    trainee.send(Request::RemoveTool(RemoveTool::default())).await;
    trainee.step(1).await;
}

async fn attempt(theatre: &Theatre, trainee: &mut Trainee, clips: &[[f64; 2]], cut: f64) -> Value {
    trainee.begin("division").await;
    for &place in clips {
        shut_on(trainee, Instrument::ClipApplier, place).await;
    }
    shut_on(trainee, Instrument::Scissors, [0.0325, cut]).await;
    trainee.step(90).await;
    trainee.report(theatre).await
}

#[tokio::test]
async fn each_mistake_has_a_verdict_of_its_own() {
    let theatre = Theatre::open(&[("division", DIVISION)]);
    let mut trainee = theatre.trainee().await;
    let (both, one_side) = ([[0.017, ARTERY], [0.047, ARTERY]], [[0.012, ARTERY], [0.017, ARTERY]]);
    let stray = [both[0], [0.017, DUCT], both[1]];
    let mut verdicts = BTreeSet::new();
    for (clips, cut, outcome, words, [injured, misplaced, errors]) in [
        (&both[..], ARTERY, "passed", "no error", [0.0; 3]),
        (&stray, ARTERY, "passed", "one error", [0.0, 1.0, 1.0]),
        (&one_side, ARTERY, "failed", "left to bleed", [0.0, 0.0, 2.0]),
        (&both, DUCT, "failed", "duct was divided", [1.0, 0.0, 1.0]),
    ] {
        let report = attempt(&theatre, &mut trainee, clips, cut).await;
        let figure = |key: &str| report["outcomes"][key].as_f64().unwrap();
        let verdict = report["verdict"].as_str().unwrap().to_owned();
        assert!(report["outcome"] == outcome && verdict.contains(words), "{}", report["events"]);
        assert_eq!(
            ["structures_injured", "clips_misplaced", "errors"].map(figure),
            [injured, misplaced, errors]
        );
        assert_eq!(figure("blood_lost_ml") > 0.1, words.contains("bleed"));
        assert!(verdicts.insert(verdict));
    }
}

#[tokio::test]
async fn an_exercise_begins_with_what_it_gives_as_done_and_replays_so() {
    let text =
        format!("start = {{ severed = 'duct', look_at = 'artery', distance_m = 0.1 }}{DIVISION}");
    let theatre = Theatre::open(&[("division", &text)]);
    let mut trainee = theatre.trainee().await;
    trainee.begin("division").await;
    let lens = trainee.frame.tools[0].pose.unwrap().position_m.unwrap();
    assert!(((lens.y - ARTERY).hypot(lens.z - 0.06) - 0.1).abs() < 0.001 && !trainee.state.started);
    assert_eq!(trainee.frame.severed_links.iter().map(|byte| byte.count_ones()).sum::<u32>(), 1);
    assert!(trainee.report(&theatre).await["verdict"].as_str().unwrap().starts_with("Nothing"));

    let report = attempt(&theatre, &mut trainee, &[[0.017, ARTERY], [0.047, ARTERY]], ARTERY).await;
    assert_eq!(report["verdict"], "It was carried through, with no error.");
    assert!(
        report["outcomes"]["bile_lost_ml"] == 0.0 && report["outcomes"]["clips_misplaced"] == 0.0
    );
    let recording = theatre.get(&format!("attempts/{}/recording", report["id"].as_str().unwrap()));
    fs::write(theatre.folder.path().join("attempt.mcap"), recording.bytes).unwrap();
    let mut replay = palpa(["replay", "attempt.mcap", "--model", "organ.palpa"]);
    let output = replay.current_dir(&theatre.folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
