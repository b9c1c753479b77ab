//! Uploads that outlast their jobs, and what jobs and models keep of their making.

use rustix::process::Signal;
use serde_json::{Value, json};

use super::drafts::{stage, staged_bar, survey};
use super::form::{self, Form};
use super::site::*;
use crate::support::{Response, assert_problem};

fn ask(site: &Site, upload: &str, draft: &Value, form: &Value) -> Response {
    let request = json!({ "draft": draft, "keep_files": true, "form": form, "unknowns": 100 });
    site.request("POST", &format!("{upload}/job"), &request.to_string())
}

pub fn build(site: &Site, upload: &str, draft: &Value, form: &Value) -> String {
    let response = ask(site, upload, draft, form);
    assert_eq!(response.status, 202, "{}", response.body);
    text(&response.json()["id"])
}

#[test]
fn a_failed_build_loses_nothing_and_its_files_go_with_their_last_model() {
    let mut site = Site::start(&[]);
    let (upload, draft) = staged_bar(&site);
    let (mut bad, form) = (draft.clone(), json!({ "organ": "Ösophagus \0", "sizes": [1, 2.5] }));
    bad["anchor"] = json!("up");
    let failed = build(&site, &upload, &bad, &form);
    site.error_of(&failed, 1);
    // A kill before the job's own copy has gone would leave that in a bucket for a day.
    wait_for(|| (site.entries("uploads") == 1).then_some(()));

    site.restart_after(Signal::KILL);
    let source = site.get(&format!("{JOBS}/{failed}/source")).json();
    assert!(source["form"] == form && text(&source["scene"]).contains("\"up\""), "{source}");
    assert_eq!(format!("{UPLOADS}/{}", text(&source["upload_id"])), upload);
    assert_eq!(site.job(&failed)["has_form"], true);
    let listed = site.get(&upload).json();
    assert_eq!(listed["files"], json!(["case/bar.nrrd"]));
    assert_eq!(listed["expires_in_s"], 24 * 3600);

    let [first, second] =
        [&form, &Value::Null].map(|form| site.model_from(&build(&site, &upload, &draft, form)));
    for job in [&failed, &first] {
        assert_eq!(site.request("DELETE", &format!("{JOBS}/{job}"), "").status, 204);
        assert_problem(&site.get(&format!("{JOBS}/{job}/source")), 404, "no job");
    }
    assert_eq!(site.get(&format!("{MODELS}/{first}/source")).json()["form"], form);
    assert!(site.model(&first)["has_form"] == true && site.model(&second)["has_form"] == false);
    for (model, status) in [(first, 200), (second, 404)] {
        assert_eq!(site.request("DELETE", &format!("{MODELS}/{model}"), "").status, 204);
        assert_eq!(site.get(&upload).status, status);
    }
    site.until_tidy();
}

#[test]
fn a_queued_job_has_its_name_and_its_own_copy_of_the_files() {
    let site = Site::start(&[]);
    let first = site.submit(&Form::endless());
    let (upload, mut draft) = staged_bar(&site);
    draft["name"] = json!("Leber \"ü\"");
    let drafted = build(&site, &upload, &draft, &Value::Null);
    let scene = form::scene("bar.nrrd", 0.006);
    let nameless = site.submit(&Form::scene(scene.split_once('\n').unwrap().1).file("a", ""));
    let demo = text(&site.request("POST", "/api/v1/demos/box/jobs", "{}").json()["id"]);
    let named = site.submit(&Form::bar());
    for (id, name) in [
        (&drafted, "Leber \"ü\""),
        (&nameless, "bar"),
        (&demo, "Demo box"),
        (&named, "Bar \"<1>\""),
    ] {
        assert!(site.job(id)["state"] == "queued" && site.job(id)["name"] == name, "{name}");
    }
    let source = site.get(&format!("{JOBS}/{named}/source")).json();
    assert_eq!(source, json!({ "scene": scene, "form": null, "upload_id": null }));

    let spoilt = Form::default().file("case/bar.nrrd", "").post(&site, &format!("{upload}/files"));
    assert_eq!((spoilt.status, site.request("DELETE", &upload, "").status), (200, 204));
    for id in [demo, nameless, named, first] {
        site.request("DELETE", &format!("{JOBS}/{id}"), "");
    }
    let model = site.model_from(&drafted);
    assert_eq!(site.get(&format!("{MODELS}/{model}/source")).json()["upload_id"], Value::Null);
}

#[test]
fn kept_uploads_leave_room_to_stage_and_a_form_has_a_limit() {
    let site = Site::start(&[]);
    let staged = || stage(&site, Form::default().file("a", ""));
    for _ in 0..20 {
        build(&site, &staged(), &json!({}), &Value::Null);
    }
    let large = json!("x".repeat(1 << 20));
    assert_problem(&ask(&site, &staged(), &json!({}), &large), 413, "`form` may have at most");
    let gone = format!("{UPLOADS}/none");
    assert_problem(&ask(&site, &gone, &json!({}), &Value::Null), 404, "no staged upload");
}

#[test]
fn files_are_added_and_replaced_within_the_limits_of_one_upload() {
    let site = Site::start(&["--upload-size", "1"]);
    let header = form::header("data file: bar.raw");
    let upload = stage(&site, Form::default().file("in/bar.nhdr", header).file("in/bar.raw", "x"));
    assert_eq!(survey(&site, &upload).status, 422);
    let add = |name, bytes: &[u8]| {
        Form::default().file(name, bytes).post(&site, &format!("{upload}/files"))
    };
    assert_eq!(
        add("in/bar.raw", &form::voxels()).json()["files"],
        json!(["in/bar.nhdr", "in/bar.raw"])
    );
    assert_eq!(survey(&site, &upload).status, 200);

    assert_eq!(add("half", &[0; 600_000]).status, 200);
    assert_problem(&add("other half", &[0; 600_000]), 413, "1 MiB");
    for (name, words) in
        [("in", "a file and a folder"), ("half/a", "and a folder"), ("../a", "`..`")]
    {
        assert_problem(&add(name, b""), 422, words);
    }
    assert_eq!(site.get(&upload).json()["files"], json!(["half", "in/bar.nhdr", "in/bar.raw"]));
    site.request("DELETE", &upload, "");
    assert_problem(&add("a", b""), 404, "no staged upload");
    site.until_tidy();
}
