//! People, their links, their levels, and what instructors say of their attempts.

use palpa_client::{Client, Transport};
use palpa_proto::Join;
use palpa_proto::notice::Code;
use serde_json::{Value, json};

use super::class::*;
use super::school::*;
use crate::support::*;

fn ids(list: &Value) -> Vec<String> {
    list.as_array().unwrap().iter().map(|one| text(&one["id"])).collect()
}

#[tokio::test]
async fn a_trainee_reaches_a_level_alone_and_it_all_outlasts_a_crash() {
    let mut class = Class::start(&[]);
    let [ana, namesake] = class.enrol(["Ana", "Ana"]);
    let first = class.assign(json!({ "due_unix_ms": 1_000_000_000_000_i64 }));
    let second = class.assign(json!({ "exercise_id": "touch", "after_previous": true }));
    assert_problem(&class.ask(&ana, &second), 409, "locked");
    let mut made = Vec::new();
    for (mark_m, passes) in [(HIT_M, 1), (MISS_M, 0), (HIT_M, 1), (HIT_M, 2)] {
        made.insert(0, class.practise(&ana, &first, mark_m).await);
        assert_eq!(class.standing(&ana, 0)["passes"], passes);
    }
    class.call("PUT", &format!("people/{}", ana.id), json!({ "name": "=Anna" }));
    class.school.kill_and_restart();

    let standing = class.standing(&ana, 0);
    assert_eq!(
        [&standing["stage"], &standing["late"], &standing["attempts"]],
        [&json!("proficient"), &json!(true), &json!(4)]
    );
    assert_eq!(class.standing(&ana, 1)["stage"], "not_started");
    assert_eq!(class.standing(&namesake, 1)["stage"], "locked");
    let history = class.school.get(&ana.token, "attempts").json();
    assert!(ids(&history) == made && history[3]["name"] == "=Anna", "{history}");
    assert_eq!(class.school.get(&namesake.token, "attempts").body, "[]");

    let grid = format!("courses/{}/grid", class.id);
    assert_eq!(class.get(&grid)["trainees"][0]["standings"][0], standing);
    let found = class.get(&format!("{grid}?search=NN"));
    assert!(found["total"] == 1 && ids(&found["trainees"]) == [&*ana.id]);
    assert_eq!(class.get(&format!("{grid}?search=%25"))["total"], 0);
    assert_eq!(ids(&class.get(&format!("{grid}?offset=1&limit=1"))["trainees"]), [&*namesake.id]);
    let table = rows(&class.school.get(&class.instructor, &format!("{grid}?format=csv")));
    assert_eq!((table.len(), &*table[0]["name"], &*table[0]["stage"]), (4, "'=Anna", "proficient"));

    let order = json!({ "assignment_ids": [second, first] });
    assert_eq!(class.call("PUT", &format!("courses/{}", class.id), order).status, 204);
    assert_eq!(class.standing(&namesake, 0)["stage"], "not_started");
    assert_problem(&class.call("DELETE", "exercises/find", json!({})), 409, "Basics");
    assert_eq!(class.call("DELETE", &format!("courses/{}", class.id), json!({})).status, 204);
    assert_problem(&class.school.get(&ana.token, "me"), 401, "revoked");
    assert_eq!(ids(&class.get("attempts")), made);
}

#[test]
fn a_list_is_previewed_and_is_added_whole_or_not_at_all() {
    let class = Class::start(&[]);
    let (list, route) = (
        "name;email\r\nAna;A@x.test\r\nAna;\r\nAnn;a@x.test",
        format!("courses/{}/trainees", class.id),
    );
    let statuses = |answer: Response| {
        answer.json()["trainees"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| text(&one["status"]))
            .collect::<Vec<_>>()
    };
    assert_eq!(statuses(class.send_list("?dry_run=true", list)), ["new", "namesake", "enrolled"]);
    assert_problem(&class.send_list("", &format!("{list}\r\nBo;none")), 422, "line 5");
    assert_problem(&class.send_list("", &"a".repeat((2 << 20) + 1)), 413, "at most");
    assert_eq!(class.get(&route), json!([]));
    class.send_list("", list);
    assert_eq!(ids(&class.get(&route)).len(), 2);

    let links =
        class.school.get(&class.instructor, &format!("{route}?format=csv&url=https://x.test/"));
    assert!(rows(&links)[0]["link"].starts_with("https://x.test/course#token="));
    let other = Class {
        id: text(&class.call("POST", "courses", json!({ "name": "More" })).json()["id"]),
        ..class
    };
    assert_eq!(statuses(other.send_list("", &links.body)), ["known", "known"]);
    assert_eq!(other.get(&format!("courses/{}/trainees", other.id)), other.get(&route));
    let typed = json!({ "trainees": [{ "name": "Bo" }, { "name": " " }] });
    assert_problem(&other.call("POST", &route, typed), 422, "trainee 2");
}

#[tokio::test]
async fn a_link_is_replaced_and_revoked_and_the_history_stays() {
    let class = Class::start(&[]);
    let ([old], assignment) = (class.enrol(["Ana"]), class.assign(json!({})));
    let (id, link) =
        (class.practise(&old, &assignment, HIT_M).await, format!("people/{}/link", old.id));
    let mut client = class.school.join(&old.token).await;
    let new = Trainee::from(&class.call("POST", &link, json!({})).json());
    assert_eq!(dismissal(&mut client).await.code(), Code::TokenExpired);
    assert_problem(&class.school.get(&old.token, "me"), 401, "revoked");
    assert_eq!(ids(&class.school.get(&new.token, "attempts").json()), [&*id]);

    assert_eq!(class.call("DELETE", &link, json!({})).status, 204);
    assert_problem(&class.school.get(&new.token, "me"), 401, "revoked");
    let person = format!("people/{}", old.id);
    assert!(class.get(&person)["page"].is_null() && class.get("practice") == json!([]));
    assert_eq!(class.call_as(&class.school.admin, "DELETE", &person, json!({})).status, 204);
    assert!(class.get("attempts") == json!([]) && class.get(&person)["status"] == 404);
}

#[tokio::test]
async fn attempts_under_a_name_or_a_shared_link_stay_with_their_owners() {
    let class = Class::start(&[]);
    let (named, shared) = (token("trainee", &["--name", "Ana"]), token("trainee", &[]));
    let (mut instructor, mut made) = (class.school.join(&class.instructor).await, Vec::new());
    for (token, browser) in [(&named, ""), (&shared, "first"), (&shared, "second")] {
        let join = Join { visitor_key: browser.into(), ..Join::default() };
        let mut client =
            Client::join(&class.school.link(token), Transport::WebSocket, join).await.unwrap();
        made.push(begin(&mut instructor, &mut client, "find").await);
        feel_and_mark(&mut client, HIT_M).await;
    }
    let get = |browser: &str, path: &str| {
        let headers = format!("Authorization: Bearer {shared}\r\nPalpa-Visitor: {browser}\r\n");
        class.school.server.request_with(&headers, "GET", &format!("/api/v1/{path}"), "")
    };
    assert_eq!(ids(&get("second", "attempts").json()), made[2..]);
    assert!(get("", "attempts").body == "[]" && !get("first", "attempts").body.contains("first"));
    assert_eq!(get("second", &format!("attempts/{}", made[1])).status, 404);

    let [ana, namesake] = class.enrol(["Ana", "Ana"]);
    assert_eq!(class.school.get(&ana.token, "attempts").body, "[]");
    let claim = |trainee: &Trainee| {
        class.call("PUT", &format!("people/{}", trainee.id), json!({ "earlier_name": "Ana" }))
    };
    assert_eq!(claim(&ana).status, 204);
    assert_problem(&claim(&namesake), 409, "another trainee");
    for token in [&ana.token, &named] {
        assert_eq!(ids(&class.school.get(token, "attempts").json()), made[..1]);
    }
    for person in ["Ana", "name:Ana", &ana.id] {
        assert_eq!(ids(&class.get(&format!("attempts?person={person}"))), made[..1]);
        assert_eq!(
            class.school.get(&namesake.token, &format!("attempts?person={person}")).body,
            "[]"
        );
    }

    let (mut path, mut paged) =
        ("/api/v1/attempts?limit=1&exercise_id=find".to_owned(), Vec::new());
    loop {
        let page = class.school.request(Some(&class.instructor), "GET", &path, "");
        paged.splice(..0, ids(&page.json()));
        let Some((_, link)) = page.head.split_once("link: <") else { break };
        path = link.split('>').next().unwrap().to_owned();
    }
    assert!(paged == made && class.get("attempts?exercise_id=touch") == json!([]));
    for query in ["limit=0", "before=yesterday"] {
        assert_eq!(class.get(&format!("attempts?{query}"))["status"], 422);
    }
}

#[tokio::test]
async fn experts_set_the_thresholds_and_a_trainee_sees_their_review() {
    let class = Class::start(&[]);
    let timed = json!({ "text": format!("{FIND}thresholds = {{ path_m = [1, 2], peak_force_n = [10, 20] }}") });
    assert_eq!(class.call("PUT", "exercises/find", timed).status, 204);
    let ([expert, ana], assignment) = (class.enrol(["Expert", "Ana"]), class.assign(json!({})));
    let mut shown = Vec::new();
    for mark_m in [HIT_M, HIT_M, MISS_M] {
        shown.push(class.practise(&expert, &assignment, mark_m).await);
    }
    class.call_as(&expert.token, "DELETE", "practice", json!({}));
    let route = format!("assignments/{assignment}/calibration");
    assert_problem(&class.call("PUT", &route, json!({ "attempt_ids": shown })), 422, &shown[2]);
    assert_problem(
        &class.call("PUT", &route, json!({ "attempt_ids": shown[..1] })),
        422,
        "2 to 100",
    );
    let set = class.call("PUT", &route, json!({ "attempt_ids": shown[..2] })).json();
    let [a, b] = [0, 1].map(|at| {
        class.get(&format!("attempts/{}", shown[at]))["metrics"]["peak_force_n"].as_f64().unwrap()
    });
    let expected = (a + b) / 2.0 + (a - b).abs() / 2_f64.sqrt();
    assert!(
        (set["thresholds"]["peak_force_n"][0].as_f64().unwrap() - expected).abs() < 1e-9,
        "{set}"
    );

    let id = class.practise(&ana, &assignment, HIT_M).await;
    let [attempt, rating, comments] =
        ["", "/rating", "/comments"].map(|part| format!("attempts/{id}{part}"));
    let goals = |autonomy| json!({ "depth_perception": 1, "bimanual_dexterity": 2, "efficiency": 3, "tissue_handling": 4, "autonomy": autonomy });
    assert_problem(&class.call("PUT", &rating, goals(6)), 422, "`autonomy`");
    assert_eq!(class.call("PUT", &rating, goals(5)).status, 200);
    for (at_s, words) in [(-1.0, "Early"), (1.0, " "), (1.0, "\0"), (1.0, &"a".repeat(2001))] {
        assert_eq!(
            class.call("POST", &comments, json!({ "at_s": at_s, "text": words })).status,
            422
        );
    }
    let comment =
        class.call("POST", &comments, json!({ "at_s": 0.5, "text": "Gently;=1+1" })).json();

    let report = class.school.get(&ana.token, &attempt).json();
    assert!((report["thresholds"]["peak_force_n"][0].as_f64().unwrap() - expected).abs() < 1e-9);
    assert!(report["rating"]["goals"] == goals(5) && report["comments"] == json!([comment]));
    assert_eq!(class.standing(&ana, 0)["reviewed_attempt_id"], *id);
    assert!(!class.school.get(&ana.token, &format!("people/{}", ana.id)).body.contains(&shown[0]));
    let table = rows(
        &class
            .school
            .get(&class.instructor, &format!("attempts?format=csv&course_id={}", class.id)),
    );
    assert_eq!(
        (table.len(), &*table[0]["autonomy"], &*table[0]["comments"]),
        (4, "5", "At 0.5 s (Tutor): Gently;'=1+1")
    );

    for path in [rating, format!("{comments}/{}", text(&comment["id"]))] {
        assert_eq!(class.call("DELETE", &path, json!({})).status, 204);
    }
    assert!(class.standing(&ana, 0)["reviewed_attempt_id"].is_null());
}

#[test]
fn an_assignment_that_cannot_be_done_is_refused() {
    let class = Class::start(&[]);
    for (change, words) in [
        (json!({ "exercise_id": "none" }), "no exercise file"),
        (json!({ "exercise_id": "resection" }), "for another model"),
        (json!({ "model_ids": ["none"] }), "no model"),
        (json!({ "model_ids": ["bar", "bar"] }), "different models"),
        (json!({ "due_unix_ms": 1_800_000_000 }), "milliseconds"),
        (json!({ "level": { "passes": 0 } }), "1 to 20 passes"),
    ] {
        let mut terms = json!({ "exercise_id": "find", "model_ids": ["bar"] });
        terms.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        assert_problem(
            &class.call("POST", &format!("courses/{}/assignments", class.id), terms),
            422,
            words,
        );
    }
}
