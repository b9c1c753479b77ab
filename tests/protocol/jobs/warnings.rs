//! What a child warns of reaches its job, its model and its draft, and no log.

use palpa_client::Transport;
use serde_json::json;

use super::drafts::{stage, survey};
use super::form::{self, Form};
use super::site::*;
use crate::support::{Response, palpa};

/// The bar with one voxel of label 3, which is too small for an element.
fn speckled() -> Form {
    let mut image = form::image();
    let middle = image.len() - 30 * 12 * 6 - 30 * 6 - 15;
    image[middle] = 3;
    let lesion = "[[tissue]]\nname = 'Doe lesion'\nlabels = [3]\nyoung_pa = 50000\n";
    let scene = format!("{}{lesion}", form::scene("bar.nrrd", 0.008));
    Form::scene(&scene).file("bar.nrrd", image).part("unknowns", None, "100")
}

#[tokio::test]
async fn a_tissue_with_no_element_is_warned_of_and_is_not_listed() {
    let site = Site::start(&[]);
    let id = site.model_from(&site.submit(&speckled()));
    let (model, warned) = (site.model(&id), warnings(&site.job(&id)));
    assert!(matches!(&warned[..], [only] if only.contains("Doe lesion")), "{warned:?}");
    assert_eq!(warnings(&model), warned);
    assert!(model["tissues"] == json!(["bone", "gel"]) && model["has_scan"] == false, "{model}");
    site.start_session(&id);
    let client = site.join(Transport::WebSocket).await;
    let absent: Vec<_> = client.surface().tissues.iter().map(|tissue| tissue.absent).collect();
    assert_eq!(absent, [false, false, true]);
    assert!(!site.log().contains("Doe"));
}

#[test]
fn a_failed_job_keeps_its_warnings_and_they_are_bounded() {
    let site = Site::start(&[]);
    let long = "n".repeat(190);
    let tissue = |number| {
        let absent: Vec<_> = (1000 * number..1000 * number + 99).collect();
        format!(
            "[[tissue]]\nname = '{long}{number}'\nlabels = {:?}\nyoung_pa = 1e4\n",
            [&[number], &absent[..]].concat()
        )
    };
    let scene = form::scene("bar.nrrd", 0.006) + &(3..63).map(tissue).collect::<String>();
    let voxels = form::voxels().into_iter().enumerate();
    let voxels = voxels.map(|(at, own)| if (3..63).contains(&at) { at as u8 } else { own });
    let image: Vec<u8> = form::header("").bytes().chain(voxels).collect();
    let id = site.submit(&Form::scene(&scene).file("bar.nrrd", image).part("unknowns", None, "1"));
    site.error_of(&id, 1);
    let warned = warnings(&site.job(&id));
    assert!(warned.len() == 50 && warned[49].contains("more warnings"), "{warned:?}");
    assert!(warned.iter().all(|warning| warning.chars().count() <= 500));
}

#[test]
fn a_viewer_is_not_told_a_models_warnings() {
    let site = Site::start_after(&["PALPA_SECRET=a secret of this test's"], "true", &[]);
    let bearer = |role| {
        let mut sign = palpa(["token", "--role", role]);
        let token = sign.env("PALPA_SECRET", "a secret of this test's").output().unwrap().stdout;
        format!("Authorization: Bearer {}\r\n", String::from_utf8(token).unwrap().trim())
    };
    let request = speckled().request(&site, JOBS);
    let second_line = request.iter().position(|&byte| byte == b'\n').unwrap() + 1;
    let (first, rest) = request.split_at(second_line);
    let accepted =
        Response::read(site.send(&[first, bearer("instructor").as_bytes(), rest].concat()));
    assert_eq!(accepted.status, 202);
    for (role, count) in [("instructor", 1), ("viewer", 0)] {
        let (bearer, list) =
            (bearer(role), |bearer: &str| site.request_with(bearer, "GET", MODELS, ""));
        assert_eq!(warnings(&wait_for(|| list(&bearer).json().get(0).cloned())).len(), count);
    }
}

#[test]
fn a_surveys_warnings_are_among_its_drafts_notes() {
    let site = Site::start(&[]);
    let mut image = include_bytes!("../../../crates/formats/tests/samples/nifti/1.nii").to_vec();
    // Both `qform_code` and `sform_code` are set, and the sform is moved 50 mm along x.
    image[252..256].copy_from_slice(&[1, 0, 1, 0]);
    image[292..296].copy_from_slice(&50_f32.to_le_bytes());
    let draft = survey(&site, &stage(&site, Form::default().file("Doe.nii", image))).json();
    let notes = draft["notes"].as_array().unwrap_or_else(|| panic!("{draft}"));
    assert_eq!(notes.iter().filter(|note| text(note).contains("qform")).count(), 1, "{draft}");
    assert!(!draft.to_string().contains("uploads") && !site.log().contains("Doe"));
}
