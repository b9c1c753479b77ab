//! A case leaves one server, and runs on another.

use std::io::{Cursor, Read, Write};

use palpa_client::Transport;
use palpa_mesh::ScanKind;
use palpa_proto::Join;
use serde_json::{Value, json};
use zip::{ZipArchive, ZipWriter};

use super::catalogue::load;
use super::drafts::staged_bar;
use super::form::Form;
use super::kept;
use super::picks::{organ, trainee_sees_tumour};
use super::renaming::{rename, touching};
use super::site::*;
use crate::support::*;

fn download(site: &Site, id: &str, rest: &str) -> Response {
    let response = site.get(&format!("{MODELS}/{id}/{rest}"));
    assert_eq!(response.status, 200, "{}", response.body);
    response
}

fn exercise(site: &Site, id: &str) -> Value {
    site.get(&format!("/api/v1/exercises/{id}")).json()["text"].clone()
}

fn zipped(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[tokio::test]
async fn a_case_runs_on_a_second_server_with_its_exercises_and_replaces_none() {
    let (home, away) = (Site::start(&[]), Site::start(&[]));
    let texts = [("own", "Leber ü"), ("taken", "Demo box"), ("foreign", "Demo box")];
    let [own, taken, _] = texts.map(|(id, model)| {
        home.save_exercise(id, &touching(model, id));
        touching(model, id)
    });
    let id = home.model_from(&home.submit(&organ("Leber ü", &["resection", "taken"])));
    let case = download(&home, &id, "case");
    assert!(case.head.contains("filename*=utf-8''leber-%c3%bc.palpacase"), "{}", case.head);

    let theirs = touching("Demo box", "Theirs");
    away.save_exercise("taken", &theirs);
    for _ in 0..2 {
        let copy = away.model_from(&away.upload_case("a.palpacase", &case.bytes));
        let (model, session_id) = (away.model(&copy), away.start_session(&copy));
        assert!(model["name"] == "Leber ü" && model["has_scan"] == false, "{model}");
        assert!(matches!(&warnings(&model)[..], [only] if only.contains("\"taken-2\"")), "{model}");
        assert_eq!(away.offered_in(&session_id), ["resection", "taken-2", "own"]);
        assert!(!trainee_sees_tumour(&away, &session_id).await);
        let source = |site: &Site, id| site.get(&format!("{MODELS}/{id}/source")).json();
        assert_eq!(source(&away, &copy), source(&home, &id));
        let join = Join { session_id, ..Join::default() };
        next_frame(&mut away.join_with(Transport::Grpc, join).await).await;
    }
    let found = ["own", "taken", "taken-2", "taken-3", "foreign"].map(|id| exercise(&away, id));
    assert_eq!(json!(found), json!([own, theirs, taken, null, null]));
    away.until_tidy();
    assert!(!away.log().contains("Leber"));
}

#[test]
fn the_scan_leaves_only_when_it_is_asked_for() {
    let site = Site::start(&[]);
    let id = site.model_from(&site.submit(&organ("Organ", &[])));
    assert_eq!(site.model(&id)["has_scan"], true);
    let whole = load(&download(&site, &id, "file?scan=true"));
    for (rest, has_scan) in [
        ("file", false),
        ("file?scan=true", true),
        ("case?scan=false", false),
        ("case?scan=true", true),
    ] {
        let mut file = download(&site, &id, rest);
        let copy = site.model_from(&site.upload_case("any name", &file.bytes));
        assert_eq!(site.model(&copy)["has_scan"], has_scan, "{rest}");
        if rest.starts_with("case") {
            let mut zip = ZipArchive::new(Cursor::new(std::mem::take(&mut file.bytes))).unwrap();
            zip.by_name("model.palpa").unwrap().read_to_end(&mut file.bytes).unwrap();
        }
        let model = load(&file);
        let kinds: Vec<_> = model.body().scans.iter().map(|scan| scan.kind).collect();
        assert_eq!(kinds, [ScanKind::Measured, ScanKind::Labels][usize::from(!has_scan)..]);
        assert!(model.reduction() == whole.reduction() && model.accuracy == whole.accuracy);
    }
    assert_problem(&site.get(&format!("{MODELS}/{id}/case?scan=yes")), 400, "true");
}

#[test]
fn a_renamed_case_has_its_new_name_its_form_and_its_exercises_wherever_it_is_opened() {
    let (home, away) = (Site::start(&[]), Site::start(&[]));
    let ((upload, mut draft), form) = (staged_bar(&home), json!({ "organ": "<liver>" }));
    draft["name"] = json!("Doe");
    let id = home.model_from(&kept::build(&home, &upload, &draft, &form));
    home.save_exercise("old", &touching("Doe", "Old").replace("0.04, ", "0.005, "));
    rename(&home, &id, "Case 1");
    let file = download(&home, &id, "file");
    assert!(load(&file).body().name == "Case 1" && !file.body.contains("Doe"));

    let case = download(&home, &id, "case").bytes;
    let copy = away.model_from(&away.upload_case("a.palpacase", &case));
    let source = away.get(&format!("{MODELS}/{copy}/source")).json();
    assert!(source["form"] == form && source["upload_id"].is_null(), "{source}");
    assert_eq!(
        away.exercises_in(&away.start_session(&copy)),
        [json!({ "id": "old", "title": "Old", "brief": "" })]
    );

    let path = home.home.path().join("one.palpacase");
    std::fs::write(&path, case).unwrap();
    let server = Server::spawn(palpa(["serve"]).arg(&path));
    let session = text(&server.get("/api/v1/sessions").json()[0]["id"]);
    assert_eq!(server.get(&format!("/api/v1/sessions/{session}/exercises")).json()[0]["id"], "old");
}

#[test]
fn a_file_that_is_no_sound_case_fails_at_once_and_leaves_nothing() {
    let site = Site::start(&[]);
    let model = Server::start().get("/api/v1/models/bar/file").bytes;
    let (manifest, sound) = (("case.json", &b"{\"format\": 1}"[..]), ("model.palpa", &model[..]));
    let (text, large) = (touching("Test bar", "New"), vec![b' '; 2 << 20]);
    let new = ("exercises/new.toml", text.as_bytes());
    let names: Vec<_> = (0..101).map(|number| format!("exercises/{number}.toml")).collect();
    let many: Vec<_> =
        names.iter().map(|name| (&name[..], new.1)).chain([manifest, sound]).collect();
    let whole = zipped(&[manifest, new, sound]);
    // The model's unpacked size, in the last entry of the zip's index.
    let size = whole.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap() + 24;
    let stating = |bytes: u32| [&whole[..size], &bytes.to_le_bytes(), &whole[size + 4..]].concat();
    for (bytes, words) in [
        (Vec::new(), "neither a case nor a model"),
        (model[..999].to_vec(), "shorter than its header"),
        (whole[..whole.len() / 2].to_vec(), "the case is damaged"),
        (stating(3 << 30), "at most 2 GiB"),
        (stating(1000), "the case is damaged"),
        (zipped(&[sound]), "no case.json"),
        (zipped(&[("case.json", b"{\"format\": 2, \"warnings\": 0}")]), "upgrade Palpa"),
        (zipped(&[manifest, new]), "no model.palpa"),
        (zipped(&[manifest, new, ("model.palpa", &large)]), "not a Palpa model"),
        (zipped(&[manifest, sound, ("scene.toml", &large)]), "at most 1048576 bytes"),
        (zipped(&[manifest, sound, ("form.json", &[b'['; 9999])]), "not JSON"),
        (zipped(&many), "at most 100 exercises"),
    ] {
        let error = site.error_of(&site.upload_case("Doe.palpacase", &bytes), 1);
        assert!(error.starts_with("Doe.palpacase: ") && error.contains(words), "{words}: {error}");
    }
    assert_problem(
        &Form::default().file("a", "").file("b", "").post(&site, CASES),
        422,
        "one case",
    );
    assert!(site.model_count() == 0 && exercise(&site, "new").is_null());

    let odd = [manifest, sound, ("exercises/../../up.toml", new.1), ("exercises/bad.toml", b"?")];
    let warned = warnings(&site.outcome(&site.upload_case("a", &zipped(&odd))));
    assert!(warned[0].contains("\"------up\"") && warned[1].contains("left out"), "{warned:?}");
    assert!(exercise(&site, "------up") == text && exercise(&site, "bad").is_null());
    site.until_tidy();
    assert!(!site.log().contains("Doe"));
}
