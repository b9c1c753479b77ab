//! From scene files to bodies, and from users' files to drafts.

mod atlases;
mod balls;
mod demo;
mod draft_kinds;
mod drafts;
mod enrichments;
mod field;
mod images;
mod materials;
mod meshes;
mod operations;
mod placement;
mod samples;
mod settings;
mod surfaces;

use palpa_formats::Access;
use palpa_mesh::Body;
use palpa_scene::SceneError;
use tempfile::TempDir;

fn folder_of(files: &[(&str, impl AsRef<[u8]>)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

fn load_in(folder: &TempDir, scene: &str) -> Result<Body, SceneError> {
    let path = folder.path().join("scene.toml");
    std::fs::write(&path, scene).unwrap();
    palpa_scene::load(&path, &Access::within(folder.path()))
}

/// Loads a scene from a folder that also holds `files`.
fn load(scene: &str, files: &[(&str, impl AsRef<[u8]>)]) -> Result<Body, SceneError> {
    load_in(&folder_of(files), scene)
}

fn volume_ml(body: &Body, tissue: &str) -> f64 {
    let tets = (0..body.mesh.tets.len()).filter(|&tet| body.tissue_of(tet).name == tissue);
    tets.map(|tet| body.mesh.volume(tet) * 1e6).sum()
}

/// To a tenth, since tissues step from tet to tet.
#[track_caller]
fn assert_volume(ml: f64, outer_radius_mm: f64, inner_radius_mm: f64) {
    let expected = 4.18879e-3 * (outer_radius_mm.powi(3) - inner_radius_mm.powi(3));
    assert!((ml / expected - 1.0).abs() < 0.1, "{ml} ml, not {expected}");
}

#[track_caller]
fn assert_refused<T>(result: Result<T, SceneError>, cause: &str) {
    let message = result.map(|_| ()).expect_err(cause).to_string();
    assert!(message.contains(cause), "{message}");
}
