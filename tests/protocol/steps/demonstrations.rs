//! Scripts, as a class and a command start them. An exercise of the bar's takes the id of one that has a script.

use palpa_client::{Client, Transport};
use palpa_proto::Join;
use palpa_proto::server_message::Kind;
use serde_json::{Value, json};

use super::theatre::*;
use crate::support::*;

const TOUCH: &str = "
title = 'Touch'
touch = { radius_m = 0.004, entry_m = [0.03, -0.1, 0.015], targets_m = [[0.03, 0, 0.015]] }";

const FIND: &str = "
format = 2
title = 'Find'
names.tumour = '*tumor*'
step = [{ title = 'Find it', goal.find = { tissue = 'tumour', within_m = 0.003, tries = 1 } }]";

fn theatre() -> Theatre {
    Theatre::open(&[("touch-targets", TOUCH), ("find-tumour", FIND)])
}

async fn saved(client: &mut Client) -> String {
    let pick =
        |message, _: &mut _| if let Kind::AttemptSaved(at) = message { Some(at) } else { None };
    until(client, pick).await.attempt_id
}

#[tokio::test]
async fn a_trainee_watches_one_that_is_labelled_and_is_nobodys_result() {
    let theatre = theatre();
    let session = format!("/api/v1/sessions/{}", theatre.new_session("live"));
    let body = r#"{"role": "trainee", "name": "Script"}"#;
    let invite = theatre.server.request("POST", &format!("{session}/invites"), body).json();
    let ask = |method: &str, path: &str, body: Value| {
        let bearer = format!("Authorization: Bearer {}\r\n", invite["token"].as_str().unwrap());
        theatre.server.request_with(&bearer, method, path, &body.to_string())
    };
    let link = format!("{}{}", theatre.server.url, invite["page"].as_str().unwrap());
    let mut trainee = Client::join(&link, Transport::WebSocket, Join::default()).await.unwrap();
    assert!(!trainee.surface().triangle_tissues.contains(&(TUMOUR as u32)));

    let (route, touch) =
        (format!("{session}/demonstrations"), json!({ "exercise_id": "touch-targets" }));
    for (body, status, words) in [
        (json!({ "exercise_id": "find-tumour" }), 403, "what this exercise hides"),
        (json!({ "exercise_id": "retract-lobe" }), 422, "no script for"),
        (json!({ "exercise_id": "touch-targets", "mistake": "sneeze" }), 422, "no mistake"),
    ] {
        assert_problem(&ask("POST", &route, body), status, words);
    }
    for (is_stopped, outcome) in [(true, "stopped"), (false, "passed")] {
        let id = ask("POST", &route, touch.clone()).json()["attempt_id"].clone();
        if is_stopped {
            let frame = frame_where(&mut trainee, |frame, _| frame.attempt.is_some()).await;
            assert!(frame.attempt.unwrap().demonstration);
            assert_eq!(ask("DELETE", &route, Value::Null).status, 204);
        }
        assert_eq!(saved(&mut trainee).await, id);
        let report =
            ask("GET", &format!("/api/v1/attempts/{}", id.as_str().unwrap()), Value::Null).json();
        assert!(report["outcome"] == outcome && report["demonstration"] == true, "{report}");
    }
    assert_eq!(theatre.get("attempts").json(), json!([]));
}

#[tokio::test]
async fn none_starts_in_a_persons_attempt_and_none_stops_it() {
    let theatre = theatre();
    let mut trainee = theatre.trainee().await;
    trainee.begin("touch-targets").await;
    let route = format!("/api/v1/sessions/{}/demonstrations", trainee.client.welcome().session_id);
    let body = r#"{"exercise_id": "touch-targets"}"#;
    assert_problem(&theatre.server.request("POST", &route, body), 409, "an attempt is going on");
    assert_problem(&theatre.server.request("DELETE", &route, ""), 409, "no demonstration");
    trainee.step(1).await;
    assert!(trainee.frame.attempt.is_some_and(|state| state.outcome == 0 && !state.demonstration));
}

#[test]
fn the_command_plays_one_and_its_mistakes() {
    let theatre = theatre();
    drop(theatre.server);
    let verdicts = |mistakes: &[&str]| {
        let mut command =
            palpa(["demonstrate", "--model", "organ.palpa", "--data", "data", "--json"]);
        let output =
            command.args(["--exercise", "find-tumour"]).args(mistakes).current_dir(&theatre.folder);
        let printed = String::from_utf8(output.output().unwrap().stdout).unwrap();
        let lines = printed.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        lines
            .map(|shown| shown["report"]["verdict"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(verdicts(&[]), ["It was carried through, with no error."]);
    assert_eq!(
        verdicts(&["--mistake", "wrong-place", "--mistake", "nothing"]),
        [
            "“Find it” was missed. No mark was over it.",
            "Nothing was done. It was stopped at the first step."
        ]
    );
}

#[tokio::test]
async fn an_operation_is_built_when_it_is_chosen_and_has_its_seed() {
    let theatre = Theatre::open(&[]);
    let offered = theatre.get("demos").json();
    assert!(
        ["box", "cholecystectomy", "abdomen"]
            .iter()
            .all(|name| column(&offered, "name").contains(name))
    );
    let build = |name: &str, body: &str| {
        theatre.server.request("POST", &format!("/api/v1/demos/{name}/jobs"), body)
    };
    assert_problem(&build("kidney", "{}"), 404, "no demo");
    assert_problem(&build("box", r#"{"seed": -1}"#), 422, "seed");

    let job = format!("jobs/{}", build("box", r#"{"seed": 3}"#).json()["id"].as_str().unwrap());
    let expected = palpa_scene::Demo::named("box").unwrap().load_seeded(3).body;
    eventually(|| {
        !["queued", "running"].contains(&theatre.get(&job).json()["state"].as_str().unwrap())
    })
    .await;
    let body = json!({ "model_id": theatre.get(&job).json()["model_id"], "clock": "stepped" });
    let session = theatre.server.request("POST", "/api/v1/sessions", &body.to_string()).json();
    let trainee = theatre
        .seat(Join { session_id: session["id"].as_str().unwrap().into(), ..Join::default() })
        .await;
    assert!(
        trainee.client.surface().rest_positions_m == expected.surface.rest_positions.as_flattened()
    );
}
