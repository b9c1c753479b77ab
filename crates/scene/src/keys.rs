//! The scene file's keys.

use serde::Deserialize;
use toml::Spanned;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keys {
    #[serde(rename = "format")]
    _format: Option<u32>,
    pub name: Option<Spanned<String>>,
    pub exercises: Option<Spanned<Vec<String>>>,
    #[serde(default = "absent")]
    pub source: Spanned<SourceKeys>,
    #[serde(default = "absent")]
    pub tissue: Spanned<Vec<Spanned<TissueKeys>>>,
    #[serde(default)]
    pub rod: Vec<Spanned<EnrichmentKeys>>,
    #[serde(default)]
    pub shell: Vec<Spanned<EnrichmentKeys>>,
    #[serde(default)]
    pub finer: Vec<Spanned<EnrichmentKeys>>,
    #[serde(default)]
    pub anchor: Vec<Spanned<AnchorKeys>>,
    #[serde(default)]
    pub ligament: Vec<Spanned<LigamentKeys>>,
    #[serde(default)]
    pub adhesion: Vec<Spanned<AdhesionKeys>>,
    #[serde(default)]
    pub port: Vec<Spanned<PortKeys>>,
    #[serde(default)]
    pub contact: ContactKeys,
    pub down: Option<Spanned<Vec<f64>>>,
    pub gravity_m_s2: Option<Spanned<Vec<f64>>>,
    pub floor: Option<Spanned<FloorKeys>>,
    #[serde(default)]
    pub tools: ToolKeys,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [source] table")]
pub struct SourceKeys {
    pub path: Option<Spanned<String>>,
    pub element_size_m: Option<Spanned<f64>>,
    pub scan: Option<Spanned<String>>,
    pub units: Option<Spanned<String>>,
    pub turn_degrees: Option<Spanned<Vec<f64>>>,
    pub scale: Option<Spanned<f64>>,
    pub region_field: Option<Spanned<String>>,
    pub coarse_mesh: Option<Spanned<String>>,
    pub coarse_mesh_units: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[tissue]] table")]
pub struct TissueKeys {
    pub name: Spanned<String>,
    pub labels: Option<Spanned<Vec<i64>>>,
    pub regions: Option<Spanned<Names>>,
    pub mask: Option<Spanned<Names>>,
    pub surface: Option<Spanned<Names>>,
    pub hounsfield: Option<Spanned<Vec<f64>>>,
    pub ball: Option<Spanned<BallKeys>>,
    #[serde(default)]
    pub omit: bool,
    pub preset: Option<Spanned<String>>,
    pub young_pa: Option<Spanned<f64>>,
    pub poisson: Option<Spanned<f64>>,
    pub density_kg_m3: Option<Spanned<f64>>,
    pub stiffness_pa: Option<Spanned<Vec<Spanned<Vec<f64>>>>>,
    pub young_field: Option<Spanned<String>>,
    pub young_field_units: Option<Spanned<String>>,
    pub poisson_field: Option<Spanned<String>>,
    pub density_field: Option<Spanned<String>>,
    pub law: Option<Spanned<String>>,
    pub stiffening: Option<Spanned<f64>>,
    pub retardation_s: Option<Spanned<f64>>,
    #[serde(default)]
    pub fixed: bool,
    pub body: Option<Spanned<String>>,
    pub fill: Option<Spanned<bool>>,
    pub strand: Option<Spanned<bool>>,
    #[serde(alias = "color")]
    pub colour: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a ball, as in { centre_m = [0, 0, 0], radius_m = 0.01 }")]
pub struct BallKeys {
    #[serde(alias = "center_m")]
    pub centre_m: Spanned<Vec<f64>>,
    pub radius_m: Spanned<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[rod]], [[shell]] or [[finer]] table")]
pub struct EnrichmentKeys {
    pub name: Spanned<String>,
    pub points_m: Option<Vec<Spanned<Vec<f64>>>>,
    #[serde(alias = "center_m")]
    pub centre_m: Option<Spanned<Vec<f64>>>,
    pub radius_m: Option<Spanned<f64>>,
    pub thickness_m: Option<Spanned<f64>>,
    pub surface: Option<Spanned<String>>,
    pub units: Option<Spanned<String>>,
    pub nodes: Option<Spanned<usize>>,
    pub young_pa: Option<Spanned<f64>>,
    pub poisson: Option<Spanned<f64>>,
    pub density_kg_m3: Option<Spanned<f64>>,
    #[serde(alias = "color")]
    pub colour: Option<Spanned<String>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an [[anchor]] table")]
pub struct AnchorKeys {
    pub box_m: Option<Spanned<Vec<Spanned<Vec<f64>>>>>,
    pub points_m: Option<Spanned<Vec<Spanned<Vec<f64>>>>>,
    pub side: Option<Spanned<String>>,
    pub share: Option<Spanned<f64>>,
    pub labels: Option<Spanned<Vec<i64>>>,
    pub surface: Option<Spanned<String>>,
    pub units: Option<Spanned<String>>,
    pub within_m: Option<Spanned<f64>>,
    pub body: Option<Spanned<String>>,
    pub stiffness_n_m: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[ligament]] table")]
pub struct LigamentKeys {
    pub name: Spanned<String>,
    pub body: Option<Spanned<String>>,
    pub from_m: Spanned<Vec<Spanned<Vec<f64>>>>,
    pub to_body: Option<Spanned<String>>,
    pub to_m: Spanned<Vec<Spanned<Vec<f64>>>>,
    pub stiffness_n_m: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an [[adhesion]] table")]
pub struct AdhesionKeys {
    pub name: Spanned<String>,
    pub body: Spanned<String>,
    pub to_body: Spanned<String>,
    pub within_m: Option<Spanned<f64>>,
    pub strength_pa: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[port]] table")]
pub struct PortKeys {
    pub role: Spanned<String>,
    pub at_m: Spanned<Vec<f64>>,
    pub aim_m: Option<Spanned<Vec<f64>>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [contact] table")]
pub struct ContactKeys {
    pub friction: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [floor] table")]
pub struct FloorKeys {
    pub normal: Option<Spanned<Vec<f64>>>,
    pub height_m: Option<Spanned<f64>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [tools] table")]
pub struct ToolKeys {
    pub force_cap_n: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected text in quotes, or a list of such")]
pub enum Names {
    One(String),
    Several(Vec<String>),
}

impl Names {
    pub fn to_vec(&self) -> Vec<String> {
        match self {
            Self::One(name) => vec![name.clone()],
            Self::Several(names) => names.clone(),
        }
    }
}

fn absent<T: Default>() -> Spanned<T> {
    Spanned::new(0..0, T::default())
}
