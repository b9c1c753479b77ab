use palpa_formats::Access;
use palpa_mesh::Body;
use palpa_scene::{Draft, SceneError, Selector};
use tempfile::TempDir;

use crate::samples::{self, ball, nrrd, obj_ball};
use crate::{assert_refused, assert_volume, folder_of, load_in, volume_ml};

pub fn survey(folder: &TempDir, units: Option<&str>) -> Result<Draft, SceneError> {
    let mut draft = Draft::survey(&[folder.path()], units, &Access::within(folder.path()))?;
    draft.move_to(folder.path()).unwrap();
    Ok(draft)
}

/// With larger elements than the draft's, which is quicker.
pub fn build(folder: &TempDir, draft: &Draft) -> Body {
    let element_size_m = draft.element_size_m.map(|size| size.max(0.003));
    load_in(folder, &Draft { element_size_m, ..draft.clone() }.to_toml()).unwrap()
}

/// Each tissue as `name: preset`, or as `name: fixed`.
pub fn summary(draft: &Draft) -> Vec<String> {
    let tissues = draft.tissues.iter().map(|tissue| {
        let material = if tissue.fixed { "fixed" } else { tissue.preset.as_ref().unwrap() };
        format!("{}: {material}", tissue.name)
    });
    tissues.collect()
}

#[test]
fn overlapping_segments_keep_their_names_and_colours_and_the_smaller_wins() {
    let folder = folder_of(&[("case.seg.nrrd", samples::segmentation())]);
    let draft = survey(&folder, None).unwrap();
    assert_eq!(summary(&draft), ["Tumor 1: tumour", "Liver: liver"]);
    assert_eq!(
        (&*draft.name, draft.needs_units, draft.size.map(|mm| mm as f32)),
        ("case", false, [38.0; 3])
    );
    assert_volume(draft.tissues[1].volume_ml.unwrap(), 20.0, 10.0);
    let body = build(&folder, &draft);
    // It is only three elements in radius.
    assert!((volume_ml(&body, "Tumor 1") / draft.tissues[0].volume_ml.unwrap() - 1.0).abs() < 0.2);
    assert_eq!(body.tissues[0].colour, [255, 0, 0]);
    assert!(body.fixed.contains(&true));
}

#[test]
fn a_folder_of_masks_with_its_scan_is_held_by_its_bones() {
    let folder = folder_of(&[
        ("ct.nrrd", nrrd(ball(22.0, 40.0, -1000.0))),
        ("masks/hippocampus.nrrd", nrrd(ball(16.0, 1.0, 0.0))),
        ("masks/rib_left_4.nrrd", nrrd(ball(9.0, 255.0, 0.0))),
        ("masks/skull.nrrd", nrrd(|_| 0.0)),
        ("masks/._skull.nrrd", "made by macOS".to_owned()),
        ("notes.txt", "for the course".to_owned()),
    ]);
    let draft = survey(&folder, None).unwrap();
    let expected = ["rib left 4: fixed", "hippocampus: soft tissue", "other tissue: soft tissue"];
    assert_eq!(summary(&draft), expected);
    assert!(draft.anchor.is_none() && draft.notes[0].contains("skull.nrrd"));
    assert_volume(volume_ml(&build(&folder, &draft), "other tissue"), 22.0, 16.0);
}

#[test]
fn a_scan_alone_is_parted_from_its_background() {
    let ct = nrrd(|distance| ball(9.0, 900.0, ball(20.0, 40.0, -1000.0)(distance))(distance));
    let mr = nrrd(|distance| ball(20.0, 300.0, 10.0)(distance) + (99.0 * distance).sin());
    for (scan, tissues, core) in [(ct, 2, 9.0), (mr, 1, 0.0)] {
        let folder = folder_of(&[("Doe Jane.nrrd", scan)]);
        let draft = survey(&folder, None).unwrap();
        assert_eq!((draft.tissues.len(), &*draft.name), (tissues, "Anatomy"));
        assert_volume(volume_ml(&build(&folder, &draft), "soft tissue"), 20.0, core);
    }
}

#[test]
fn a_colour_table_names_labels() {
    let labels = nrrd(|distance| ball(9.0, 3.0, ball(20.0, 12.0, 0.0)(distance))(distance));
    let table = "# names\n3 MainPortalVein 1 2 3 255\n".to_owned();
    let draft = survey(&folder_of(&[("a.nrrd", labels), ("a.ctbl", table)]), None).unwrap();
    assert_eq!(summary(&draft), ["MainPortalVein: vessel", "label 12: soft tissue"]);
    assert_eq!(draft.tissues[1].selector, Selector::Labels(vec![12]));
}

#[test]
fn surfaces_wait_for_their_units_and_need_nothing_else() {
    let (liver, tumour) = (obj_ball([0.0; 3], 4.0), obj_ball([1.0; 3], 1.5));
    let folder = folder_of(&[("a_liver.obj", liver), ("tumour.obj", tumour)]);
    let draft = survey(&folder, None).unwrap();
    assert_eq!(summary(&draft), ["tumour: tumour", "a liver: liver"]);
    assert!(draft.needs_units && (draft.size[0] - 8.0).abs() < 0.1);
    assert_refused(load_in(&folder, &draft.to_toml()), "`units` is \"\": use \"m\"");
    let body =
        load_in(&folder, &draft.to_toml().replace("units = \"\"", "units = \"cm\"")).unwrap();
    assert_volume(volume_ml(&body, "a liver"), 40.0, 15.0);
    assert!((150_000..250_000).contains(&body.mesh.tets.len()));

    assert_volume(survey(&folder, Some("cm")).unwrap().tissues[0].volume_ml.unwrap(), 15.0, 0.0);
    assert_refused(survey(&folder, Some("um")), "correct `units`");
    assert!(survey(&folder, Some("m")).unwrap().notes[0].contains("check its units"));
}

#[test]
fn a_mesh_is_shared_out_by_its_sets_or_its_labels() {
    let folder = folder_of(&[("block.inp", samples::inp())]);
    let draft = survey(&folder, Some("mm")).unwrap();
    assert_eq!(summary(&draft), ["RIB: fixed", "LIVER: liver", "other tissue: soft tissue"]);
    assert_eq!(volume_ml(&build(&folder, &draft), "LIVER").round(), 72.0);

    let folder = folder_of(&[("bar.vtu", samples::vtu(&samples::block()))]);
    let draft = survey(&folder, Some("mm")).unwrap();
    assert_eq!(volume_ml(&build(&folder, &draft), "label 2").round(), 8.0);
    assert!(draft.notes[0].contains("cells, nodes"));
}

#[test]
fn the_users_text_stays_text() {
    let file = "a \"b\" #'[é].vtu";
    let folder = folder_of(&[(file, samples::vtu(&samples::block()))]);
    let mut draft = survey(&folder, Some("mm")).unwrap();
    let name = r#"x\" , fixed = true # \n """"#;
    (draft.name, draft.tissues[0].name) = (name.to_owned(), name.to_owned());
    draft.tissues[0].young_pa = Some(1234.0);
    draft.notes.push("\ngravity_m_s2 = [1, 1, 1]\r[floor]\u{7f}".to_owned());
    let body = build(&folder, &draft);
    assert_eq!(
        (&*body.name, &*body.tissues[0].name, body.tissues[0].young_pa),
        (name, name, 1234.0)
    );
    assert_eq!((body.gravity_m_s2.norm(), body.floor), (0.0, None));
    draft.anchor = Some("+y\"\n[floor]\n#".to_owned());
    assert_refused(load_in(&folder, &draft.to_toml()), "`side` is one of");
}

#[test]
fn files_that_make_no_one_body_are_refused() {
    let scan = nrrd(ball(22.0, 40.0, -1000.0));
    let two_scans = folder_of(&[("a.nrrd", &scan), ("b.nrrd", &scan)]);
    assert_refused(survey(&two_scans, None), "are both scans");
    assert_refused(survey(&folder_of(&[(".hidden", "")]), None), "no image, surface or mesh");
    assert_refused(survey(&folder_of(&[("a.txt", "")]), None), "a.txt: Palpa reads");
    assert_refused(survey(&folder_of(&[("a.nrrd", nrrd(|_| 0.0))]), None), "hold no tissue");
    let elsewhere = Access::within(two_scans.path().join("a"));
    assert_refused(Draft::survey(&[two_scans.path()], None, &elsewhere), "outside the folder");
}
