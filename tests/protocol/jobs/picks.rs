//! A model gets the exercises that its scene picks.

use palpa_client::Transport;
use palpa_proto::Join;
use serde_json::json;

use super::form::{self, Form};
use super::renaming::touching;
use super::site::*;
use crate::support::*;

pub const TUMOUR: u32 = 2;

/// The bar with a tumour inside it, and a scan.
pub fn organ(name: &str, picks: &[&str]) -> Form {
    let is_inner = |at: usize| {
        (18..23).contains(&(at % 30))
            && [at / 30 % 12, at / 360].iter().all(|own| (4..8).contains(own))
    };
    let voxels = form::voxels().into_iter().enumerate();
    let labels: Vec<u8> = voxels.map(|(at, own)| if is_inner(at) { 3 } else { own }).collect();
    let image = |scale: u8| {
        form::header("").bytes().chain(labels.iter().map(|own| own * scale)).collect::<Vec<_>>()
    };
    let bar = form::scene("bar.nrrd", 0.004).replace("[source]", "[source]\nscan = 'ct.nrrd'");
    let scene = format!(
        "name = '{name}'\nexercises = {picks:?}\n{}[[tissue]]\nname = 'tumour'\nlabels = [3]\nyoung_pa = 9e4\n",
        bar.split_once('\n').unwrap().1
    );
    let form = Form::scene(&scene).file("bar.nrrd", image(1)).file("ct.nrrd", image(70));
    form.part("unknowns", None, "300").part("accuracy", None, "never")
}

pub async fn trainee_sees_tumour(site: &Site, session_id: &str) -> bool {
    let route = format!("/api/v1/sessions/{session_id}/invites");
    let invite = site.request("POST", &route, r#"{"role": "trainee"}"#).json();
    let link = format!("{}{}", site.url, text(&invite["page"]));
    let joined = palpa_client::Client::join(&link, Transport::WebSocket, Join::default());
    patiently(joined).await.unwrap().surface().triangle_tissues.contains(&TUMOUR)
}

#[tokio::test]
async fn just_the_picked_ones_are_offered_and_hide_what_they_ask_for() {
    let site = Site::start(&[]);
    site.save_exercise("own", &touching("Picky", "Own"));
    site.save_exercise("borrowed", &touching("Demo box", "Borrowed"));
    site.save_exercise("any", &touching("", "Any").replace("model = ''\n", ""));
    for (name, picks, offered, is_hidden) in [
        ("Picky", &["resection", "borrowed"][..], &["resection", "borrowed", "own"][..], true),
        ("Known", &["known-tumour"], &["known-tumour"], false),
        ("Open", &[], &["known-tumour", "any"], false),
    ] {
        let id = site.model_from(&site.submit(&organ(name, picks)));
        let (model, session_id) = (site.model(&id), site.start_session(&id));
        assert!(model["exercises"] == json!(picks) && warnings(&model).is_empty(), "{model}");
        assert_eq!(site.offered_in(&session_id), offered);
        assert_eq!(trainee_sees_tumour(&site, &session_id).await, !is_hidden, "{name}");

        let course = site.request("POST", "/api/v1/courses", r#"{"name": "Class"}"#).json();
        let route = format!("/api/v1/courses/{}/assignments", text(&course["id"]));
        for exercise in ["resection", "known-tumour", "any"] {
            let terms = json!({ "exercise_id": exercise, "model_ids": [id] }).to_string();
            let status = if offered.contains(&exercise) { 201 } else { 422 };
            assert_eq!(site.request("POST", &route, &terms).status, status, "{name}: {exercise}");
        }
    }
}

#[tokio::test]
async fn a_pick_that_is_missing_or_does_not_fit_is_a_fault_and_hides_nothing() {
    let site = Site::start(&[]);
    let picks = ["absent", "cholecystectomy", "known-tumour"];
    let id = site.model_from(&site.submit(&organ("Organ", &picks)));
    let (warned, session_id) = (warnings(&site.job(&id)), site.start_session(&id));
    assert!(warned.len() == 2 && warned[0].contains("no such exercise"), "{warned:?}");
    assert!(warned[1].contains("\"cholecystectomy\"") && warned[1].contains("gallbladder"));
    let listed = site.exercises_in(&session_id);
    assert_eq!([text(&listed[0]["problem"]), text(&listed[1]["problem"])], warned[..]);
    assert!(listed[1]["demonstration"].is_null() && listed[2]["demonstration"] == true);
    assert!(trainee_sees_tumour(&site, &session_id).await);
}

#[test]
fn a_script_that_is_made_for_a_demo_is_not_offered_on_another_model() {
    let site = Site::start(&[]);
    site.save_exercise("peg-transfer", &touching("Organ", "Pegs"));
    let session_id =
        site.start_session(&site.model_from(&site.submit(&organ("Organ", &["peg-transfer"]))));
    assert_eq!(
        site.exercises_in(&session_id),
        [json!({ "id": "peg-transfer", "title": "Pegs", "brief": "" })]
    );
    let route = format!("/api/v1/sessions/{session_id}/demonstrations");
    let asked = site.request("POST", &route, r#"{"exercise_id": "peg-transfer"}"#);
    assert_problem(&asked, 422, "no script");
}
