//! A case: the anatomy that was found in a user's files, set up for an operation.

mod contour;
mod kinds;
mod organ;
mod ports;
mod region;
mod write;

use std::path::Path;

use palpa_formats::{Access, Contents};
use serde::{Deserialize, Serialize};

use crate::file::Scene;
use crate::{Draft, DraftTissue, Loaded, SceneError, selector, tissue, voxel_source};
pub use contour::Shape;
use region::Region;

const FORMAT: u32 = 1;
const HELD_SHARE: f64 = 0.1;

/// What the case builder edits, as JSON. [`Case::to_toml`] gives its scene.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    format: Format,
    /// It has no tissues, since those are the `parts`.
    draft: Draft,
    parts: Vec<Part>,
    /// They come before the parts, and so win over them.
    tumours: Vec<Tumour>,
    /// The one that was chosen.
    organ: Option<String>,
    turn_degrees: [f64; 3],
    scale: f64,
    /// How deep the draft's `anchor` reaches into each body.
    held_share: f64,
    painted_m: Vec<[f64; 3]>,
    brush_radius_m: f64,
    /// They count only if the case is laparoscopic.
    ports: Vec<Port>,
    laparoscopic: bool,
    exercises: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Format(u32);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Part {
    #[serde(flatten)]
    tissue: DraftTissue,
    included: bool,
    /// Parts with the same one are welded, and so are all with none.
    body: Option<String>,
    strand: bool,
    /// The body that its own is bound to, in place of being held by a side.
    bed: Option<String>,
    /// The user has changed it, so it outlasts a new survey.
    edited: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Tumour {
    name: String,
    /// The place on the surface that it lies under, and the normal there.
    site_m: [f64; 3],
    outward: [f64; 3],
    /// The tissue over it.
    cover_m: f64,
    radius_m: f64,
    young_pa: f64,
    /// Its place among the parts.
    host: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Port {
    role: String,
    at_m: [f64; 3],
    aim_m: [f64; 3],
}

impl TryFrom<u32> for Format {
    type Error = String;

    fn try_from(format: u32) -> Result<Self, String> {
        let unknown = || format!("the case has format {format}, and this Palpa reads {FORMAT}");
        (format == FORMAT).then_some(Self(format)).ok_or_else(unknown)
    }
}

/// All that was found, as one body.
impl From<Draft> for Case {
    fn from(mut draft: Draft) -> Self {
        let turn_degrees = draft.turn_degrees().unwrap_or_default();
        let part = |tissue| Part {
            tissue,
            included: true,
            body: None,
            strand: false,
            bed: None,
            edited: false,
        };
        let mut parts = Vec::from_iter(std::mem::take(&mut draft.tissues).into_iter().map(part));
        kinds::tidy_names(parts.iter_mut().map(|part| &mut part.tissue.name).collect());
        Self {
            format: Format(FORMAT),
            draft,
            parts,
            tumours: Vec::new(),
            organ: None,
            turn_degrees,
            scale: 1.0,
            held_share: HELD_SHARE,
            painted_m: Vec::new(),
            brush_radius_m: 0.012,
            ports: Vec::new(),
            laparoscopic: false,
            exercises: Vec::new(),
        }
    }
}

impl Case {
    /// Adds what the user should know, unless it says so already.
    pub fn note(&mut self, note: String) {
        if !self.draft.notes.contains(&note) {
            self.draft.notes.push(note);
        }
    }

    /// Whether its files carry no units, and none have been given.
    pub fn lacks_units(&self) -> bool {
        self.draft.needs_units && self.draft.units.is_none()
    }

    /// Those that [`Case::lay_out`] can choose.
    pub fn organs(&self) -> Vec<String> {
        if self.is_meshed() { Vec::new() } else { organ::choices(&self.parts) }
    }

    /// Each part's shape, whether it is included or not. With an organ, the case first becomes that
    /// organ with its vessels and its neighbours. Files are named from the current folder.
    pub fn lay_out(
        &mut self,
        organ: Option<&str>,
        access: &Access,
    ) -> Result<Vec<Shape>, SceneError> {
        let focus = organ.map(|name| self.gather(name)).transpose()?;
        let scene = parse(&self.all_parts_toml(), access)?;
        tissue::read_all(&scene)?;
        let (shapes, regions) = match scene.open_source()? {
            Some((_, Contents::Mesh(_))) => {
                (Shape::of_tissues(&crate::load_scene(scene)?.body), Vec::new())
            }
            source => {
                let images = voxel_source::apart(&scene, source, &selector::read_all(&scene)?)?;
                let regions = Region::of_each(images, self.parts.len());
                (Shape::of_regions(&regions), regions)
            }
        };
        if let Some(focus) = focus {
            self.arrange(focus, &regions, &shapes);
        }
        if focus.is_some() || self.ports.is_empty() {
            self.ports = ports::suggest(self, focus, &regions, &shapes);
        }
        Ok(shapes)
    }

    /// As [`crate::load_all`] would load its scene from the current folder.
    pub fn load(&self, access: &Access) -> Result<Loaded, SceneError> {
        crate::load_scene(parse(&self.to_toml(), access)?)
    }

    /// Whether a tissue is named as a tumour or a cyst is.
    pub fn is_tumour(name: &str) -> bool {
        kinds::Kind::of(name) == kinds::Kind::Tumour
    }

    /// Whether its files are a volume mesh, which is used as it is.
    pub fn is_meshed(&self) -> bool {
        let draft = &self.draft;
        draft.needs_units
            && draft.path.is_some()
            && self.parts.iter().all(|part| part.tissue.selector.files().is_empty())
    }
}

fn parse(text: &str, access: &Access) -> Result<Scene, SceneError> {
    Scene::parse(Path::new("case.toml"), text, access)
}
