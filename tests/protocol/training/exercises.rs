//! Each kind of task, and the files that set them.

use std::fs;

use palpa_client::Client;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::{Jaws, Mark, StartAttempt};
use serde_json::json;

use super::class::{HIT_M, feel_and_mark, mark};
use super::school::*;
use crate::support::*;

fn has_inner_vertices(client: &Client) -> bool {
    let is_inner = |at: &[f32; 3]| {
        at.iter().zip([0.06, 0.03, 0.03]).all(|(&at, size)| at > 1e-4 && at < size - 1e-4)
    };
    client.surface().rest_positions_m.as_chunks().0.iter().any(is_inner)
}

#[tokio::test]
async fn the_lump_is_never_sent_to_the_class_and_a_mark_is_judged() {
    let school = School::start();
    let (mut instructor, mut trainee) =
        (school.join(&school.admin).await, school.join(&token("trainee", &[])).await);
    assert!(has_inner_vertices(&instructor));
    for client in [&trainee, &school.join(&token("viewer", &[])).await] {
        assert!(!has_inner_vertices(client) && !client.surface().triangle_tissues.contains(&1));
    }
    for (x, outcome, score) in [(0.035, "passed", 100.0), (0.055, "missed", 0.0)] {
        let id = begin(&mut instructor, &mut trainee, "find").await;
        let frame = carry_out(&mut trainee, Request::MoveTool(tool(0.002, Jaws::Open))).await;
        assert!(frame.attempt.unwrap().targets.is_empty());
        let mark = Mark { rest_point_m: Some([x, 0.015, 0.03].into()) };
        trainee.send(Request::Mark(mark)).await.unwrap();
        until_saved(&mut trainee).await;
        let report = school.get(&school.admin, &format!("attempts/{id}")).json();
        assert_eq!((&report["outcome"], &report["score"]), (&json!(outcome), &json!(score)));
    }
}

#[tokio::test]
async fn a_mark_counts_only_after_a_touch() {
    let school = School::start();
    let stepped = "format = 2\ntitle = 'Find'\n[[step]]\ntitle = 'Find'\ngoal.find = { tissue = 'lump', within_m = 0.003 }";
    school.request(
        Some(&school.admin),
        "PUT",
        "/api/v1/exercises/stepped",
        &json!({ "text": stepped }).to_string(),
    );
    let (mut instructor, mut trainee) =
        (school.join(&school.admin).await, school.join(&token("trainee", &[])).await);
    for exercise in ["find", "stepped"] {
        let id = begin(&mut instructor, &mut trainee, exercise).await;
        carry_out(&mut trainee, Request::MoveTool(tool(0.02, Jaws::Open))).await;
        trainee.send(mark(HIT_M)).await.unwrap();
        let is_warned =
            |state: &palpa_proto::AttemptState| state.warning.starts_with("Feel for it first");
        let frame =
            frame_where(&mut trainee, |frame, _| is_warned(frame.attempt.as_ref().unwrap())).await;
        assert_eq!(frame.attempt.unwrap().progress, 0.0);
        feel_and_mark(&mut trainee, HIT_M).await;
        assert_eq!(
            school.get(&school.admin, &format!("attempts/{id}")).json()["outcome"],
            "passed"
        );
    }
}

#[test]
fn a_save_replaces_only_what_it_means_to() {
    let school = School::start();
    let put = |id: &str, condition: &str, text: &str| {
        let headers = format!("Authorization: Bearer {}\r\n{condition}\r\n", school.admin);
        let (path, body) = (format!("/api/v1/exercises/{id}"), json!({ "text": text }).to_string());
        school.server.request_with(&headers, "PUT", &path, &body)
    };
    for taken in ["find", "FIND", "resection"] {
        assert_problem(&put(taken, "If-None-Match: *", FIND), 412, "already");
    }
    assert_eq!(put("fresh", "If-None-Match: *", FIND).status, 204);
    let head = school.get(&school.admin, "exercises/find").head;
    let as_opened =
        format!("If-Match: {}", head.lines().find_map(|line| line.strip_prefix("etag: ")).unwrap());
    assert_eq!(put("find", &as_opened, &FIND.replace("Find", "Seek")).status, 204);
    assert_problem(&put("find", &as_opened, FIND), 412, "has been changed");
}

#[test]
fn an_exercise_that_suits_no_model_shows_its_fault() {
    let school = School::start();
    let session = school.new_session();
    let touch = |more: &str| format!("title = 'Touch'\n[touch]\nradius_m = 0.003\n{more}");
    for (text, words) in [
        (format!("model = 'Test barr'{FIND}"), "no model is named"),
        (FIND.replace("lump", "cyst"), "no tissue"),
        (touch("targets_m = [[50, 15, 30]]"), "in metres"),
        (touch("targets_m = [[0.05, 0.015, 0.03]]\nentry_m = [150, 15, 140]"), "in metres"),
        ("title = 'See'\nexpose = { target_m = [0.03, 50, 0.02], radius_m = 0.001, eye_m = [0.03, -0.5, 0.02], hold_s = 1 }".into(), "in metres"),
        ("format = 2\ntitle = 'Hold'\n[[step]]\ntitle = 'Hold'\ngoal.grasp = { tissue = 'gel' }\n[measure]\ntumour = 'cyst'".into(), "cyst"),
    ] {
        let put = |query: &str| {
            let (path, body) = (format!("/api/v1/exercises/odd{query}"), json!({ "text": text }).to_string());
            school.request(Some(&school.admin), "PUT", &path, &body)
        };
        assert_problem(&put(&format!("?check_in={session}")), 409, words);
        assert_eq!(put("").status, 204);
        let route = format!("sessions/{session}/exercises");
        let listed = school.get(&school.admin, &route).json();
        let own = listed.as_array().unwrap().iter().find(|listing| listing["id"] == "odd").unwrap();
        assert!(own["problem"].as_str().unwrap().contains(words), "{own}");
        assert!(!school.get(&token("trainee", &[]), &route).body.contains("problem"));
    }
}

#[tokio::test]
async fn a_faulty_exercise_hides_all_that_it_might_have_meant_to() {
    let school = School::start();
    for (text, is_hidden) in [
        (FIND.replace("lump", "lumb"), true),
        (FIND.replace("within_m", "within"), true),
        (FIND.replace("find =", "fnid ="), true),
        (FIND.replace('}', ""), true),
        (format!("format = 9{FIND}"), true),
        (format!("model = 'Kidney'{}", FIND.replace("within_m", "within")), false),
        ("title = 'Poke'\n[touch]\nradius = 1".to_owned(), false),
    ] {
        fs::write(school.path("data/exercises/find.toml"), &text).unwrap();
        let session = school.new_session();
        let trainee = school.join(&token("trainee", &["--session", &session])).await;
        assert_eq!(has_inner_vertices(&trainee), !is_hidden, "{text}");
        let listed = school.get(&school.admin, &format!("sessions/{session}/exercises")).body;
        assert_eq!(listed.contains("hide all inner tissues"), is_hidden, "{listed}");
    }
}

#[tokio::test]
async fn a_target_is_exposed_only_while_the_tissue_is_held_away() {
    let school = School::start();
    let mut client = school.join(&school.admin).await;
    let id = begin(&mut school.join(&school.admin).await, &mut client, "expose").await;
    let frame = carry_out(&mut client, Request::MoveTool(tool(0.005, Jaws::Open))).await;
    assert!(!frame.attempt.unwrap().targets[0].reached);
    client.send(Request::MoveTool(tool(-0.005, Jaws::Open))).await.unwrap();
    until_saved(&mut client).await;
    assert_eq!(school.get(&school.admin, &format!("attempts/{id}")).json()["outcome"], "passed");
}

#[tokio::test]
async fn an_instrument_pivots_about_its_entry_point_until_time_is_up() {
    let school = School::start();
    let text = "title = 'Pivot'\ntime_limit_s = 1\n[touch]\nradius_m = 0.001\ntargets_m = [[0, 0, 0]]\nentry_m = [0.15, 0.015, 0.14]";
    let file = serde_json::json!({ "text": text }).to_string();
    school.request(Some(&school.admin), "PUT", "/api/v1/exercises/pivot", &file);
    let mut client = school.join(&school.admin).await;
    let id = begin(&mut school.join(&school.admin).await, &mut client, "pivot").await;
    let frame = carry_out(&mut client, Request::MoveTool(tool(0.01, Jaws::Open))).await;
    let turn = frame.tools[0].pose.unwrap().rotation.unwrap();
    assert!((2.0 * turn.y.atan2(turn.w).to_degrees() - 45.0).abs() < 1e-6, "{turn:?}");
    until_saved(&mut client).await;
    assert_eq!(
        school.get(&school.admin, &format!("attempts/{id}")).json()["outcome"],
        "out_of_time"
    );
}

#[tokio::test]
async fn a_faulty_file_is_named_and_never_replaces_a_sound_one() {
    let school = School::start();
    let put = |id: &str, text: &str| {
        let (path, body) = (format!("/api/v1/exercises/{id}"), json!({ "text": text }).to_string());
        school.request(Some(&school.admin), "PUT", &path, &body)
    };
    for (text, words) in [
        (FIND.replace("title", "titel"), "line 2"),
        (format!("format = 3{FIND}"), "format 3"),
        (format!("time_limit_s = nan{FIND}"), "`time_limit_s`"),
        (format!("{FIND}[thresholds]\ntime_s = [1, 1]"), "two different numbers"),
        (format!("{FIND}[thresholds]\ntime_s = [1,5, 3]"), "line 5"),
        (format!("{FIND}#{}", "x".repeat(70_000)), "at most"),
        ("title = 'Nothing'".to_owned(), "needs one task"),
    ] {
        assert_problem(&put("find", &text), 422, words);
    }
    assert_problem(&put("..%2Fup", FIND), 422, "an id has");
    assert_eq!(school.get(&school.admin, "exercises/find").json()["text"], FIND);

    assert_eq!(put("absent", &FIND.replace("lump", "cyst")).status, 204);
    let mut client = school.join(&school.admin).await;
    let start =
        StartAttempt { exercise_id: "absent".into(), client_id: client.welcome().client_id };
    assert!(
        refusal(&mut client, Request::StartAttempt(start))
            .await
            .unwrap()
            .text
            .contains("no tissue \"cyst\"")
    );

    let utf16: Vec<u8> = format!("\u{feff}{FIND}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    fs::write(school.path("data/exercises/Notepad.TOML"), utf16).unwrap();
    fs::write(school.path("data/exercises/broken.toml"), "title = ").unwrap();
    let listed = school
        .get(&school.admin, &format!("sessions/{}/exercises", client.welcome().session_id))
        .json();
    let listing =
        |id: &str| listed.as_array().unwrap().iter().find(|listing| listing["id"] == id).unwrap();
    assert_eq!(listing("Notepad")["title"], "Find it");
    assert!(listing("broken")["problem"].as_str().unwrap().contains("line 1"));
}

#[tokio::test]
async fn the_contact_model_gives_the_force_that_the_tissue_will() {
    let server = Server::start();
    let mut client = server.join(TRANSPORTS[0]).await;
    let mut settle = async |height_m| {
        let (mut last_n, mut calm) = (0.0, 0);
        carry_out(&mut client, Request::MoveTool(tool(height_m, Jaws::Unspecified))).await;
        let is_calm = |frame: &palpa_proto::Frame, _: &mut Client| {
            let force_n = frame.tools[0].force_n.unwrap().z;
            calm = if (force_n - std::mem::replace(&mut last_n, force_n)).abs() < 1e-4 {
                calm + 1
            } else {
                0
            };
            calm == 4
        };
        frame_where(&mut client, is_calm).await.tools[0]
    };
    assert_eq!(settle(0.03).await.contact, None);
    let [first, deeper] = [settle(0.0).await, settle(-0.0005).await];
    let contact = first.contact.unwrap();
    let predicted_n = |height_m: f64| {
        let depth_m = contact.point_m.unwrap().z - TIP_M[2] - height_m;
        contact.stiffness_n_m * depth_m * contact.normal.unwrap().z.powi(2)
    };
    assert!((predicted_n(0.0) / first.force_n.unwrap().z - 1.0).abs() < 0.05, "{first:?}");
    assert!(
        (predicted_n(-0.0005) / deeper.force_n.unwrap().z - 1.0).abs() < 0.2,
        "{first:?} {deeper:?}"
    );
}
