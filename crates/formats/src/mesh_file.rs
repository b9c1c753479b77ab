use palpa_mesh::TetMesh;

use crate::error::quoted;

/// The most nodes, cells or tets in a mesh file.
pub(crate) const MAX_ELEMENTS: usize = 10_000_000;
/// The most values in one array, and in all the arrays and sets that are kept.
pub(crate) const MAX_VALUES: usize = 10 * MAX_ELEMENTS;
/// The most arrays and sets.
pub(crate) const MAX_ARRAYS: usize = 10_000;
pub(crate) const MAX_FILE_BYTES: u64 = 1 << 30;

/// A file's volume cells as positive tets, in the file's own units and node order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MeshFile {
    /// Cells of other shapes are split into tets.
    pub mesh: TetMesh,
    /// Those that hold one whole number for each cell.
    pub cell_arrays: Vec<CellArray>,
    /// Which of those holds the format's own labels, such as Gmsh's physical tags.
    pub own_labels: Option<String>,
    /// The sets of cells that the file names.
    pub regions: Vec<Region>,
    /// Every array of one number for each cell, whole or not, as one for each tet.
    pub cell_fields: Vec<Field>,
    /// Every array of one number for each node.
    pub point_fields: Vec<Field>,
}

/// A named set of tets, which may overlap another. It is not empty, and its name is unique.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// As the file gives it.
    pub name: String,
    /// In rising order.
    pub tets: Vec<u32>,
}

/// A named array of one number for each tet, or for each node.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// As the file gives it.
    pub name: String,
    /// Not always finite: NaN where the file gives no value.
    pub values: Vec<f64>,
}

/// A named array of whole numbers, which may be the cells' labels.
#[derive(Clone, Debug, PartialEq)]
pub struct CellArray {
    /// As the file gives it.
    pub name: String,
    /// False for whole numbers stored as floats, which are labels only when asked for by name.
    pub is_integer: bool,
    /// One for each tet.
    pub values: Vec<i64>,
}

/// Why a mesh's labels cannot be chosen.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum LabelError {
    /// The array that was asked for is not there.
    #[error("the mesh has no cell array of whole numbers named {name:?}; it has {choices}")]
    Missing {
        /// What was asked for.
        name: String,
        /// Those that there are, as text.
        choices: String,
    },
    /// None was named, and several would do.
    #[error("the mesh has several integer cell arrays: {choices}")]
    Ambiguous {
        /// Their names, as text.
        choices: String,
    },
}

impl MeshFile {
    /// The cell array `name`, or else the format's own labels, or else the only integer array.
    pub fn labels(&self, name: Option<&str>) -> Result<Option<&CellArray>, LabelError> {
        let name = name.or(self.own_labels.as_deref());
        let candidates: Vec<_> = (self.cell_arrays.iter())
            .filter(|array| name.map_or(array.is_integer, |name| array.name == name))
            .collect();
        match (name, &candidates[..]) {
            (Some(name), []) => Err(LabelError::Missing {
                name: name.to_owned(),
                choices: names(&self.cell_arrays),
            }),
            (_, [] | [_]) => Ok(candidates.first().copied()),
            _ => Err(LabelError::Ambiguous { choices: names(candidates) }),
        }
    }
}

fn names<'a>(arrays: impl IntoIterator<Item = &'a CellArray>) -> String {
    let names: Vec<_> = arrays.into_iter().map(|array| quoted(&array.name)).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}
