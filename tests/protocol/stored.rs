//! What earlier releases stored still opens. The examples in `tests/stored` never change: a new
//! version of a format adds one.

use std::path::Path;
use std::process::Command;

use palpa_client::Transport;
use palpa_codec::Decoder;
use palpa_model::{Model, Settings};
use palpa_proto::ServerMessage;
use palpa_proto::server_message::Kind;
use prost::Message;
use serde_json::{Value, json};

use crate::support::*;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stored");
const MODEL: &str = "7e028430eaab936c";
const ATTEMPT: &str = "2506648e4204969d";

#[test]
fn a_scene_is_coarsened_and_a_later_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let coarsen = |scene: &Path| {
        let mut command = palpa(["coarsen", "--json", "--unknowns", "100", "-o", "model.palpa"]);
        command.arg(scene).current_dir(&folder).output().unwrap()
    };
    let built = coarsen(&Path::new(STORED).join("scene-1.toml"));
    assert!(serde_json::from_slice::<Value>(&built.stdout).unwrap()["tets"].as_u64() > Some(100));

    std::fs::write(folder.path().join("later.toml"), "format = 2\nnew_key = 1").unwrap();
    let refusal = String::from_utf8(coarsen("later.toml".as_ref()).stderr).unwrap();
    assert!(refusal.contains("line 1") && refusal.contains("format 2"), "{refusal}");
}

/// Each later one lies over the earlier.
fn copy_of(data_folders: &[&str]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in data_folders {
        let mut copy = Command::new("cp");
        assert!(
            copy.arg("-R")
                .arg(format!("{STORED}/{name}/."))
                .arg(folder.path())
                .status()
                .unwrap()
                .success()
        );
    }
    folder
}

fn inspect(model: &Path) -> Value {
    let output = palpa(["inspect", "--json"]).arg(model).output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn a_model_of_format_1_has_the_default_settings() {
    let path = Path::new(STORED).join(format!("data-1/models/{MODEL}.palpa"));
    let (model, report) = (Model::load(&path).unwrap(), inspect(&path));
    assert_eq!((model.settings, model.mesh_error), (Settings::default(), None));
    assert_eq!(
        [&report["format_version"], &report["tool_force_cap_n"], &report["retardations_s"]],
        [&json!(1), &json!(5.0), &json!([0.01])]
    );
}

#[tokio::test]
async fn a_model_of_format_2_gives_its_settings_to_inspect_and_to_a_client() {
    let path = Path::new(STORED).join("model-2.palpa");
    let report = inspect(&path);
    assert_eq!(
        [&report["format_version"], &report["tool_force_cap_n"], &report["retardations_s"]],
        [&json!(2), &json!(12.5), &json!([0.03])]
    );
    let data = tempfile::tempdir().unwrap();
    let server = Server::spawn_as_it_is(palpa(["serve", "--data"]).arg(data.path()).arg(&path));
    let mut client = server.join(Transport::WebSocket).await;
    assert_eq!(client.welcome().tool_force_cap_n, 12.5);
    next_frame(&mut client).await;
}

#[test]
fn a_model_of_format_4_has_its_picks_and_an_earlier_one_has_none() {
    for (format, picks) in [(3, json!([])), (4, json!(["poke", "known-tumour"]))] {
        let report = inspect(&Path::new(STORED).join(format!("model-{format}.palpa")));
        assert!(report["format_version"] == format && report["exercises"] == picks, "{report}");
    }
}

#[test]
fn a_case_of_format_1_is_inspected_and_served_with_its_exercise() {
    let path = Path::new(STORED).join("case-1.palpacase");
    let case =
        json!({ "format_version": 1, "exercises": ["poke"], "has_scene": true, "has_form": true });
    assert_eq!(inspect(&path)["case"], case);
    let server = Server::spawn(palpa(["serve"]).arg(&path));
    let session = server.get("/api/v1/sessions").json()[0]["id"].as_str().unwrap().to_owned();
    let exercises = server.get(&format!("/api/v1/sessions/{session}/exercises")).json();
    assert_eq!(exercises, json!([{ "id": "poke", "title": "Poke", "brief": "" }]));
}

#[test]
fn a_data_folder_of_migration_6_gives_a_renamed_model_with_its_warning_form_and_files() {
    let folder = copy_of(&["data-5"]);
    let server = Server::spawn_as_it_is(palpa(["serve", "--data"]).arg(folder.path()));
    let get = |path: String| server.get(&format!("/api/v1/{path}")).json();
    let model = &get("models".into())[0];
    assert!(model["name"] == "Würfel" && model["warnings"][0].is_string(), "{model}");
    let source = get(format!("models/{}/source", model["id"].as_str().unwrap()));
    assert!(source["form"] == json!({ "organ": "block" }) && source["scene"].is_string());
    let upload = get(format!("uploads/{}", source["upload_id"].as_str().unwrap()));
    assert_eq!(upload["files"], json!(["block.nrrd"]));

    let body = json!({ "model_id": model["id"] }).to_string();
    let session = server.request("POST", "/api/v1/sessions", &body).json();
    let exercises = get(format!("sessions/{}/exercises", session["id"].as_str().unwrap()));
    assert_eq!(exercises, json!([{ "id": "poke", "title": "Poke", "brief": "" }]));
}

#[test]
fn a_scenes_settings_reach_its_model() {
    let folder = tempfile::tempdir().unwrap();
    let scene = std::fs::read_to_string(Path::new(STORED).join("scene-1.toml")).unwrap();
    let scene =
        scene.replace("[[anchor]]", "retardation_s = 0\n[tools]\nforce_cap_n = 20\n[[anchor]]");
    std::fs::write(folder.path().join("scene.toml"), scene).unwrap();
    std::fs::copy(Path::new(STORED).join("block.nrrd"), folder.path().join("block.nrrd")).unwrap();
    let mut command = palpa(["coarsen", "scene.toml", "--unknowns", "100", "-o", "model.palpa"]);
    assert!(command.current_dir(&folder).output().unwrap().status.success());
    let settings = Model::load(&folder.path().join("model.palpa")).unwrap().settings;
    assert_eq!((settings.tool_force_cap_n, settings.retardations_s), (20.0, vec![0.0]));
}

#[tokio::test]
async fn a_data_folder_gives_its_job_model_exercise_report_and_recording() {
    let folder = copy_of(&["data-1"]);
    alter(&folder, KEEP_JOBS).await;
    let server = Server::spawn_as_it_is(palpa(["serve", "--data"]).arg(folder.path()));
    let get = |path: &str| server.get(&format!("/api/v1/{path}"));
    assert_eq!(get("jobs").json()[0]["model_id"], MODEL);
    assert_eq!(get("attempts?exercise_id=poke").json()[0]["id"], ATTEMPT);
    assert_eq!(get("models").json()[0]["tissues"], json!(["gel"]));
    let source = get(&format!("models/{MODEL}/source")).json();
    assert_eq!(source, json!({ "scene": null, "form": null, "upload_id": null }));
    assert!(get("models").json()[0]["has_scan"].is_null());
    assert_eq!(get(&format!("models/{MODEL}/case")).status, 200);
    let report = get(&format!("attempts/{ATTEMPT}")).json();
    assert!(report["score"] == 100.0 && report["series"].is_object(), "{report}");

    let session = server
        .request("POST", "/api/v1/sessions", &json!({ "model_id": MODEL }).to_string())
        .json();
    let exercises = get(&format!("sessions/{}/exercises", session["id"].as_str().unwrap())).json();
    assert_eq!(exercises, json!([{ "id": "poke", "title": "Poke", "brief": "" }]));
    let mut client = server.join(Transport::WebSocket).await;
    next_frame(&mut client).await;

    let (mut decoder, mut deepest_m) = (None, 0.0_f32);
    let recording = get(&format!("attempts/{ATTEMPT}/recording")).bytes;
    let messages = mcap::MessageStream::new(&recording).unwrap().map(Result::unwrap);
    for message in messages.filter(|message| message.channel.topic == "/stream") {
        match (ServerMessage::decode(&message.data[..]).unwrap().kind.unwrap(), &mut decoder) {
            (Kind::Surface(surface), _) => {
                assert_eq!(surface.rest_positions_m, client.surface().rest_positions_m);
                decoder = Some(Decoder::new(&surface.codec_plan).unwrap());
            }
            (Kind::Frame(frame), Some(decoder)) => {
                decoder.apply(&frame.vertices).unwrap();
                deepest_m = decoder
                    .displacements_m()
                    .iter()
                    .fold(deepest_m, |deepest, moved| deepest.min(moved[2]));
            }
            _ => {}
        }
    }
    assert!((-0.004..-0.0002).contains(&deepest_m), "{deepest_m}");
}

#[tokio::test]
async fn a_data_folder_of_migration_4_gives_its_session_and_its_revocation() {
    let folder = copy_of(&["data-1", "data-2"]);
    let server = Server::spawn_as_it_is(
        palpa(["serve", "--data"]).arg(folder.path()).env("PALPA_SECRET", "stored"),
    );
    let get = |token_id: &str, path| {
        let claims = json!({ "role": "admin", "jti": token_id, "exp": 1_u64 << 40 });
        let key = jsonwebtoken::EncodingKey::from_secret(b"stored");
        let token = jsonwebtoken::encode(&Default::default(), &claims, &key).unwrap();
        server.request_with(&format!("Authorization: Bearer {token}\r\n"), "GET", path, "")
    };
    assert_problem(&get("lost", "/api/v1/sessions"), 401, "revoked");
    assert_eq!(get("kept", "/api/v1/sessions").json()[0]["clock"], "stepped");
    assert_eq!(get("kept", "/api/v1/attempts").json()[0]["id"], ATTEMPT);
}

#[test]
fn a_data_folder_gives_an_attempt_with_steps_and_its_recording_of_format_2() {
    let folder = copy_of(&["data-3"]);
    let server = Server::spawn_as_it_is(palpa(["serve", "--data"]).arg(folder.path()));
    let report = server.get("/api/v1/attempts/2dd0b615c9187e8e").json();
    assert_eq!(report["verdict"], "It was stopped at step 2 of 2, “Wait”.");
    assert!(report["events"][0]["text"] == "Drain" && report["outcomes"]["errors"] == 0.0);

    let recording = format!("{STORED}/data-3/recordings/2dd0b615c9187e8e.mcap");
    let mut replay = palpa(["replay", &recording, "--json", "--model"]);
    let output = replay.arg(format!("{STORED}/model-3.palpa")).output().unwrap();
    assert!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["steps"].as_u64() > Some(60));
}

#[tokio::test]
async fn a_data_folder_of_migration_5_gives_its_course_and_keeps_only_the_reviewed_recording() {
    let folder = copy_of(&["data-1", "data-4"]);
    let server = Server::spawn_as_it_is(palpa(["serve", "--data"]).arg(folder.path()));
    let get = |path: &str| server.get(&format!("/api/v1/{path}"));
    let (old, reviewed) = ("attempts/1f5f21cd7a2ddd67", "attempts/85e5eee3266d60d5");
    let page = get("people/65df990083174944").json();
    let assignment = &page["courses"][0]["assignments"][0];
    assert!(assignment["level"]["score"] == 50 && assignment["standing"]["stage"] == "proficient");
    let report = get(reviewed).json();
    assert!(
        report["rating"]["goals"]["autonomy"] == 5 && report["comments"][0]["text"] == "Gently"
    );

    eventually(|| get(old).json()["recording_expired"] == true).await;
    assert_problem(&get(&format!("{old}/recording")), 410, "its age");
    assert!(!folder.path().join("recordings/1f5f21cd7a2ddd67.mcap").exists());
    for kept in [reviewed, &format!("attempts/{ATTEMPT}")] {
        assert_eq!(get(&format!("{kept}/recording")).status, 200);
    }
}
