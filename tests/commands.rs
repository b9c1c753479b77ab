//! `init`, `coarsen`, `compare`, `export`, `inspect`, `solve` and `bench`, as a user calls them.

use std::fs;
use std::process::{Command, Output};

use palpa_mesh::TetMesh;
use serde_json::Value;
use tempfile::TempDir;

const SCENE: &str = r#"
[source]
path = "bar.vtu"
units = "mm"

[[tissue]]
name = "gel"
young_pa = 20000

[[anchor]]
box_m = [[-1, -1, -1], [0, 1, 1]]
"#;

/// Holds `bar.toml` and its model `bar.palpa`: 100 x 60 x 50 mm.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        let mesh = TetMesh::block([20, 12, 10], 5.0);
        palpa_formats::write_vtu(&folder.0.path().join("bar.vtu"), &mesh, &[]).unwrap();
        folder.write("bar.toml", SCENE);
        let summary = folder.json("coarsen bar.toml -o bar.palpa --unknowns 900");
        assert!((800..=900).contains(&summary["unknowns"].as_u64().unwrap()));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn call(&self, arguments: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_palpa"));
        command.args(arguments.split(' ')).arg("--json").current_dir(&self.0).output().unwrap()
    }

    fn json(&self, arguments: &str) -> Value {
        let output = self.call(arguments);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    fn refuses(&self, arguments: &str, cause: &str) {
        let output = self.call(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains(cause), "{message}");
        assert!(output.stdout.is_empty());
    }
}

#[test]
fn a_model_is_inspected_solved_and_timed() {
    let folder = Folder::new();
    let model = folder.json("inspect bar.palpa");
    assert!(model["kind"] == "model" && model["tets"] == 14_400, "{model}");

    let pull = r#"{"at_m": [0.1, 0.03, 0.05], "radius_m": 0.008, "move_m": [0, 0, 0.002]}"#;
    folder.write(
        "loads.json",
        &format!(r#"[{{"name": "<lift> é", "pull": {pull}}}, {{"name": "none"}}]"#),
    );
    let [coarse, fine] = ["", " --fine"].map(|flag| {
        let rows = folder.json(&format!("solve bar.palpa --loads loads.json -o out.vtu{flag}"));
        assert!(rows[0]["name"] == "<lift> é" && rows[1]["max_displacement_m"] == 0.0, "{rows}");
        rows[0]["force_n"][2].as_f64().unwrap()
    });
    assert!(fine > 0.0 && (coarse / fine - 1.0).abs() < 0.03, "{coarse} N against {fine} N");
    assert_eq!(folder.json("inspect out.vtu")["tets"], 14_400);

    let bench = folder.json("bench bar.palpa --ticks 60 --verify");
    let figure = |name: &str| bench[name].as_f64().unwrap();
    assert!(figure("touching") > 0.5 && figure("frame_bytes") > 100.0, "{bench}");
    assert!(figure("codec_error_m") <= 5e-5 && figure("solver_error_m") < 2e-4, "{bench}");
}

#[test]
fn bad_loads_and_destinations_are_refused_by_name_and_nothing_is_lost() {
    let folder = Folder::new();
    let pull = |keys: &str| format!(r#"[{{"name": "a", "pull": {{{keys}}}}}]"#);
    for (loads, cause) in [
        ("[]".to_owned(), "empty"),
        (r#"[{"name": "a"}, {"name": "a"}]"#.to_owned(), "load 2: the name \"a\" is taken"),
        (
            r#"[{"name": "a", "gravity": [0, 0, 1]}]"#.to_owned(),
            "line 1: unknown key `gravity`: did you mean `gravity_m_s2`?",
        ),
        (r#"[{"name": "a", "gravity_m_s2": [0, 0, -9810]}]"#.to_owned(), "in metres"),
        (pull(r#""at_m": [100, 30, 50], "move_m": [0, 0, 0.01]"#), "at_m is"),
        (pull(r#""at_m": [0.1, 0, 0], "move_m": [0, 0, 10]"#), "move_m is"),
        (pull(r#""at_m": [0.1, 0, 0], "move_m": [0, 0, 0], "radius_m": -1"#), "negative"),
        ("[".repeat(100_000), "loads.json"),
    ] {
        folder.write("loads.json", &loads);
        folder.refuses("solve bar.palpa --loads loads.json -o out.vtu", cause);
    }
    folder.write("loose.toml", SCENE.split("[[anchor]]").next().unwrap());
    folder.json("coarsen loose.toml -o loose.palpa --unknowns 100");
    folder
        .write("loads.json", &pull(r#""at_m": [0.1, 0, 0], "move_m": [0, 0, 0], "radius_m": 10"#));
    folder.refuses("solve loose.palpa --loads loads.json -o out.vtu", "smaller radius");
    folder.refuses("solve bar.palpa --loads loads.json -o bar.palpa", "would be lost");
    folder.refuses("coarsen bar.toml -o bar.toml", "would be lost");
    folder.refuses("coarsen bar.toml -o bar.vtu", "not a model");
    folder.refuses("coarsen bar.toml -o missing/bar.palpa", "folder does not exist");
    folder.refuses("coarsen bar.toml -o bar.palpa --unknowns 5", "at least 12 unknowns");
    folder.refuses("bench bar.toml", "not a Palpa model");
    assert_eq!(folder.call("bench bar.palpa --ticks 0").status.code(), Some(2));
    assert_eq!(folder.json("inspect bar.palpa")["tets"], 14_400);
}

#[test]
fn init_writes_a_scene_that_lacks_only_its_units_and_never_overwrites() {
    let folder = Folder::new();
    fs::create_dir(folder.0.path().join("scenes")).unwrap();
    let draft = folder.json("init bar.vtu -o scenes/a.toml");
    assert!(draft["needs_units"] == true && draft["path"] == "../bar.vtu", "{draft}");
    folder.refuses("coarsen scenes/a.toml -o a.palpa", "`units`");
    folder.refuses("init bar.vtu -o scenes/a.toml --units mm", "this exists");
    folder.refuses("init bar.vtu --units m", "100.0 m long");

    assert_eq!(folder.json("init bar.vtu --units mm")["scene"], "scene.toml");
    assert_eq!(folder.json("coarsen scene.toml -o a.palpa --unknowns 300")["tets"], 14_400);
}

#[test]
fn a_model_carries_its_accuracy_and_a_poor_one_warns() {
    let folder = Folder::new();
    let good = &folder.json("inspect bar.palpa")["accuracy"];
    assert!(good["mean_force_percent"].as_f64().unwrap() < 2.0, "{good}");
    // Its elements are nearly as large as the probe, and that is all that is wrong with it.
    let warning = good["warning"].as_str().unwrap();
    assert!(warning.starts_with("the elements are too coarse") && !warning.contains("poor"));
    assert!(good["mesh_force_percent"].as_f64().unwrap() > 12.0, "{good}");

    let made = folder.call("coarsen bar.toml -o a.palpa --unknowns 200 --method corners");
    assert!(String::from_utf8_lossy(&made.stderr).contains("this model is poor"));
    let poor = folder.json("inspect a.palpa");
    assert!(poor["method"] == "corners" && poor["accuracy"]["warning"].is_string(), "{poor}");

    folder
        .json("coarsen bar.toml -o a.palpa --unknowns 200 --accuracy never --integrator midpoint");
    let skipped = folder.json("inspect a.palpa");
    assert_eq!(
        skipped["accuracy"],
        serde_json::json!({"summary": "not measured, as it was skipped"})
    );
    assert_eq!(skipped["integrator"], "midpoint");
    assert_eq!(folder.call("coarsen bar.toml -o a.palpa --method port").status.code(), Some(2));
}

#[test]
fn a_users_coarse_mesh_gets_tensors_that_export() {
    let folder = Folder::new();
    palpa_formats::write_vtu(
        &folder.0.path().join("cage.vtu"),
        &TetMesh::block([10, 6, 5], 0.01),
        &[],
    )
    .unwrap();
    let scene = |keys: &str| {
        folder.write("cage.toml", &SCENE.replace("[source]", &format!("[source]\n{keys}")))
    };
    let coarsen = "coarsen cage.toml -o a.palpa --method average";
    scene("coarse_mesh = \"cage.vtu\"\ncoarse_mesh_units = \"dm\"");
    folder.refuses(coarsen, "covers only");
    scene("coarse_mesh_units = \"m\"");
    folder.refuses(coarsen, "line 3: there is no `coarse_mesh`");
    scene(r#"coarse_mesh = ".\cage.vtu""#);
    folder.refuses(coarsen, "for the coarse mesh");
    scene("coarse_mesh = \".\\cage.vtu\"\ncoarse_mesh_units = \"m\"");
    assert_eq!(folder.json(coarsen)["unknowns"], 3 * 10 * 7 * 6);

    assert_eq!(folder.json("export a.palpa -o out.vtu")["tensors"], 1800);
    let volume = folder.json("inspect out.vtu")["volume"].as_f64().unwrap();
    assert!((volume - 0.1 * 0.06 * 0.05).abs() < 1e-12);
    folder.refuses("export bar.palpa -o out.vtu", "no coarse tets");
    folder.refuses("export a.palpa -o a.palpa", "would be lost");
}

#[test]
fn reproduce_sets_our_figures_beside_a_papers() {
    let reports = Folder::new().json("reproduce adaptive");
    let (report, error) = (&reports[0], &reports[0]["figures"][0]);
    assert!(reports[1].is_null() && report["differences"][0].is_string(), "{reports}");
    assert!(error["palpa"].as_f64().unwrap() < error["published"].as_f64().unwrap(), "{error}");
}

#[test]
fn compare_ranks_every_method_and_keeps_a_name_as_text() {
    let folder = Folder::new();
    folder.write("named.toml", &format!("name = '<script>x</script>'\n{SCENE}"));
    let report = folder.json("compare named.toml --unknowns 400 --pulls 4 -o page.html");
    let rows = report["methods"].as_array().unwrap();
    let sag = |row: &Value| row["sag_percent"].as_f64().unwrap();
    assert!(rows.len() == 6 && rows[0]["method"] == "ports", "{report}");
    assert!(rows[1..].iter().all(|row| sag(row) > sag(&rows[0]) && row["step_ms"].is_f64()));
    let page = fs::read_to_string(folder.0.path().join("page.html")).unwrap();
    assert!(page.contains("&lt;script&gt;x") && !page.contains("<script"));
    assert_eq!(page.matches("data:image/png").count(), 12);

    let starved = folder.json("compare bar.toml --unknowns 20 --pulls 1 --method modal,ports");
    assert!(starved["methods"][1]["error"].as_str().unwrap().contains("at least 24"), "{starved}");
    folder.refuses("compare bar.toml -o bar.vtu", ".html");
}

#[test]
fn a_press_is_solved_on_the_model_and_the_fine_mesh_and_a_bad_one_is_refused() {
    let folder = Folder::new();
    let path = r#""at_m": [0.03, 0.03, 0.058], "move_m": [0, 0, -0.003]"#;
    let load = |keys: &str| folder.write("loads.json", &format!(r#"[{{"name": "a", {keys}}}]"#));
    load(&format!(r#""press": {{{path}, "radius_m": 0.008}}"#));
    let [coarse, fine] = ["", " --fine"].map(|flag| {
        let rows = folder.json(&format!("solve bar.palpa --loads loads.json -o out.vtu{flag}"));
        rows[0]["force_n"][2].as_f64().unwrap()
    });
    assert!(fine < -0.1 && (coarse / fine - 1.0).abs() < 0.05, "{coarse} N against {fine} N");
    let written = fs::read(folder.0.path().join("out.vtu")).unwrap();
    for array in ["tissue", "a strain", "a stress_pa"] {
        assert!(
            String::from_utf8_lossy(&written).contains(&format!("Name=\"{array}\"")),
            "{array}"
        );
    }
    for (keys, cause) in [
        (format!(r#""press": {{{path}}}"#), "needs a radius_m"),
        (format!(r#""press": {{{path}, "radius_m": 8}}"#), "in metres"),
        (format!(r#""press": {{{path}}}, "pull": {{{path}}}"#), "not both"),
    ] {
        load(&keys);
        folder.refuses("solve bar.palpa --loads loads.json -o out.vtu", cause);
    }
}

#[test]
fn bench_times_an_attempt_that_hides_a_tissue() {
    let folder = Folder::new();
    folder.refuses("bench bar.palpa --ticks 30 --attempt", "no inner tissue");
    let label = |voxel: usize| {
        let is_inner = [1, 16, 256].iter().all(|stride| (5..11).contains(&(voxel / stride % 16)));
        if is_inner { "2 " } else { "1 " }
    };
    let header = "NRRD0004\ntype: uint8\ndimension: 3\nspace: LPS\nsizes: 16 16 16\n\
                  space directions: (4,0,0) (0,4,0) (0,0,4)\nencoding: ascii\n\n";
    folder.write("lump.nrrd", &(header.to_owned() + &(0..4096).map(label).collect::<String>()));
    let scene = r#"source = { path = "lump.nrrd", element_size_m = 0.008 }
        anchor = [{ box_m = [[-1, -1, -1], [1, 1, 0.004]] }]
        tissue = [{ name = "gel", labels = [1], young_pa = 9e3 }, { name = "lump", labels = [2], young_pa = 5e4 }]"#;
    folder.write("lump.toml", scene);
    folder.json("coarsen lump.toml -o lump.palpa --unknowns 300");
    let bench = folder.json("bench lump.palpa --ticks 30 --attempt");
    assert!(bench["stage_ms"]["attempt"]["mean"].as_f64().unwrap() > 0.0, "{bench}");
}

#[test]
fn a_load_and_the_benchmark_can_cut() {
    let folder = Folder::new();
    let notch = "[[[0.032, -1, 0.022], [0.032, 1, 0.022], [0.034, 1, 0.1], [0.034, -1, 0.1]]]";
    let sag = |name: &str, cuts: &str| {
        format!(r#"{{"name": "{name}", "gravity_m_s2": [0, 0, -0.3], "cuts_m": {cuts}}}"#)
    };
    let [whole, coarse, fine] =
        [("[]", ""), (notch, ""), (notch, " --fine")].map(|(cuts, flag)| {
            folder.write("loads.json", &format!("[{}]", sag("a", cuts)));
            let rows = folder.json(&format!("solve bar.palpa --loads loads.json -o out.vtu{flag}"));
            rows[0]["max_displacement_m"].as_f64().unwrap()
        });
    assert!(fine > 1.5 * whole && (coarse / fine - 1.0).abs() < 0.05, "{whole} {coarse} {fine}");
    for (loads, cause) in [
        (format!("[{}, {}]", sag("a", notch), sag("b", "[]")), "load 2 has other cuts_m"),
        (format!("[{}]", sag("a", &notch.replace("0.03", "0.3"))), "cut no tissue"),
        (format!("[{}]", sag("a", &notch.replace("0.03", "3"))), "in metres"),
    ] {
        folder.write("loads.json", &loads);
        folder.refuses("solve bar.palpa --loads loads.json -o out.vtu", cause);
    }
    let bench = folder.json("bench bar.palpa --ticks 90 --cut --verify");
    assert!(bench["codec_error_m"].as_f64().unwrap() <= 5e-5, "{bench}");
}

#[test]
fn bench_sets_a_retraction_against_the_fine_mesh() {
    let bench = Folder::new().json("bench bar.palpa --ticks 45 --retract 0.01 --fine");
    let figure = |name: &str| bench["fine"][name].as_f64().unwrap();
    assert!((1e-3..10.0).contains(&figure("force_error_percent")), "{bench}");
    assert!((1e-3..10.0).contains(&figure("shape_error_percent")), "{bench}");
}
