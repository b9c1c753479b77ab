//! What the case builder asks about a staged upload. A child answers each.

use palpa_scene::Case;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::palpation::Palpation;

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LayoutWish {
    /// An earlier answer's, edited. Without it, the files are surveyed.
    #[schema(value_type = Option<Object>)]
    pub case: Option<Box<Case>>,
    /// For that survey.
    #[schema(example = "mm")]
    pub units: Option<String>,
    /// One of an earlier answer's `organs`, which the case is then made round.
    #[schema(example = "liver")]
    pub organ: Option<String>,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct Layout {
    #[schema(value_type = Object)]
    pub case: Box<Case>,
    pub organs: Vec<String>,
    /// Whether the files are a volume mesh, which is used as it is.
    pub meshed: bool,
    /// One for each of the case's parts. There are none while it lacks units.
    pub shapes: Vec<PartShape>,
}

/// Both are little-endian, in base64.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct PartShape {
    /// Three 32-bit floats each.
    pub points_m: String,
    /// Three 32-bit numbers of points each.
    pub triangles: String,
}

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CheckWish {
    /// A layout's, edited.
    #[schema(value_type = Object)]
    pub case: Box<Case>,
    /// Also feel for its tumours, which takes as long as building it twice.
    #[serde(default)]
    pub palpate: bool,
}

#[derive(Serialize, Deserialize, ToSchema)]
pub struct CaseCheck {
    pub tets: usize,
    pub warnings: Vec<String>,
    pub has_tumour: bool,
    pub tumours: Vec<Palpation>,
}
