//! A model's settings, in its file.

use std::fs;
use std::path::Path;

use palpa_model::Model;

const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/stored/model-2.palpa");

fn stored() -> Model {
    Model::load(Path::new(STORED)).unwrap()
}

#[test]
fn the_settings_and_the_meshs_error_come_back() {
    let (mut model, folder) = (stored(), tempfile::tempdir().unwrap());
    let settings = &model.settings;
    assert_eq!((settings.tool_force_cap_n, settings.retardation_s(0)), (12.5, 0.03));
    assert_eq!(model.mesh_error, Some(0.25));

    let path = folder.path().join("a.palpa");
    for mesh_error in [None, Some(-1.0), Some(100.0)] {
        model.mesh_error = mesh_error;
        model.save(&path).unwrap();
        assert_eq!(Model::load(&path).unwrap(), model);
        model.settings.retardations_s.clear();
    }
}

#[test]
fn a_figure_out_of_range_is_not_read() {
    let (good, folder) = (fs::read(STORED).unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("a.palpa");
    // The file ends with the cap, then the retardation and the error, each after its count.
    for (from_end, cause) in [(40, "tools' settings"), (24, "retardation times"), (8, "errors")] {
        for figure in [-1.5, 101.0, f64::NAN, f64::INFINITY] {
            let mut bytes = good.clone();
            bytes[good.len() - from_end..][..8].copy_from_slice(&figure.to_le_bytes());
            let checksum = crc32fast::hash(&bytes[24..]);
            bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
            fs::write(&path, bytes).unwrap();
            let message = Model::load(&path).unwrap_err().to_string();
            assert!(message.contains("damaged") && message.contains(cause), "{message}");
        }
    }
}

#[test]
fn what_could_not_be_read_is_not_written() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = |change: fn(&mut Model)| {
        let mut model = stored();
        change(&mut model);
        model.save(&folder.path().join("a.palpa")).unwrap_err().to_string()
    };
    assert!(refusal(|model| model.settings.tool_force_cap_n = 0.0).contains("tools' settings"));
    assert!(refusal(|model| model.settings.retardations_s.push(0.0)).contains("retardation"));
    assert!(refusal(|model| model.mesh_error = Some(f64::NAN)).contains("errors"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_stored_field_comes_back_whole() {
    let model = Model::load(Path::new(&STORED.replace("model-2", "model-3"))).unwrap();
    let field = &model.settings.field;
    assert_eq!((model.settings.friction, &field.tissue_bodies[..]), (0.3, &[0, 1, 0][..]));
    assert_eq!((field.holds.len(), field.strands.len(), field.trocars.len()), (3, 1, 3));

    let (folder, mut faulty) = (tempfile::tempdir().unwrap(), model.clone());
    let path = folder.path().join("a.palpa");
    model.save(&path).unwrap();
    assert_eq!(Model::load(&path).unwrap(), model);
    faulty.settings.field.holds[0].tethers[0].node = u32::MAX - 1;
    assert!(faulty.save(&path).unwrap_err().to_string().contains("holds"));
}
