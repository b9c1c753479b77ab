use palpa_formats::Access;
use palpa_model::Settings;
use palpa_scene::SceneError;

use crate::{assert_refused, folder_of, samples};

/// The body is a cube of 60 mm with a core. `rest` goes on from the second tissue's table.
fn load(rest: &str) -> Result<Settings, SceneError> {
    let scene = format!(
        "source = {{ path = 'bar.vtu', units = 'mm' }}\n[[tissue]]\nname = 'core'\nlabels = [2]\n\
         preset = 'liver'\n[[tissue]]\nname = 'rest'\npreset = 'fat'\n{rest}"
    );
    let folder = folder_of(&[("bar.vtu", samples::vtu(&samples::block()))]);
    let path = folder.path().join("scene.toml");
    std::fs::write(&path, scene).unwrap();
    Ok(palpa_scene::load_all(&path, &Access::within(folder.path()))?.settings)
}

#[test]
fn what_a_scene_leaves_out_has_its_default() {
    assert_eq!(load("").unwrap(), Settings::default());
    assert_eq!(load("[tools]").unwrap(), Settings::default());
    let settings = load("retardation_s = 1\n[tools]\nforce_cap_n = 50").unwrap();
    assert_eq!((settings.tool_force_cap_n, settings.retardations_s), (50.0, vec![0.01, 1.0]));
}

#[test]
fn only_finer_tets_of_their_parents_material_take_their_retardation() {
    let finer = "[[finer]]\nname = 'finer'\nradius_m = 0.012\ncentre_m";
    let settings = load(&format!(
        "retardation_s = 0.2\n[[shell]]\nname = 'capsule'\nthickness_m = 5e-5\nyoung_pa = 1e6\n\
         {finer} = [0, 0, 0]\n{finer} = [0.06, 0.06, 0.06]\nyoung_pa = 500"
    ));
    assert_eq!(settings.unwrap().retardations_s, [0.01, 0.2, 0.01, 0.2, 0.01]);
}

#[test]
fn a_setting_that_cannot_be_is_refused_with_its_cause() {
    for (keys, cause) in [
        ("retardation_s = 10", "line 9: `retardation_s` is 10.0, outside 0 to 1: give it in sec"),
        ("retardation_s = -0.01", "outside 0 to 1"),
        ("retardation_s = nan", "outside 0 to 1"),
        ("retardation_s = '10 ms'", "expected a number"),
        ("retardation = 0.01", "did you mean `retardation_s`?"),
        ("[tools]\nforce_cap_n = 0", "line 10: `force_cap_n` is 0.0, outside 0.1 to 50"),
        ("[tools]\nforce_cap_n = inf", "outside 0.1 to 50"),
        ("[tools]\nforce_cap = 9", "did you mean `force_cap_n`?"),
        ("[tool]\nforce_cap_n = 9", "did you mean `tools`?"),
        ("[[tools]]\nforce_cap_n = 9", "single brackets"),
        ("force_cap_n = 9", "line 9: `force_cap_n` belongs in a scene's [tools] table"),
    ] {
        assert_refused(load(keys), cause);
    }
}
