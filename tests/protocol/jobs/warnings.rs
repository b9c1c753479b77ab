//! What a child warns of reaches its job, its model and its draft, and no log.

use serde_json::json;

use super::form::{self, Form};
use super::site::*;

/// The bar with one voxel of label 3, which is too small for an element.
fn speckled(more: &str) -> Form {
    let mut image = form::image();
    let middle = image.len() - 30 * 12 * 6 - 30 * 6 - 15;
    image[middle] = 3;
    let lesion = "[[tissue]]\nname = 'Doe lesion'\nlabels = [3]\nyoung_pa = 50000\n";
    let scene = format!("{}{lesion}{more}", form::scene("bar.nrrd", 0.008));
    Form::scene(&scene).file("bar.nrrd", image).part("unknowns", None, "100")
}

#[test]
fn a_tissue_with_no_element_is_warned_of_and_is_not_listed() {
    let site = Site::start(&[]);
    let id = site.model_from(&site.submit(&speckled("")));
    let (model, warned) = (site.model(&id), warnings(&site.job(&id)));
    assert!(matches!(&warned[..], [only] if only.contains("Doe lesion")), "{warned:?}");
    assert_eq!(warnings(&model), warned);
    assert!(model["tissues"] == json!(["bone", "gel"]) && model["has_scan"] == false, "{model}");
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
