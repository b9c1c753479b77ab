//! A model under a new name keeps its exercises and its sessions.

use palpa_client::Transport;
use palpa_proto::Join;
use rustix::process::Signal;
use serde_json::json;

use super::form::Form;
use super::site::*;
use crate::support::*;

pub fn touching(model: &str, title: &str) -> String {
    format!(
        "title = '{title}'\nmodel = '{model}'\n\
         touch = {{ radius_m = 0.004, targets_m = [[0.04, 0.011, 0.023]] }}"
    )
}

pub fn rename(server: &Server, id: &str, name: &str) -> Response {
    server.request("PATCH", &format!("{MODELS}/{id}"), &json!({ "name": name }).to_string())
}

#[tokio::test]
async fn a_renamed_model_answers_to_its_new_name_and_keeps_the_exercises_of_its_old_one() {
    let mut site = Site::start(&[]);
    let id = site.model_from(&site.submit(&Form::bar().part("unknowns", None, "100")));
    site.save_exercise("old", &touching("bar \"<1>\"", "Old"));
    let session_id = site.start_session(&id);
    for name in ["Passing", " Leber <ü> "] {
        assert_eq!(rename(&site, &id, name).json()["name"], name.trim());
    }
    site.save_exercise("new", &touching("Leber <ü>", "New"));
    site.save_exercise("stray", &touching("Passing", "Stray"));
    for _ in 0..2 {
        assert!(site.model(&id)["name"] == "Leber <ü>" && site.job(&id)["name"] == "Leber <ü>");
        let join = Join { session_id: session_id.clone(), ..Join::default() };
        let client = site.join_with(Transport::WebSocket, join).await;
        assert_eq!(client.welcome().model_name, "Leber <ü>");
        assert_eq!(site.offered_in(&session_id), ["new", "old"]);
        site.restart_after(Signal::TERM);
    }
    for name in [" ", "a\nb", &"x".repeat(201)] {
        assert_problem(&rename(&site, &id, name), 422, "1 to 200 printable");
    }
    assert_problem(&rename(&site, "none", "a"), 404, "no model");
    assert_problem(&rename(&Server::start(), "bar", "a"), 409, "server's start");
}
