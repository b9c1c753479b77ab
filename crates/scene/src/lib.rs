//! From a scene file to a meshed body, and from a user's files to a first scene.

mod anchors;
mod backslashes;
mod ball;
mod bodies;
mod case;
mod coarse_mesh;
mod colour;
mod demo;
mod draft;
mod enrichments;
mod error;
mod explain;
mod fields;
mod file;
mod hollows;
mod keys;
mod layers;
mod mesh_faults;
mod mesh_source;
mod nearby;
mod operative_field;
mod own_files;
mod patches;
mod placement;
mod presets;
mod rigger;
mod scans;
mod selector;
mod settings;
mod strands;
mod surroundings;
mod tissue;
mod units;
mod voxel_source;
mod words;

use std::path::Path;

use palpa_formats::{Access, Contents};
use palpa_mesh::{Body, TetMesh};
use palpa_model::Settings;

pub use case::{Case, Shape};
pub use demo::{DEMOS, Demo, demo_liver};
pub use draft::{Draft, DraftTissue};
pub use error::SceneError;
pub use explain::{toml_problem, unknown_key};
use file::Scene;
pub use presets::{Preset, presets};
pub use selector::Selector;

/// All that a scene gives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loaded {
    /// Meshed, with its materials and anchors.
    pub body: Body,
    /// In metres, if the scene names one.
    pub coarse_mesh: Option<TetMesh>,
    /// For the model that is made of the body.
    pub settings: Settings,
}

/// A body with no coarse mesh, and the default settings.
impl From<Body> for Loaded {
    fn from(body: Body) -> Self {
        Self { body, coarse_mesh: None, settings: Settings::default() }
    }
}

/// The body of [`load_all`].
pub fn load(path: &Path, access: &Access) -> Result<Body, SceneError> {
    Ok(load_all(path, access)?.body)
}

/// The body and the coarse mesh of [`load_all`].
pub fn load_with_coarse_mesh(
    path: &Path,
    access: &Access,
) -> Result<(Body, Option<TetMesh>), SceneError> {
    load_all(path, access).map(|loaded| (loaded.body, loaded.coarse_mesh))
}

/// Reads a scene file and the files that it names, which `access` must allow.
pub fn load_all(path: &Path, access: &Access) -> Result<Loaded, SceneError> {
    load_scene(Scene::read(path, access)?)
}

fn load_scene(scene: Scene) -> Result<Loaded, SceneError> {
    let coarse_mesh = coarse_mesh::read(&scene)?;
    let (tissues, materials) = tissue::read_all(&scene)?;
    let mut settings = settings::read(&scene)?;
    let selectors = selector::read_all(&scene)?;
    let bodies = bodies::Bodies::read(&scene)?;
    let (mut body, strands) = match scene.open_source()? {
        Some((path, Contents::Mesh(file))) => {
            let chosen = (&selectors[..], &bodies);
            (mesh_source::body(&scene, &path, file, chosen, tissues, &materials)?, Vec::new())
        }
        source => voxel_source::body(&scene, source, (&selectors, &bodies), tissues, &materials)?,
    };
    if let Some(doubt) = units::doubt(body.mesh.bounds().size().max()) {
        tracing::warn!("{doubt}");
    }
    let anchors = anchors::add(&scene, &bodies, &mut body)?;
    surroundings::add(&scene, &mut body)?;
    settings.field = operative_field::read(&scene, (&bodies, &body), anchors, strands)?;
    enrichments::add(&scene, &mut body)?;
    settings::extend(&mut settings, &body);
    Ok(Loaded { body, coarse_mesh, settings })
}

/// Adds a scene's rods, shells and finer tets to another body, and takes nothing else from it.
pub fn enrich(path: &Path, access: &Access, body: &mut Body) -> Result<(), SceneError> {
    enrichments::add(&Scene::read(path, access)?, body)
}
