//! Anatomy as atlases draw it in glTF: organs of patches, marks on them, and ducts as thin walls.

use std::f64::consts::{PI, TAU};

use base64::Engine;
use palpa_formats::Access;
use palpa_mesh::Vec3;

use crate::drafts::{summary, survey};
use crate::{assert_volume, folder_of, volume_ml};

/// Turns a line of (radius, height) in millimetres about y. It faces outwards where it rises.
fn lathe(line: impl IntoIterator<Item = (f64, f64)>, x_mm: f64) -> Vec<Vec3> {
    let point = |(radius, y): (f64, f64), step: u32| {
        let (sin, cos) = (TAU * f64::from(step % 24) / 24.0).sin_cos();
        Vec3::new(x_mm + radius * sin, y, radius * cos) / 1e3
    };
    let quad = |&[low, high]: &[_; 2], at| {
        [(low, at), (low, at + 1), (high, at + 1), (low, at), (high, at + 1), (high, at)]
    };
    let line = Vec::from_iter(line);
    let corners = line.array_windows().flat_map(|ends| (0..24).flat_map(move |at| quad(ends, at)));
    corners.map(|(place, step)| point(place, step)).collect()
}

/// A belt of a ball, in sixteenths of the way from its bottom to its top.
fn belt(radius: f64, from: u32, to: u32) -> Vec<Vec3> {
    let angles = (from..=to).map(|step| PI * f64::from(step) / 16.0);
    lathe(angles.map(|angle| (radius * angle.sin(), -radius * angle.cos())), 0.0)
}

/// Beside the ball, open at both ends, and with a wall of a twentieth of a millimetre.
fn duct(radius: f64) -> Vec<Vec3> {
    let lumen = radius - 0.05;
    let line = [(radius, -20.0), (radius, 20.0), (lumen, 20.0), (lumen, -20.0), (radius, -20.0)];
    lathe(line, 40.3).into_iter().map(|at| at + Vec3::new(0.1, 0.0, 0.2) * at.y).collect()
}

fn gltf(objects: &[(&str, Vec<Vec3>)]) -> String {
    let list = |entry: &dyn Fn(usize, &str, &[Vec3]) -> String| {
        Vec::from_iter(objects.iter().enumerate().map(|(at, own)| entry(at, own.0, &own.1)))
            .join(",")
    };
    let buffer = |points: &[Vec3]| {
        let bytes = points.iter().flatten().flat_map(|&metres| (metres as f32).to_le_bytes());
        base64::engine::general_purpose::STANDARD.encode(Vec::from_iter(bytes))
    };
    let lists = [
        ("nodes", list(&|at, name, _| format!("{{'name':'{name}','mesh':{at}}}"))),
        (
            "meshes",
            list(&|at, _, _| format!("{{'primitives':[{{'attributes':{{'POSITION':{at}}}}}]}}")),
        ),
        (
            "accessors",
            list(&|at, _, own| {
                format!(
                    "{{'bufferView':{at},'componentType':5126,'type':'VEC3','count':{}}}",
                    own.len()
                )
            }),
        ),
        (
            "bufferViews",
            list(&|at, _, own| format!("{{'buffer':{at},'byteLength':{}}}", 12 * own.len())),
        ),
        ("buffers", list(&|_, _, own| format!("{{'uri':'data:;base64,{}'}}", buffer(own)))),
    ];
    let lists = String::from_iter(lists.map(|(key, entries)| format!(",'{key}':[{entries}]")));
    format!("{{'asset':{{'version':'2.0'}}{lists}}}").replace('\'', "\"")
}

fn atlas(duct_radius: f64) -> [(&'static str, String); 1] {
    let objects = [
        ("liver", belt(30.0, 0, 10)),
        ("bare_area", belt(30.0, 10, 16)),
        ("segment_1", belt(30.1, 0, 5)),
        ("segment_2", belt(30.1, 5, 9)),
        ("segment_3", belt(30.1, 9, 16)),
        ("impression", belt(30.2, 0, 3)),
        ("bile_duct", duct(duct_radius)),
    ];
    [("atlas.gltf", gltf(&objects))]
}

#[test]
fn a_draft_joins_patches_fills_a_thin_wall_and_names_what_it_leaves_out() {
    let draft = survey(&folder_of(&atlas(3.0)), None).unwrap();
    assert_eq!(summary(&draft), ["bile duct: soft tissue", "liver: liver"]);
    assert!((draft.tissues[0].volume_ml.unwrap() / (PI * 9.0 * 0.04) - 1.0).abs() < 0.1);
    assert_volume(draft.tissues[1].volume_ml.unwrap(), 30.0, 0.0);
    assert!(draft.notes[0].contains("nothing: \"impression\""), "{:?}", draft.notes);
    assert!(draft.notes[1].contains("same solid: \"segment_3\""), "{:?}", draft.notes);
    assert!(draft.to_toml().contains("turn_degrees = [90.0, 0.0, 0.0]"));
}

#[test]
fn an_object_anchors_its_organ_and_a_duct_finer_than_the_voxels_is_one_strand() {
    let scene = "[source]\nunits = 'm'\nturn_degrees = [90, 0, 0]\nelement_size_m = 0.006\n\
        [[tissue]]\nname = 'duct'\nsurface = 'atlas.gltf#bile_duct'\nstrand = true\nyoung_pa = 1e5\n\
        [[tissue]]\nname = 'liver'\nsurface = ['atlas.gltf#liver', 'atlas.gltf#bare_area']\nyoung_pa = 6e3\n\
        [[anchor]]\nsurface = 'atlas.gltf#bare_area'\nwithin_m = 0.002\n";
    let folder = folder_of(&[&atlas(0.4)[..], &[("a.toml", scene.to_owned())]].concat());
    let loaded = palpa_scene::load_all(&folder.path().join("a.toml"), &Access::anywhere()).unwrap();
    let body = &loaded.body;
    assert_volume(volume_ml(body, "liver"), 30.0, 0.0);
    let held = body.mesh.nodes.iter().zip(&body.fixed).filter(|node| *node.1);
    let lowest = held.map(|node| node.0.z).fold(f64::MAX, f64::min);
    assert!((0.009..0.014).contains(&lowest), "{lowest}");
    let duct = &loaded.settings.field.strands[0];
    assert_eq!(duct.segments.len() + 1, duct.nodes.len());
    let heights = [-0.015, 0.015].map(|z| duct.nodes.iter().any(|node| node.rest_m.z / z > 1.0));
    assert_eq!(heights, [true; 2]);
}
