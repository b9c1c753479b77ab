//! Files with no scene: staged, surveyed, and built from a draft.

use rustix::process::Signal;
use serde_json::{Value, json};

use super::form::{self, Form};
use super::site::*;
use crate::support::{Response, assert_problem};

pub fn stage(site: &Site, form: Form) -> String {
    let response = form.post(site, UPLOADS);
    assert_eq!(response.status, 201, "{}", response.body);
    format!("{UPLOADS}/{}", text(&response.json()["id"]))
}

pub fn survey(site: &Site, upload: &str) -> Response {
    site.request("POST", &format!("{upload}/survey"), "{}")
}

fn build(site: &Site, upload: &str, draft: &Value) -> Response {
    site.request("POST", &format!("{upload}/job"), &json!({ "draft": draft }).to_string())
}

pub fn staged_bar(site: &Site) -> (String, Value) {
    let upload = stage(site, Form::default().file("case/bar.nrrd", form::image()));
    let mut draft = survey(site, &upload).json();
    draft["element_size_m"] = json!(0.006);
    (upload, draft)
}

#[test]
fn staged_files_outlast_a_restart_and_become_their_edited_drafts_model() {
    let mut site = Site::start(&[]);
    let (upload, mut draft) = staged_bar(&site);
    let tissues = draft["tissues"].as_array().unwrap();
    let names: Vec<_> = tissues.iter().map(|tissue| text(&tissue["name"])).collect();
    assert_eq!(names, ["label 2", "label 1"]);

    site.restart_after(Signal::KILL);
    let name = "x\" [source] # \\";
    draft["tissues"][0]["name"] = json!(name);
    draft["tissues"][1]["preset"] = site.get("/api/v1/presets").json()[0]["name"].clone();
    let model_id = site.model_from(&text(&build(&site, &upload, &draft).json()["id"]));
    assert_eq!(
        site.get(&format!("{MODELS}/{model_id}")).json()["tissues"],
        json!([name, "label 1"])
    );
    site.until_tidy();
    assert_problem(&build(&site, &upload, &draft), 404, "upload the files again");
    assert_problem(&survey(&site, &upload), 404, "upload the files again");
}

#[test]
fn a_bad_draft_fails_with_no_word_of_a_file_that_its_author_never_saw() {
    let site = Site::start(&[]);
    std::fs::write(site.home.path().join("bar.nrrd"), form::image()).unwrap();
    for (key, value, words) in
        [("anchor", "up", "`side` is one of"), ("path", "../../../bar.nrrd", "outside the folder")]
    {
        let (upload, mut draft) = staged_bar(&site);
        assert_problem(&build(&site, &upload, &json!({ "nane": "" })), 422, "unknown field");
        draft[key] = json!(value);
        let error = site.error_of(&text(&build(&site, &upload, &draft).json()["id"]), 1);
        assert!(error.contains(words) && !error.contains(".toml"), "{error}");
    }
}

#[test]
fn a_survey_says_why_files_are_of_no_use() {
    let site = Site::start(&[]);
    let detached = form::header("data file: ../../../log");
    for (name, contents, words) in [
        ("Doe.nrrd", &form::image()[..300], "Doe.nrrd: "),
        ("Doe.txt", b"notes", "Doe.txt: "),
        ("Doe.nhdr", detached.as_bytes(), "outside the folder"),
    ] {
        let upload = stage(&site, Form::default().file(name, contents));
        assert_problem(&survey(&site, &upload), 422, words);
        assert_eq!(site.request("DELETE", &upload, "").status, 204);
        assert_problem(&site.request("DELETE", &upload, ""), 404, "no staged upload");
    }
    assert_problem(&Form::bar().post(&site, UPLOADS), 422, "only `files`");
    site.until_tidy();
    assert!(!site.log().contains("Doe"));
}
