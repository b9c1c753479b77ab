//! Private sessions, their queue, and an instructor who drops in.

use palpa_client::{Client, ClientError};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::notice::Code;
use palpa_proto::{AllowTools, EndAttempt, Join, WatchScan};
use serde_json::json;

use super::class::*;
use super::school::*;
use crate::support::*;

fn end() -> Request {
    Request::EndAttempt(EndAttempt {})
}

#[tokio::test]
async fn no_trainee_reaches_a_classmates_work_or_a_hidden_answer() {
    let class = Class::start(&[]);
    let ([ana, bo], assignment) = (class.enrol(["Ana", "Bo"]), class.assign(json!({})));
    let (attempt, lecture) =
        (class.practise(&ana, &assignment, HIT_M).await, class.school.new_session());
    let mut client = class.school.join(&ana.token).await;
    let session = client.welcome().session_id.clone();

    for stranger in [bo.token.clone(), token("trainee", &["--name", "Ana"]), token("viewer", &[])] {
        let get = |path: &str| class.school.get(&stranger, path);
        for id in [session.clone(), session.replace('-', "%2D")] {
            for part in ["", "/exercises", "/attempts", "/scan/view"] {
                assert_eq!(get(&format!("sessions/{id}{part}")).status, 403);
            }
        }
        for path in [
            format!("attempts/{attempt}"),
            format!("attempts/{attempt}/recording"),
            format!("people/{}", ana.id),
        ] {
            assert!([403, 404].contains(&get(&path).status), "{path}");
        }
        for path in [
            "sessions".to_owned(),
            format!("attempts?assignment_id={assignment}"),
            format!("attempts?person={}", ana.id),
        ] {
            assert!(!get(&path).body.contains(&ana.id), "{path}");
        }
        for transport in TRANSPORTS {
            let join = Join { session_id: session.clone(), ..Join::default() };
            let error = Client::join(&class.school.link(&stranger), transport, join).await.err();
            assert!(
                matches!(error, Some(ClientError::Dismissed(notice)) if notice.code() == Code::Forbidden)
            );
        }
    }
    assert_eq!(class.school.get(&ana.token, &format!("sessions/{lecture}")).status, 403);
    let other = text(&class.call("POST", "courses", json!({ "name": "Other" })).json()["id"]);
    let terms = json!({ "exercise_id": "find", "model_ids": ["bar"] });
    let foreign = class.call("POST", &format!("courses/{other}/assignments"), terms).json();
    assert_problem(&class.ask(&ana, &text(&foreign["id"])), 404, "that you may see");

    assert!(!client.surface().triangle_tissues.contains(&1));
    for path in [
        format!("sessions/{session}/mesh"),
        format!("sessions/{session}/scan/view"),
        "exercises/find".into(),
    ] {
        assert_eq!(class.school.get(&ana.token, &path).status, 403);
    }
    let mut instructor = class.school.join(&token("instructor", &["--session", &session])).await;
    next_frame(&mut instructor).await;
    for (request, words) in [
        (press(), "only in an attempt"),
        (Request::AttachSpring(spring(0.01)), "only in an attempt"),
        (Request::WatchScan(WatchScan { watching: true }), "hid"),
        (start(&client, "touch"), "another exercise"),
        (start(&instructor, "find"), "only their own"),
    ] {
        let notice = refusal(&mut client, request).await.unwrap();
        assert!(notice.text.contains(words), "{}", notice.text);
    }
}

#[tokio::test]
async fn a_full_server_admits_in_the_order_of_asking_and_a_session_ends_when_it_is_left() {
    let class = Class::start(&["--cores", "0"]);
    let ([ana, bo, cy], assignment) = (class.enrol(["Ana", "Bo", "Cy"]), class.assign(json!({})));
    let place = |trainee| class.ask(trainee, &assignment).json()["place"].as_u64();
    assert_eq!([&ana, &cy, &bo, &cy, &ana].map(place), [None, Some(1), Some(2), Some(1), None]);
    let listed = class.get("practice");
    assert!(
        listed[0]["session_id"].is_string()
            && listed[1]["name"] == "Cy"
            && listed[2]["session_id"].is_null()
    );

    let (mut client, id) = class.begin(&ana, &assignment).await;
    feel(&mut client).await;
    assert_eq!(class.call_as(&ana.token, "DELETE", "practice", json!({})).status, 204);
    assert_eq!(dismissal(&mut client).await.code(), Code::SessionEnded);
    assert_eq!([&ana, &bo, &cy].map(place), [Some(2), Some(1), None]);
    // To walk away from an attempt is not to pass it.
    eventually(|| class.get(&format!("attempts/{id}"))["outcome"] == "interrupted").await;
    assert_eq!(class.standing(&ana, 0)["attempts"], 1);

    let mut first_tab = class.school.join(&cy.token).await;
    let mut client = class.school.join(&cy.token).await;
    assert_eq!(dismissal(&mut first_tab).await.code(), Code::SeatTaken);
    let tick = next_frame(&mut client).await.tick;
    frame_where(&mut client, |frame, _| frame.tick > tick + 150).await;
    drop(client);
    eventually(|| class.get("practice")[0]["name"] == "Bo" && place(&bo).is_none()).await;
    assert_eq!(class.get("sessions").as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn each_attempt_is_on_the_next_case_and_a_look_costs_none() {
    let class = Class::start(&["bar.palpa"]);
    let ([ana], assignment) =
        (class.enrol(["Ana"]), class.assign(json!({ "model_ids": ["bar", "bar-2"] })));
    let case = || {
        let session = text(&class.ask(&ana, &assignment).json()["session_id"]);
        text(&class.get(&format!("sessions/{session}"))["model_id"])
    };
    let (first, (mut client, _)) = (case(), class.begin(&ana, &assignment).await);
    assert_eq!((refusal(&mut client, end()).await, class.get("attempts")), (None, json!([])));
    eventually(|| class.get("practice")[0]["in_attempt"] == false).await;
    assert_eq!((case(), class.get("attempts")), (first.clone(), json!([])));

    let (mut client, _) = class.begin(&ana, &assignment).await;
    feel_and_mark(&mut client, MISS_M).await;
    let again = start(&client, "find");
    assert!(refusal(&mut client, again).await.unwrap().text.contains("another case"));
    assert_ne!(case(), first);
    assert_eq!(dismissal(&mut client).await.code(), Code::SessionEnded);
}

#[tokio::test]
async fn an_instructor_takes_over_and_hands_back_and_that_attempt_does_not_count() {
    let class = Class::start(&[]);
    let ([ana], assignment) =
        (class.enrol(["Ana"]), class.assign(json!({ "level": { "passes": 1 } })));
    let (mut trainee, id) = class.begin(&ana, &assignment).await;
    let session = text(&class.get("practice")[0]["session_id"]);
    let mut instructor = class.school.join(&token("instructor", &["--session", &session])).await;
    let client_id = trainee.welcome().client_id;
    assert!(refusal(&mut instructor, press()).await.is_some());

    let allow = |allowed| Request::AllowTools(AllowTools { client_id, allowed });
    assert_eq!(refusal(&mut instructor, allow(false)).await, None);
    feel(&mut instructor).await;
    assert!(refusal(&mut trainee, press()).await.is_some());
    assert_eq!(refusal(&mut instructor, allow(true)).await, None);
    frame_where(&mut instructor, |frame, _| frame.tools.is_empty()).await;
    assert!(refusal(&mut instructor, press()).await.is_some());

    feel_and_mark(&mut trainee, HIT_M).await;
    let report = class.get(&format!("attempts/{id}"));
    assert!(report["outcome"] == "passed" && report["assisted"] == true);
    assert_eq!(class.standing(&ana, 0)["stage"], "practising");
}

#[tokio::test]
async fn an_attempt_in_practice_goes_on_after_a_crash() {
    let mut class = Class::start(&[]);
    let ([ana], assignment) =
        (class.enrol(["Ana"]), class.assign(json!({ "level": { "passes": 1 } })));
    let (mut client, id) = class.begin(&ana, &assignment).await;
    feel(&mut client).await;
    frame_where(&mut client, |frame, _| frame.attempt.as_ref().unwrap().elapsed_s > 3.0).await;
    class.school.kill_and_restart();

    let mut client = class.school.join(&ana.token).await;
    assert_eq!(next_frame(&mut client).await.attempt.unwrap().attempt_id, id);
    client.send(mark(HIT_M)).await.unwrap();
    until_saved(&mut client).await;
    let standing = class.standing(&ana, 0);
    assert!(standing["stage"] == "proficient" && standing["attempts"] == 1, "{standing}");
}
