//! Jobs and models when all goes well.

use std::fs;

use palpa_client::Transport;
use palpa_model::Model;
use palpa_proto::Join;
use palpa_proto::notice::Code;
use rustix::process::Signal;
use serde_json::json;

use super::form::{self, Form};
use super::site::*;
use crate::support::*;

pub fn load(file: &Response) -> Model {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model"), &file.bytes).unwrap();
    Model::load(&folder.path().join("model")).unwrap()
}

#[tokio::test]
async fn an_upload_becomes_a_model_that_is_joined_downloaded_and_deleted() {
    let mut site = Site::start(&[]);
    assert_eq!(site.model_count(), 0);
    let accepted = Form::bar().part("unknowns", None, "300").post(&site, JOBS);
    let job_id = text(&accepted.json()["id"]);
    assert!(
        accepted.status == 202 && accepted.head.contains(&format!("location: {JOBS}/{job_id}"))
    );
    let model_id = site.model_from(&job_id);
    site.until_tidy();

    site.restart_after(Signal::TERM);
    assert_eq!(site.get(JOBS).json(), json!([site.job(&job_id)]));
    let path = format!("{MODELS}/{model_id}");
    let model = site.get(&path).json();
    assert_eq!(site.get(MODELS).json(), json!([model]));
    assert_eq!(
        (&model["name"], &model["tissues"]),
        (&json!("Bar \"<1>\""), &json!(["bone", "gel"]))
    );
    let file = site.get(&format!("{path}/file"));
    assert!(file.head.contains("content-disposition: attachment; filename=\"bar-1.palpa\""));
    let unknowns = load(&file).unknowns();
    assert!(unknowns <= 300 && model["unknowns"] == unknowns);

    let join = Join { session_id: site.start_session(&model_id), ..Join::default() };
    let mut client = site.join_with(Transport::WebSocket, join).await;
    next_frame(&mut client).await;
    assert_problem(&site.request("DELETE", &path, ""), 409, "in use");
    assert_problem(&site.request("DELETE", &format!("{path}?end_sessions=1"), ""), 400, "true");
    assert_eq!(site.request("DELETE", &format!("{path}?end_sessions=true"), "").status, 204);
    assert_eq!(dismissal(&mut client).await.code(), Code::SessionEnded);
    assert_problem(&site.get(&path), 404, "no model");
    assert_eq!(site.entries("models"), 0);
}

#[test]
fn a_stored_model_is_in_memory_only_while_it_has_sessions() {
    let site = Site::start(&[]);
    let model_id = site.model_from(&site.submit(&Form::bar()));
    let first = site.start_session(&model_id);
    fs::write(site.data().join(format!("models/{model_id}.palpa")), "damaged").unwrap();
    for session in [site.start_session(&model_id), first] {
        site.request("DELETE", &format!("/api/v1/sessions/{session}"), "");
    }
    wait_for(|| (site.metric("palpa_sessions") == 0.0).then_some(()));
    let body = json!({ "model_id": model_id }).to_string();
    let refusal = wait_for(|| {
        let response = site.request("POST", "/api/v1/sessions", &body);
        let Some(session) = response.json()["id"].as_str().map(str::to_owned) else {
            return Some(response);
        };
        site.request("DELETE", &format!("/api/v1/sessions/{session}"), "");
        None
    });
    assert_problem(&refusal, 409, "cannot be opened: this is not a Palpa model");
    assert_eq!(site.request("DELETE", &format!("{MODELS}/{model_id}"), "").status, 204);
}

#[test]
fn a_given_model_is_downloaded_but_not_deleted() {
    let server = Server::start();
    assert_eq!(load(&server.get("/api/v1/models/bar/file")).body().name, "Test bar");
    assert_problem(&server.request("DELETE", "/api/v1/models/bar", ""), 409, "server's start");
}

#[test]
fn a_queued_or_running_job_is_cancelled_and_the_next_one_runs() {
    let site = Site::start(&[]);
    let [running, queued, last] =
        [Form::endless(), Form::bar(), Form::bar()].map(|form| site.submit(&form));
    let child = site.child();
    assert_eq!(site.job(&queued)["state"], "queued");
    let cancel = |id| site.request("POST", &format!("{JOBS}/{id}/cancel"), "");
    for id in [&queued, &running, &running] {
        assert_eq!(cancel(id).json()["state"], "cancelled");
    }
    until_dead(child);
    site.model_from(&last);
    site.until_tidy();
    assert_eq!((site.job(&running)["state"].as_str(), site.model_count()), (Some("cancelled"), 1));
    assert_problem(&cancel(&last), 409, "already ended");

    assert_eq!(site.request("DELETE", &format!("{JOBS}/{last}"), "").status, 204);
    assert_problem(&cancel(&last), 404, "no job");
    assert_eq!(site.model_count(), 1);
}

#[tokio::test]
async fn a_session_ticks_while_a_job_runs() {
    let site = Site::start(&[]);
    site.start_session(&site.model_from(&site.submit(&Form::bar())));
    let job_id = site.submit(&Form::endless());
    site.child();
    let mut client = site.join(Transport::Grpc).await;
    let pull = palpa_proto::client_message::Kind::AttachSpring(palpa_proto::AttachSpring {
        rest_point_m: Some([0.05, 0.01, 0.01].into()),
        target_m: Some([0.05, 0.01, 0.02].into()),
        ..Default::default()
    });
    let first = carry_out(&mut client, pull).await.tick;
    frame_where(&mut client, |frame, _| frame.tick > first + 10).await;
    assert!(client.displacements_m().iter().any(|[_, _, z]| *z > 1e-3));
    assert_eq!(site.job(&job_id)["state"], "running");
}

#[test]
fn bad_input_fails_at_once_and_only_its_sender_learns_of_it() {
    let site = Site::start(&[]);
    let scene = form::scene("Doe.nrrd", 0.006);
    for (form, words) in [
        (Form::scene(&scene.replace("young_pa", "Doe")).file("Doe.nrrd", ""), "bar.toml: line 12"),
        (Form::scene(&scene).file("other.nrrd", form::image()), "Doe.nrrd"),
        (Form::scene(&scene).file("Doe.nrrd", &form::image()[..300]), "Doe.nrrd: "),
        (Form::bar().part("unknowns", None, "1"), "unknowns"),
    ] {
        let error = site.error_of(&site.submit(&form), 1);
        assert!(error.contains(words) && !error.contains("uploads"), "{error}");
    }
    assert_problem(&Form::bar().file("../Doe", "").post(&site, JOBS), 422, "Doe");
    site.until_tidy();
    assert!(site.log().contains("failed") && !site.log().contains("Doe"), "{}", site.log());
}

#[test]
fn a_bad_form_is_refused() {
    let site = Site::start(&[]);
    for (form, words) in [
        (Form::default().file("bar.nrrd", ""), "no `scene` part"),
        (Form::scene(""), "no `files` part"),
        (Form::bar().part("scene", None, ""), "\"scene\" does not belong"),
        (Form::bar().part("file", Some("a"), ""), "\"file\" does not belong"),
        (Form::bar().part("files", None, ""), "needs a `filename`"),
        (Form::bar().part("method", None, "best"), "one of ports, corners"),
        (Form::bar().part("integrator", None, "rk4"), "one of bdf2, midpoint"),
        (Form::bar().part("accuracy", None, "auto").part("accuracy", None, "never"), "twice"),
        (Form::bar().part("unknowns", None, "many"), "from 1 to 200000"),
        (Form::bar().part("unknowns", None, "200001"), "from 1 to 200000"),
    ] {
        assert_problem(&form.post(&site, JOBS), 422, words);
    }
    assert_problem(&site.request("POST", JOBS, "{}"), 415, "multipart/form-data");
    assert_problem(&site.exchange(&(form::head(&site, JOBS, 4) + "junk")), 400, "ends early");
    site.until_tidy();
    assert_eq!(site.get(JOBS).json(), json!([]));
}

#[test]
fn a_job_takes_any_method_and_its_model_reports_its_accuracy() {
    let site = Site::start(&[]);
    let form = Form::bar().part("method", None, "corners").part("unknowns", None, "100");
    let id = site.model_from(&site.submit(&form));
    let model = site.get(&format!("{MODELS}/{id}")).json();
    assert!(model["method"] == "corners" && model["accuracy"]["pulls"] == 8, "{model}");
    assert!(model["accuracy"]["warning"].as_str().unwrap().contains("poor"));
}

#[test]
fn a_job_keeps_its_scenes_settings() {
    let site = Site::start(&[]);
    let scene = form::scene("bar.nrrd", 0.006) + "retardation_s = 0.05\n[tools]\nforce_cap_n = 2";
    let form = Form::scene(&scene).file("bar.nrrd", form::image()).part("unknowns", None, "300");
    let model_id = site.model_from(&site.submit(&form));
    let settings = load(&site.get(&format!("{MODELS}/{model_id}/file"))).settings;
    assert_eq!((settings.tool_force_cap_n, settings.retardations_s), (2.0, vec![0.01, 0.05]));
}
