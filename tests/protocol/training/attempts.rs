//! Scores, reports and recordings.

use std::fs;

use palpa_proto::client_message::Kind as Request;
use palpa_proto::notice::Code;
use palpa_proto::{EndAttempt, Jaws, Pause};
use serde_json::Value;

use super::school::*;
use super::script::*;
use crate::support::*;

/// In a session of its own. Gives the report.
async fn attempt(school: &School, url: &str, name: &str, manner: Manner) -> Value {
    let session = school.new_session();
    let trainee = token("trainee", &["--session", &session, &format!("--name={name}")]);
    let mut instructor = school.join(&token("instructor", &["--session", &session])).await;
    let mut client = enter(&format!("{url}/#token={trainee}")).await;
    let id = begin(&mut instructor, &mut client, "touch").await;
    touch_targets(&mut client, manner).await;
    school.get(&trainee, &format!("attempts/{id}")).json()
}

/// Of the recording that was replayed last.
fn enhance_keeps_the_motion(school: &School) {
    let rod = "[[rod]]\nname = 'duct'\nyoung_pa = 1e6\nradius_m = 0.001\npoints_m = [[0, 0.015, 0.02], [0.06, 0.015, 0.02]]";
    fs::write(
        school.path("detail.toml"),
        format!("{rod}\n[[shell]]\nname = 'skin'\nyoung_pa = 1e6\nthickness_m = 1e-4"),
    )
    .unwrap();
    let enhance = || {
        let mut command = palpa(["enhance", "attempt.mcap", "--model", "bar.palpa", "--json"]);
        command
            .args(["--detail", "detail.toml", "-o", "r&d.pvd"])
            .current_dir(school.path(""))
            .output()
            .unwrap()
    };
    let summary: Value = serde_json::from_slice(&enhance().stdout).unwrap();
    assert!(summary["same_bits"] == true && summary["coarse_drift_m"].as_f64().unwrap() < 1e-12);
    let frames = summary["frames"].as_u64().unwrap() as usize;
    assert_eq!(fs::read_dir(school.path("r&d")).unwrap().count(), frames);
    assert_eq!(
        fs::read_to_string(school.path("r&d.pvd")).unwrap().matches("file=\"r&amp;d/").count(),
        frames
    );
    assert!(frames > 20 && String::from_utf8_lossy(&enhance().stderr).contains("new folder"));
}

#[tokio::test]
async fn a_slow_link_hardly_changes_a_score_and_roughness_does() {
    let school = School::start();
    let (url, slow_url) = (&school.server.url, slow_proxy(&school.server).await);
    let reports = tokio::join!(
        attempt(&school, url, "Near", GENTLE),
        attempt(&school, &slow_url, "Far", GENTLE),
        attempt(&school, url, "Rough", ROUGH)
    );
    let [near, far, rough] = <[Value; 3]>::from(reports).map(|report| {
        println!("{} scores {} with {}", report["name"], report["score"], report["metrics"]);
        assert_eq!(report["outcome"], "passed");
        report["score"].as_f64().unwrap()
    });
    assert!(near < 90.0 && (far / near - 1.0).abs() < 0.05 && rough < 0.8 * near);
}

#[tokio::test]
async fn results_are_their_trainees_own_and_names_stay_text() {
    let (school, name) = (School::start(), "=HYPERLINK(\"x\",\"y\")");
    let report = attempt(&school, &school.server.url, name, GENTLE).await;
    let id = report["id"].as_str().unwrap();
    assert_eq!(report["name"], name);

    let (again, other) = (token("trainee", &["--name", name]), token("trainee", &["--name", "Bo"]));
    assert_eq!(school.get(&again, "attempts").json()[0]["score"], report["score"]);
    let elsewhere = token("instructor", &["--session", &school.new_session()]);
    for stranger in [other, elsewhere] {
        assert_eq!(school.get(&stranger, "attempts").body, "[]");
        for path in [format!("attempts/{id}"), format!("attempts/{id}/recording")] {
            assert_problem(&school.get(&stranger, &path), 404, "that you may see");
        }
    }

    let table = school.get(&again, "attempts?format=csv").bytes;
    let rows: Vec<_> = csv::Reader::from_reader(&table[..]).records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[0][2], &rows[0][5]), (1, &*format!("'{name}"), "passed"));

    let path = format!("/api/v1/attempts/{id}");
    assert_eq!(school.request(Some(&school.admin), "DELETE", &path, "").status, 204);
    assert_eq!(fs::read_dir(school.path("data/recordings")).unwrap().count(), 0);
}

#[tokio::test]
async fn a_recording_replays_to_the_same_bits_whatever_came_before() {
    let school = School::start();
    let (mut instructor, mut trainee) =
        (school.join(&school.admin).await, school.join(&token("trainee", &[])).await);
    carry_out(&mut instructor, Request::MoveTool(tool(0.0, Jaws::Shut))).await;
    let id = begin(&mut instructor, &mut trainee, "find").await;
    let intrusion = refusal(&mut instructor, Request::MoveTool(tool(0.0, Jaws::Shut))).await;
    assert_eq!(intrusion.unwrap().code(), Code::Forbidden);
    for (height_m, jaws) in
        [(0.01, Jaws::Open), (0.001, Jaws::Shut), (0.012, Jaws::Shut), (0.012, Jaws::Open)]
    {
        let tick = carry_out(&mut trainee, Request::MoveTool(tool(height_m, jaws))).await.tick;
        frame_where(&mut trainee, |frame, _| frame.tick > tick + 20).await;
        for paused in [true, false] {
            instructor.send(Request::Pause(Pause { paused })).await.unwrap();
            frame_where(&mut trainee, |frame, _| frame.paused == paused).await;
        }
    }
    trainee.send(Request::EndAttempt(EndAttempt {})).await.unwrap();
    until_saved(&mut trainee).await;

    let mut bytes = recording(&school, &id);
    assert!(replay(&school, &bytes).unwrap() > 40);
    enhance_keeps_the_motion(&school);
    assert!(
        replay(&school, &bytes[..bytes.len() * 9 / 10]).unwrap_err().contains("cut short. The ")
    );
    for length in [bytes.len() / 2, bytes.len() / 20, bytes.len() - 1] {
        assert!(replay(&school, &bytes[..length]).unwrap_err().contains("cut short"));
    }
    let mut flipped = bytes.clone();
    flipped[bytes.len() / 3] ^= 1;
    assert!(replay(&school, &flipped).unwrap_err().contains("damaged"));
    let height = (TIP_M[2] + 0.001).to_le_bytes();
    let places: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(&height)).collect();
    places.into_iter().for_each(|at| bytes[at + 5] ^= 1);
    assert!(replay(&school, &bytes).unwrap_err().contains("other bits"));
    for junk in [&b""[..], b"not a recording at all", &bytes[..20]] {
        assert!(replay(&school, junk).unwrap_err().contains("attempt.mcap"));
    }
}

#[tokio::test]
async fn kill_9_keeps_finished_attempts_and_nearly_all_of_the_cut_one() {
    let mut school = School::start();
    let finished = attempt(&school, &school.server.url, "Ana", GENTLE).await;
    let finished_id = finished["id"].as_str().unwrap();
    let whole = recording(&school, finished_id);

    let (mut instructor, mut trainee) =
        (school.join(&school.admin).await, school.join(&token("trainee", &[])).await);
    let id = begin(&mut instructor, &mut trainee, "find").await;
    carry_out(&mut trainee, Request::MoveTool(tool(0.002, Jaws::Open))).await;
    frame_where(&mut trainee, |frame, _| frame.attempt.as_ref().unwrap().elapsed_s > 4.0).await;
    school.kill_and_restart();

    assert_eq!(school.get(&school.admin, &format!("attempts/{finished_id}")).json(), finished);
    assert_eq!(recording(&school, finished_id), whole);
    let cut = school.get(&school.admin, &format!("attempts/{id}")).json();
    assert!(
        cut["outcome"] == "interrupted" && cut["metrics"]["time_s"].as_f64() > Some(2.0),
        "{cut}"
    );
    assert!(replay(&school, &recording(&school, &id)).unwrap() > 120);
}
