//! The case builder's routes, on a made-up abdomen.

use palpa_mesh::Vec3;
use serde_json::{Value, json};

use super::drafts::stage;
use super::form::Form;
use super::site::*;
use crate::support::{Response, assert_problem};

const NAMES: [&str; 10] = [
    "liver_segment_2",
    "liver_segment_5",
    "gallbladder",
    "cystic_duct",
    "kidney_right",
    "inferior_vena_cava",
    "hepatic_vein",
    "spleen",
    "vertebrae_L1",
    "cystic_vein",
];
const SIDE: usize = 80;

/// In millimetres. The liver is a ball of 40 round (60, 60, 100).
fn label(at: Vec3) -> u8 {
    let from = |x, y, z| at.metric_distance(&Vec3::new(x, y, z));
    let is_upright = |x: f64, y: f64, radius| (at.x - x).hypot(at.y - y) < radius;
    match () {
        _ if (at.y - 60.0).hypot(at.z - 100.0) < 5.0 && (35.0..85.0).contains(&at.x) => 7,
        _ if from(60.0, 60.0, 100.0) < 40.0 => 1 + u8::from(at.x < 60.0),
        _ if from(45.0, 40.0, 55.0) < 12.0 => 3,
        _ if (at.y - 40.0).hypot(at.z - 53.0) < 2.5 && (55.0..95.0).contains(&at.x) => 4,
        _ if (at.y - 32.0).hypot(at.z - 45.0) < 2.5 && (55.0..95.0).contains(&at.x) => 10,
        _ if from(50.0, 85.0, 50.0) < 17.0 => 5,
        _ if is_upright(75.0, 104.0, 8.0) && at.z > 60.0 => 6,
        _ if from(135.0, 80.0, 100.0) < 16.0 => 8,
        _ if is_upright(90.0, 135.0, 14.0) => 9,
        _ => 0,
    }
}

fn image(kind: &str, voxel: impl Fn(Vec3) -> Vec<u8>) -> Vec<u8> {
    let header = format!(
        "NRRD0004\ntype: {kind}\ndimension: 3\nspace: left-posterior-superior\nsizes: {SIDE} {SIDE} {SIDE}\n\
         space directions: (2,0,0) (0,2,0) (0,0,2)\nspace origin: (0,0,0)\nendian: little\nencoding: raw\n\n"
    );
    let place = |at: usize| {
        Vec3::from([at % SIDE, at / SIDE % SIDE, at / SIDE / SIDE].map(|steps| 2.0 * steps as f64))
    };
    header.bytes().chain((0..SIDE.pow(3)).flat_map(|at| voxel(place(at)))).collect()
}

fn abdomen() -> Form {
    let table: String = NAMES
        .iter()
        .zip(1..)
        .map(|(name, label)| format!("{label} {name} 0 255 255 255\n"))
        .collect();
    Form::default()
        .file("labels.nrrd", image("uint8", |at| vec![label(at)]))
        .file("labels.ctbl", table)
}

fn post(site: &Site, upload: &str, route: &str, body: Value) -> Response {
    site.request("POST", &format!("{upload}/{route}"), &body.to_string())
}

fn case_of(site: &Site, upload: &str, organ: &str) -> Value {
    let response = post(site, upload, "layout", json!({ "organ": organ }));
    assert_eq!(response.status, 200, "{}", response.body);
    response.json()["case"].clone()
}

fn place_of(case: &Value, name: &str) -> usize {
    case["parts"].as_array().unwrap().iter().position(|part| part["name"] == name).unwrap()
}

fn roles(case: &Value) -> Vec<String> {
    let included = case["parts"].as_array().unwrap().iter().filter(|part| part["included"] == true);
    let role = |part: &Value| {
        let body = part["body"].as_str().unwrap_or("a tube");
        let bed = part["bed"].as_str().map_or(String::new(), |bed| format!(" on {bed}"));
        format!(
            "{}: {body}{bed}{}",
            text(&part["name"]),
            if part["fixed"] == true { ", fixed" } else { "" }
        )
    };
    let mut roles = Vec::from_iter(included.map(role));
    roles.sort();
    roles
}

fn tumour(case: &Value, cover_m: f64, young_pa: f64) -> Value {
    json!([{
        "name": "tumour", "site_m": [0.06, 0.02, 0.1], "outward": [0, -1, 0], "cover_m": cover_m,
        "radius_m": 0.01, "young_pa": young_pa, "host": place_of(case, "liver"),
    }])
}

#[test]
fn an_organ_comes_with_its_vessels_neighbours_supports_and_ports() {
    let site = Site::start(&[]);
    let upload = stage(&site, abdomen());
    let all = post(&site, &upload, "layout", json!({})).json();
    assert_eq!(all["organs"], json!(["gallbladder", "kidney right", "liver", "spleen"]));
    assert_eq!(all["shapes"].as_array().unwrap().len(), NAMES.len());
    let liver = case_of(&site, &upload, "liver");
    assert_eq!(
        roles(&liver),
        [
            "gallbladder: gallbladder on liver",
            "hepatic vein: liver",
            "inferior vena cava: liver, fixed",
            "kidney right: kidney right",
            "liver: liver"
        ]
    );
    let volume_ml = liver["parts"][place_of(&liver, "liver")]["volume_ml"].as_f64().unwrap();
    assert!((volume_ml - 264.0).abs() < 5.0, "{volume_ml}");
    assert_problem(&post(&site, &upload, "layout", json!({ "organ": "livre" })), 422, "liver");

    let mut case = case_of(&site, &upload, "gallbladder");
    assert!(roles(&case).contains(&"cystic duct: a tube".to_owned()));
    assert!(!roles(&case).concat().contains("cystic vein"));
    // All come from the feet, and none through the liver.
    for port in case["ports"].as_array().unwrap() {
        let [at, aim] = ["at_m", "aim_m"]
            .map(|key| Vec3::from(serde_json::from_value::<[f64; 3]>(port[key].clone()).unwrap()));
        assert!(at.z < aim.z && (aim - Vec3::new(0.06, 0.06, 0.1)).norm() > 0.04, "{port}");
    }
    case["draft"]["element_size_m"] = json!(0.005);
    let job =
        post(&site, &upload, "job", json!({ "case": case, "accuracy": "never", "unknowns": 900 }));
    let model = site.model_from(&text(&job.json()["id"]));
    assert!(
        site.offered_in(&site.start_session(&model))
            .contains(&"patient-cholecystectomy".to_owned())
    );
    let source = site.get(&format!("{MODELS}/{model}/source")).json();
    assert_eq!(source["form"]["organ"], "gallbladder");
    assert_eq!(
        source["scene"],
        post(&site, "/api/v1", "case-scene", json!({ "case": case })).json()["scene"]
    );
}

#[test]
fn a_shallow_firm_tumour_can_be_felt_and_a_deep_or_soft_one_cannot() {
    let site = Site::start(&[]);
    let upload = stage(&site, abdomen());
    let mut case = case_of(&site, &upload, "liver");
    case["draft"]["element_size_m"] = json!(0.004);
    let mut check = |cover_m, young_pa| {
        case["tumours"] = tumour(&case, cover_m, young_pa);
        post(&site, &upload, "check", json!({ "case": case, "palpate": true })).json()
    };
    let ratio = |check: Value| {
        let [over_n, without_n] =
            ["over_n", "without_n"].map(|key| check["tumours"][0][key].as_f64().unwrap());
        over_n / without_n
    };
    let ratios = [(0.002, 5e4), (0.016, 5e4), (0.002, 6600.0)]
        .map(|(cover_m, pa)| ratio(check(cover_m, pa)));
    assert!(
        ratios[0] > 1.3 && (1.0..1.1).contains(&ratios[1]) && (ratios[2] - 1.0).abs() < 0.01,
        "{ratios:?}"
    );

    case["tumours"] = tumour(&case, 0.0, 5e4);
    case["tumours"][0]["site_m"] = json!([0.1, 0.015, 0.13]);
    let warnings =
        post(&site, &upload, "check", json!({ "case": case })).json()["warnings"].to_string();
    assert!(
        warnings.contains("lies outside the rest of its body") && !warnings.contains("thin"),
        "{warnings}"
    );
}

#[test]
fn an_organ_that_is_left_out_does_not_stay_as_other_tissue() {
    let site = Site::start(&[]);
    let ct = image("int16", |at| {
        if (at - Vec3::repeat(80.0)).amax() < 70.0 { 40_i16 } else { -1000 }.to_le_bytes().into()
    });
    let upload = stage(&site, abdomen().file("ct.nrrd", ct));
    let mut case = post(&site, &upload, "layout", json!({})).json()["case"].clone();
    case["draft"]["element_size_m"] = json!(0.008);
    let tets = |case: &Value| {
        post(&site, &upload, "check", json!({ "case": case })).json()["tets"].as_f64().unwrap()
    };
    let whole = tets(&case);
    for name in ["liver segment 2", "liver segment 5", "hepatic vein"] {
        let place = place_of(&case, name);
        case["parts"][place]["included"] = json!(false);
    }
    // The liver has a tenth of the volume.
    assert!((0.85..0.95).contains(&(tets(&case) / whole)));
}

#[test]
fn no_text_of_a_case_adds_a_key_and_a_faulty_case_is_refused() {
    let site = Site::start(&[]);
    let upload = stage(&site, abdomen());
    let (mut case, odd) = (case_of(&site, &upload, "liver"), "x\"]\n[floor]\n# \\");
    let liver = place_of(&case, "liver");
    case["tumours"] = tumour(&case, 0.0, 5e4);
    let sound = case.clone();
    for key in [
        "/draft/name",
        "/draft/anchor",
        "/tumours/0/name",
        "/ports/0/role",
        &format!("/parts/{liver}/body"),
    ] {
        *case.pointer_mut(key).unwrap() = json!(odd);
    }
    (case["exercises"], case["draft"]["notes"]) = (json!([odd]), json!([odd]));
    let scene =
        text(&post(&site, "/api/v1", "case-scene", json!({ "case": case })).json()["scene"]);
    let keys: toml::Table = toml::from_str(&scene).unwrap();
    assert!(!keys.contains_key("floor") && keys["tissue"][0]["name"].as_str() == Some(odd));

    for (key, value, words) in [
        ("/format", json!(2), "format 2"),
        ("/parts", json!([]), "tissue"),
        ("/scale", json!(0), "scale"),
        ("/tumours/0/radius_m", json!(-1), "radius_m"),
        ("/draft/path", json!("../palpa.db"), "palpa.db"),
    ] {
        let mut case = sound.clone();
        *case.pointer_mut(key).unwrap() = value;
        let refusals =
            ["check", "layout"].map(|route| post(&site, &upload, route, json!({ "case": case })));
        let refusal = refusals.iter().find(|response| response.status != 200).expect(key);
        assert!(refusal.status < 500 && refusal.body.contains(words), "{key}: {}", refusal.body);
        assert!(refusals.iter().all(|response| !response.body.contains("crashed")), "{key}");
    }
}

#[test]
fn a_stored_case_of_format_1_gives_its_scene() {
    let case: Value = serde_json::from_str(include_str!("../../stored/case-form-1.json")).unwrap();
    let site = Site::start(&[]);
    let check = post(&site, &stage(&site, abdomen()), "check", json!({ "case": case })).json();
    assert_eq!(check["has_tumour"], true, "{check}");
}
