//! The part of a glTF 2.0 document that places triangles.

use serde::Deserialize;

use crate::error::{Problem, quoted, refuse};

/// Counted by their commas, before any takes memory.
const MAX_JSON_VALUES: usize = 2_000_000;
/// How the names of the extensions start that change only looks, or that are understood.
const HARMLESS: [&str; 6] = [
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "KHR_techniques_",
    "KHR_mesh_quantization",
];

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Document {
    pub scene: Option<usize>,
    pub scenes: Vec<Scene>,
    pub nodes: Vec<Node>,
    pub meshes: Vec<Mesh>,
    pub accessors: Vec<Accessor>,
    pub buffer_views: Vec<View>,
    pub buffers: Vec<Buffer>,
}

/// What says whether the rest can be understood.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Demands {
    asset: Asset,
    #[serde(default)]
    extensions_required: Vec<String>,
    #[serde(default)]
    extensions_used: Vec<String>,
}

#[derive(Deserialize)]
struct Asset {
    version: String,
}

#[derive(Deserialize)]
pub struct Scene {
    #[serde(default)]
    pub nodes: Vec<usize>,
}

#[derive(Deserialize)]
pub struct Node {
    pub name: Option<String>,
    #[serde(default)]
    pub children: Vec<usize>,
    pub mesh: Option<usize>,
    pub skin: Option<usize>,
    pub weights: Option<Vec<f64>>,
    pub matrix: Option<Box<[f64; 16]>>,
    pub translation: Option<Box<[f64; 3]>>,
    pub rotation: Option<Box<[f64; 4]>>,
    pub scale: Option<Box<[f64; 3]>>,
}

#[derive(Deserialize)]
pub struct Mesh {
    pub name: Option<String>,
    pub primitives: Vec<Primitive>,
    #[serde(default)]
    pub weights: Vec<f64>,
}

#[derive(Deserialize)]
pub struct Primitive {
    pub attributes: Attributes,
    pub indices: Option<usize>,
    pub mode: Option<u32>,
    #[serde(default)]
    pub targets: Vec<Attributes>,
}

#[derive(Deserialize)]
pub struct Attributes {
    #[serde(rename = "POSITION")]
    pub position: Option<usize>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Accessor {
    pub buffer_view: Option<usize>,
    #[serde(default)]
    pub byte_offset: usize,
    pub component_type: u32,
    #[serde(default)]
    pub normalized: bool,
    pub count: usize,
    #[serde(rename = "type")]
    pub shape: String,
    pub sparse: Option<Sparse>,
}

#[derive(Deserialize)]
pub struct Sparse {
    pub count: usize,
    pub indices: SparsePart,
    pub values: SparsePart,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SparsePart {
    pub buffer_view: usize,
    #[serde(default)]
    pub byte_offset: usize,
    /// Only of the indices.
    #[serde(default)]
    pub component_type: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct View {
    pub buffer: usize,
    #[serde(default)]
    pub byte_offset: usize,
    pub byte_length: usize,
    pub byte_stride: Option<usize>,
}

#[derive(Deserialize)]
pub struct Buffer {
    pub uri: Option<String>,
}

impl Document {
    pub fn parse(json: &[u8]) -> Result<Self, Problem> {
        if json.iter().filter(|&&byte| byte == b',').count() > MAX_JSON_VALUES {
            refuse!("its JSON passes the limit of {MAX_JSON_VALUES} values: export fewer objects");
        }
        serde_json::from_slice::<Demands>(json).map_err(Problem::damaged)?.check()?;
        serde_json::from_slice(json).map_err(Problem::damaged)
    }
}

impl Demands {
    fn check(&self) -> Result<(), Problem> {
        if self.asset.version.split('.').next() != Some("2") {
            refuse!("it is glTF {}: export it as glTF 2.0", quoted(&self.asset.version));
        }
        // A reader may skip this one, and would then show one copy in the wrong place.
        let copies = self.extensions_used.iter().filter(|name| *name == "EXT_mesh_gpu_instancing");
        let mut needed = self.extensions_required.iter().chain(copies);
        match needed.find(|name| !HARMLESS.iter().any(|start| name.starts_with(start))) {
            Some(name) if name.ends_with("_compression") => refuse!(
                "its meshes are compressed with {}: export it without compression",
                if name.contains("draco") { "Draco" } else { "meshopt" }
            ),
            Some(name) => refuse!("it needs the extension {}: export it without", quoted(name)),
            None => Ok(()),
        }
    }
}

/// The entry of one of the document's lists that another refers to.
pub fn entry<'a, T>(list: &'a [T], index: usize, kind: &str) -> Result<&'a T, Problem> {
    list.get(index).ok_or_else(|| Problem::damaged(format_args!("there is no {kind} {index}")))
}
