//! What glTF allows, and common writers seldom write.

use base64::Engine;
use palpa_formats::{Access, Contents, SurfaceFile, read_objects};
use palpa_mesh::{Bounds, Vec3};
use serde_json::{Value, json};

use crate::{assert_refused, read, saved};

/// A tetrahedron's corners with a spare word after each, its faces, and a sparse corner.
fn buffer() -> Vec<u8> {
    let points = [0_f32, 0., 0., 9., 1., 0., 0., 9., 0., 2., 0., 9., 0., 0., 3., 9., 0., 0., 6.];
    let indices = [0, 2, 1, 0, 1, 3, 0, 3, 2, 1, 2, 3, 0, 2, 1, 3, 0, 2, 3, 0, 1, 2, 0];
    points.into_iter().flat_map(f32::to_le_bytes).chain(indices).collect()
}

/// The tetrahedron has a volume of 1.
fn document() -> Value {
    let data = base64::engine::general_purpose::STANDARD.encode(buffer());
    let indices = |offset: usize, count: usize| json!({"bufferView": 1, "byteOffset": offset, "componentType": 5121, "count": count, "type": "SCALAR"});
    json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"name": "tip", "primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3"},
            indices(0, 12), indices(12, 6), indices(18, 5), indices(0, 3),
            {"componentType": 5126, "count": 4, "type": "VEC3", "sparse": sparse()},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 64, "byteStride": 16},
            {"buffer": 0, "byteOffset": 76, "byteLength": 23},
            {"buffer": 0, "byteOffset": 64, "byteLength": 12},
        ],
        "buffers": [{"byteLength": 99, "uri": format!("data:application/octet-stream;base64,{data}")}],
    })
}

/// Gives the last corner the value (0, 0, 6).
fn sparse() -> Value {
    json!({"count": 1, "indices": {"bufferView": 1, "byteOffset": 5, "componentType": 5121}, "values": {"bufferView": 2}})
}

fn edited(edit: impl FnOnce(&mut Value)) -> String {
    let mut document = document();
    edit(&mut document);
    document.to_string()
}

fn surface(edit: impl FnOnce(&mut Value)) -> SurfaceFile {
    let Contents::Surface(file) = read("a.gltf", edited(edit)).unwrap() else { panic!() };
    file
}

/// Negative if it faces inwards.
fn volume(file: &SurfaceFile) -> f64 {
    let corners = file.triangles.iter().map(|own| own.map(|at| file.points[at as usize]));
    (corners.map(|[a, b, c]| a.cross(&b).dot(&c) / 6.0).sum::<f64>() * 1e6).round() / 1e6
}

#[test]
fn strips_and_fans_face_outwards_and_lines_are_skipped() {
    let primitive = |mode, at| json!({"attributes": {"POSITION": 0}, "indices": at, "mode": mode});
    for primitives in
        [json!([primitive(5, 2)]), json!([primitive(6, 3), primitive(4, 4), primitive(1, 1)])]
    {
        let file = surface(|all| {
            all["meshes"][0]["primitives"] = primitives;
            all["nodes"][0]["translation"] = json!([5, 6, 7]);
        });
        assert_eq!((file.triangles.len(), volume(&file)), (4, 1.0));
    }
}

#[test]
fn a_node_is_scaled_then_turned_then_shifted_within_its_parent() {
    let half = 0.5_f64.sqrt();
    let file = surface(|all| {
        all["nodes"] = json!([
            {"children": [1], "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 2, 0, 10, 0, 0, 1]},
            {"mesh": 0, "scale": [-3, 1, 1], "rotation": [0, 0, half, half], "translation": [0, 0, 1]},
            {"mesh": 0, "name": "in no scene"},
        ]);
    });
    let Bounds { min, max } = Bounds::around(file.points.iter().copied());
    assert!(
        (min - Vec3::new(8.0, -3.0, 2.0)).norm() + (max - Vec3::new(10.0, 0.0, 8.0)).norm() < 1e-9
    );
    assert_eq!(volume(&file), 6.0);
}

#[test]
fn sparse_values_morph_targets_and_fractions_move_the_points() {
    assert_eq!(volume(&surface(|all| all["accessors"][0]["sparse"] = sparse())), 2.0);
    let morphed = surface(|all| {
        all["meshes"][0]["primitives"][0]["targets"] = json!([{"POSITION": 5}]);
        all["meshes"][0]["weights"] = json!([0.25]);
    });
    assert_eq!(volume(&morphed), 1.5);
    let quantized = surface(|all| {
        all["extensionsRequired"] = json!(["KHR_mesh_quantization"]);
        all["accessors"][0] = json!({"bufferView": 1, "componentType": 5121, "normalized": true, "count": 4, "type": "VEC3"});
    });
    assert_eq!(quantized.points[0], Vec3::new(0.0, 2.0, 1.0) / 255.0);
}

#[test]
fn each_node_is_an_object_even_a_flat_patch() {
    let (_folder, path) = saved(
        "a.gltf",
        edited(|all| {
            let base = json!({"primitives": [{"attributes": {"POSITION": 0}, "indices": 4}]});
            all["meshes"].as_array_mut().unwrap().push(base);
            all["scenes"] = json!([]);
            all["nodes"] =
                json!([{"mesh": 0}, {"name": "a/b", "children": [2]}, {"mesh": 1}, {"mesh": 1}]);
        }),
    );
    let objects = read_objects(&path, &Access::anywhere()).unwrap();
    let found = objects.iter().map(|(name, own)| (name.as_str(), own.triangles.len()));
    assert_eq!(Vec::from_iter(found), [("a b", 1), ("node 3", 1), ("tip", 4)]);
}

#[test]
fn a_buffer_is_read_from_beside_the_file_and_from_nowhere_else() {
    let (folder, _) = saved("my data.bin", buffer());
    std::fs::create_dir(folder.path().join("inner")).unwrap();
    let read = |inner: &str, uri: &str| {
        let path = folder.path().join(inner).join("a.gltf");
        std::fs::write(&path, edited(|all| all["buffers"][0]["uri"] = uri.into())).unwrap();
        palpa_formats::read(&path, &Access::within(folder.path().join(inner)))
            .map_err(|e| e.problem)
    };
    assert_eq!(read("", "my%20data.bin"), Ok(Contents::Surface(surface(|_| {}))));
    for (uri, cause) in [
        ("../my data.bin", "outside the folder"),
        ("%2E%2E%2Fmy data.bin", "outside the folder"),
        ("my data.bin", "which is missing"),
        ("scheme://data.bin", "fetches nothing"),
    ] {
        assert!(read("inner", uri).unwrap_err().contains(cause), "{uri}");
    }
}

#[test]
fn what_cannot_be_read_rightly_is_refused() {
    let many = Value::from_iter((0..4000).map(|_| json!({"mesh": 0})));
    let crowd = edited(|all| {
        (all["nodes"], all["scenes"], all["accessors"][1]["count"]) =
            (many, json!([]), json!(9000));
    });
    let needing = |name: &str| edited(|all| all["extensionsRequired"] = json!([name]));
    for (text, cause) in [
        (needing("KHR_draco_mesh_compression"), "compressed with Draco"),
        (needing("EXT_meshopt_compression"), "compressed with meshopt"),
        (needing("ACME_lattices"), "ACME_lattices"),
        (edited(|all| all["asset"]["version"] = json!("1.0")), "as glTF 2.0"),
        (edited(|all| all["nodes"][0]["skin"] = json!(0)), "a skeleton poses"),
        (edited(|all| all["nodes"][0]["children"] = json!([0])), "in the tree twice"),
        (edited(|all| all["accessors"][0]["count"] = json!(3)), "there is no vertex 3"),
        (edited(|all| all["accessors"][0]["count"] = json!(5)), "does not fit"),
        (crowd, "limit of 10000000 triangles"),
        (format!("[{}0]", "0,".repeat(2_000_001)), "limit of 2000000 values"),
    ] {
        assert_refused("a.gltf", text, cause);
    }
}
