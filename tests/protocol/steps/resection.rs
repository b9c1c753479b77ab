//! The outcomes of a resection, against the mesh route's file.

use std::collections::BTreeMap;
use std::fs;

use palpa_formats::{Access, Contents};
use palpa_mesh::Vec3;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use palpa_proto::{Join, Mark, RemoveTool, ServerMessage, TakeOut};
use prost::Message;
use serde_json::Value;

use super::theatre::*;
use crate::support::*;

async fn mark(trainee: &mut Trainee, x: f64) {
    let (above, pressed) = ([x, 0.015, 0.036], [x, 0.015, 0.031]);
    trainee.glide(&capsule(0.003, 0.01), [above, pressed], 10).await;
    trainee.send(Request::RemoveTool(RemoveTool::default())).await;
    trainee.step(10).await;
    trainee.send(Request::Mark(Mark { rest_point_m: Some([x, 0.015, 0.03].into()) })).await;
    trainee.step(1).await;
}

async fn take_out(trainee: &mut Trainee) {
    trainee.send(Request::TakeOut(TakeOut {})).await;
    trainee.step(20).await;
}

/// The least margin in mm, the tumour left and the healthy tissue removed in ml. It knows only the
/// file, and finds the margin by setting points spread over faces against each other.
fn measure_file(theatre: &Theatre, trainee: &Trainee) -> [f64; 3] {
    let path = theatre.folder.path().join("cut.vtu");
    fs::write(
        &path,
        theatre.get(&format!("sessions/{}/mesh", trainee.client.welcome().session_id)).bytes,
    )
    .unwrap();
    let Ok(Contents::Mesh(file)) = palpa_formats::read(&path, &Access::anywhere()) else {
        panic!()
    };
    let [tissues, pieces] =
        ["tissue", "piece"].map(|name| &file.labels(Some(name)).unwrap().unwrap().values);
    let (mesh, all) = (&file.mesh, || 0..file.mesh.tets.len());
    let stump = pieces[all().find(|&tet| mesh.centroid(tet).x < 0.003).unwrap()];
    let boundary = |has: &dyn Fn(usize) -> bool| {
        let mut counts = BTreeMap::new();
        for (tet, corner) in
            all().filter(|&tet| has(tet)).flat_map(|tet| (0..4).map(move |at| (tet, at)))
        {
            let mut face = mesh.face(tet, corner);
            face.sort_unstable();
            *counts.entry(face).or_insert(0) += 1;
        }
        let single = counts.into_iter().filter(|(_, count)| *count == 1);
        single.map(|(face, _)| face.map(|node| mesh.nodes[node as usize])).collect::<Vec<_>>()
    };
    let spread = |[a, b, c]: [Vec3; 3]| {
        let steps =
            (0..=6).flat_map(|u| (0..=6 - u).map(move |v| [u, v].map(|at| f64::from(at) / 6.0)));
        steps.map(move |[u, v]| a + (b - a) * u + (c - a) * v)
    };
    let is_inside = |face: &[Vec3; 3]| {
        let middle = face.iter().sum::<Vec3>() / 3.0;
        middle.min() > 1e-5 && (Vec3::new(0.06, 0.03, 0.03) - middle).min() > 1e-5
    };
    let wound =
        boundary(&|tet| pieces[tet] != stump).into_iter().filter(is_inside).flat_map(spread);
    let tumour: Vec<_> =
        boundary(&|tet| tissues[tet] == TUMOUR).into_iter().flat_map(spread).collect();
    let squares = wound.flat_map(|at| tumour.iter().map(move |other| (at - other).norm_squared()));
    let ml = |is_tumour: bool, stays: bool| {
        let own = all()
            .filter(|&tet| (tissues[tet] == TUMOUR, pieces[tet] == stump) == (is_tumour, stays));
        1e6 * own.map(|tet| mesh.volume(tet)).sum::<f64>()
    };
    [1e3 * squares.fold(f64::MAX, f64::min).sqrt(), ml(true, true), ml(false, false)]
}

fn assert_outcomes(report: &Value, truths: [f64; 3]) {
    let keys = [("margin_mm", 0.5), ("tumour_left_ml", 0.01), ("healthy_removed_ml", 0.05)];
    for ((key, tolerance), truth) in keys.into_iter().zip(truths) {
        let value = report["outcomes"][key].as_f64().unwrap();
        println!("{key}: {value:.3}, and {truth:.3} from the file");
        assert!((value - truth).abs() < tolerance);
    }
}

#[tokio::test]
async fn a_resection_passes_with_the_margin_that_its_mesh_has() {
    let theatre = Theatre::open(&[("tip", RESECTION)]);
    let mut trainee = theatre.trainee().await;
    for path in [[0.022, 0.036], [0.035, 0.033]] {
        trainee.begin("tip").await;
        assert!(trainee.state.wants_mark && trainee.state.targets.is_empty());
        assert_eq!(trainee.state.steps[0].hint, "Feel for it, and mark it.");
        mark(&mut trainee, 0.015).await;
        assert_eq!(trainee.state.warning, "The mark missed it.");
        mark(&mut trainee, 0.045).await;
        trainee.cut_across(path).await;
        let truths = measure_file(&theatre, &trainee);
        take_out(&mut trainee).await;

        let report = trainee.report(&theatre).await;
        assert_eq!(report["verdict"], "It was carried through, with one error.");
        assert_eq!(column(&report["steps"], "state"), ["done", "missed", "done", "done"]);
        assert_eq!(
            column(&report["events"], "kind"),
            ["error", "step", "note", "missed", "step", "step"]
        );
        assert_outcomes(&report, truths);
        let score = 50.0 * ((truths[0] - 1.0) / 9.0 + (50.0 - truths[2]) / 40.0);
        assert!(
            report["outcome"] == "passed"
                && (report["score"].as_f64().unwrap() - score).abs() < 2.0
        );

        let numbers = |key: &str| {
            serde_json::from_value::<Vec<f64>>(report["specimen"][key].clone()).unwrap()
        };
        let (margins_mm, triangles, is_cut) =
            (numbers("margins_mm"), numbers("triangles"), numbers("is_cut"));
        assert_eq!(
            (numbers("positions_m").len(), triangles.len()),
            (3 * margins_mm.len(), 3 * is_cut.len())
        );
        let on_cuts = triangles.chunks(3).zip(is_cut).filter(|at| at.1 == 1.0).flat_map(|at| at.0);
        let least_mm = on_cuts.map(|&vertex| margins_mm[vertex as usize]).fold(f64::MAX, f64::min);
        assert!((-0.3..1.0).contains(&(least_mm - truths[0])), "{least_mm}");
        assert_timeline(&theatre, &report);
    }
    let table = theatre.get("attempts?format=csv").body;
    let mut rows = csv::Reader::from_reader(table.as_bytes());
    let margin = rows.headers().unwrap().iter().position(|key| key == "margin_mm").unwrap();
    assert!(rows.records().all(|row| row.unwrap()[margin].parse::<f64>().unwrap() > 1.0));
    assert!(table.contains("\"It was carried through, with one error.\""));
}

/// The recording's frame at the time of each step is the first that has it done.
fn assert_timeline(theatre: &Theatre, report: &Value) {
    let recording =
        theatre.get(&format!("attempts/{}/recording", report["id"].as_str().unwrap())).bytes;
    let messages = mcap::MessageStream::new(&recording).unwrap().map(Result::unwrap);
    let frames =
        messages.filter(|message| message.channel.topic == "/stream").filter_map(|message| {
            let Kind::Frame(frame) = ServerMessage::decode(&message.data[..]).ok()?.kind? else {
                return None;
            };
            Some((message.log_time, frame.attempt?.steps))
        });
    let frames: Vec<_> = frames.collect();
    for (index, step) in report["steps"].as_array().unwrap().iter().enumerate() {
        let done_ns = frames.iter().find(|(_, steps)| steps[index].done).unwrap().0 - frames[0].0;
        assert!((step["at_s"].as_f64().unwrap() - done_ns as f64 / 1e9).abs() < 1e-6);
    }
}

#[tokio::test]
async fn a_cut_through_the_tumour_fails_and_a_step_that_is_passed_over_is_missed() {
    let theatre = Theatre::open(&[("tip", RESECTION)]);
    let mut trainee = theatre.trainee().await;
    trainee.begin("tip").await;
    trainee.cut_across([0.04, 0.046]).await;
    let (truths, report) = (measure_file(&theatre, &trainee), trainee.report(&theatre).await);
    assert!(report["outcome"] == "failed" && report["score"] == 0.0 && truths[1] > 0.1);
    assert_eq!(report["verdict"], "The margin is positive.");
    assert_outcomes(&report, truths);

    trainee.begin("tip").await;
    trainee.cut_across([0.03, 0.03]).await;
    take_out(&mut trainee).await;
    let report = trainee.report(&theatre).await;
    assert_eq!(report["outcome"], "missed");
    assert_eq!(report["verdict"], "“Find it” was missed. “Cut it free” was done first.");

    trainee.begin("tip").await;
    let report = trainee.report(&theatre).await;
    assert!(
        report["verdict"].as_str().unwrap().starts_with("Nothing was done")
            && report["score"] == 0.0
    );
}

#[tokio::test]
async fn steps_errors_and_the_specimen_outlast_a_crash() {
    let mut theatre = Theatre::open(&[("tip", RESECTION)]);
    let mut trainee = theatre.trainee().await;
    trainee.begin("tip").await;
    mark(&mut trainee, 0.015).await;
    mark(&mut trainee, 0.045).await;
    trainee.cut_across([0.026, 0.032]).await;
    trainee.step(60).await;
    let (truths, welcome) = (measure_file(&theatre, &trainee), trainee.client.welcome().clone());

    let file = theatre.folder.path().join(format!("data/sessions/{}.json", welcome.session_id));
    let tick = format!(r#""tick":{}"#, trainee.frame.tick);
    eventually(|| fs::read_to_string(&file).unwrap().replace('\\', "").contains(&tick)).await;
    theatre.kill_and_restart();

    let join =
        Join { session_id: welcome.session_id, seat_key: welcome.seat_key, ..Join::default() };
    let mut trainee = theatre.seat(join).await;
    trainee.glide(&capsule(0.002, 0.01), [[0.0, 0.1, 0.1]; 2], 5).await;
    assert_eq!(
        trainee.state.steps.iter().map(|step| step.done).collect::<Vec<_>>(),
        [true, true, true, false]
    );
    take_out(&mut trainee).await;
    let report = trainee.report(&theatre).await;
    assert_eq!(report["verdict"], "It was carried through, with one error.");
    assert!(report["events"].as_array().unwrap().len() == 6 && report["specimen"].is_object());
    assert_outcomes(&report, truths);
}
