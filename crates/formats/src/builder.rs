//! From any format's nodes and cells to a mesh, or to a surface if no cell has a volume.

use std::collections::BTreeMap;
use std::ops::Range;

use palpa_mesh::{CellShape, TetMesh, Vec3};

use crate::error::{Problem, refuse};
use crate::mesh_file::{MAX_ARRAYS, MAX_ELEMENTS, MAX_VALUES};
use crate::numbering::Numbering;
use crate::objects::{Grouping, Objects};
use crate::scalar::whole;
use crate::surface_file::{Welder, triangulate};
use crate::text::printable;
use crate::{CellArray, Contents, Field, MeshFile, Region, SurfaceFile};

/// What a cell is. One of higher order lists its corners first, and the rest are not used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Volume(CellShape),
    Polygon {
        corners: usize,
    },
    /// A point or a line, which only marks a place.
    Mark,
}

impl Cell {
    pub const TET: Self = Self::Volume(CellShape::Tet);
    pub const PYRAMID: Self = Self::Volume(CellShape::Pyramid);
    pub const WEDGE: Self = Self::Volume(CellShape::Wedge);
    pub const HEXAHEDRON: Self = Self::Volume(CellShape::Hexahedron);
    pub const TRIANGLE: Self = Self::Polygon { corners: 3 };
    pub const QUAD: Self = Self::Polygon { corners: 4 };

    pub fn corner_count(self) -> usize {
        match self {
            Self::Volume(shape) => shape.corner_count(),
            Self::Polygon { corners } => corners,
            Self::Mark => 0,
        }
    }
}

/// Whether an array of whole numbers is the mesh's labels, when a scene names none.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    OwnLabels,
    /// If it is the only one.
    Integers,
    Other,
}

#[derive(Default)]
pub struct Builder {
    file: MeshFile,
    numbering: Numbering,
    welder: Welder,
    triangles: Vec<[u32; 3]>,
    objects: Objects,
    /// For each cell, how many tets there were after it.
    tet_ends: Vec<u32>,
    regions: BTreeMap<String, Vec<u32>>,
    /// In all arrays and regions.
    values: usize,
    /// Whether x and y must change sign to give LPS.
    pub is_ras: bool,
}

impl Builder {
    /// 3D Slicer notes a model's frame in a comment.
    pub fn read_comment(&mut self, comment: &str) {
        self.is_ras |= comment.contains("SPACE=RAS");
    }

    /// Names the faces that follow.
    pub fn begin_object(&mut self, grouping: Grouping, name: &str) {
        self.objects.begin(grouping, name, self.triangles.len());
    }

    pub fn node_count(&self) -> usize {
        self.file.mesh.nodes.len()
    }

    pub fn cell_count(&self) -> usize {
        self.tet_ends.len()
    }

    pub fn node_index(&self, number: i64) -> Option<usize> {
        self.numbering.index(number)
    }

    pub fn add_node(&mut self, number: i64, point: Vec3) -> Result<(), Problem> {
        // Volumes must stay finite too.
        if let Some(value) = point.iter().find(|&&value| !(value as f32).is_finite()) {
            refuse!("point {number} has the coordinate {value:e}: repair it where it was made");
        }
        self.numbering.push(number, "node")?;
        self.file.mesh.nodes.push(point);
        Ok(())
    }

    /// Adds a node whose number is its index, and returns that.
    pub fn push_node(&mut self, point: Vec3) -> Result<i64, Problem> {
        let number = self.node_count() as i64;
        self.add_node(number, point).map(|()| number)
    }

    /// Like [`Builder::push_node`], but gives the same node for the same point.
    pub fn weld_node(&mut self, point: Vec3) -> Result<i64, Problem> {
        match self.welder.index(point) as usize {
            known if known < self.node_count() => Ok(known as i64),
            _ => self.push_node(point),
        }
    }

    /// Cells are indexed in the order in which they are added.
    pub fn add_cell(&mut self, cell: Cell, nodes: &[i64]) -> Result<(), Problem> {
        let Some(corners) = nodes.get(..cell.corner_count()) else {
            return Err(Problem::damaged(format_args!("a cell has only {} nodes", nodes.len())));
        };
        let index = |&number| self.numbering.require(number, "node").map(|index| index as u32);
        let corners: Vec<u32> = corners.iter().map(index).collect::<Result<_, _>>()?;
        let TetMesh { nodes, tets } = &mut self.file.mesh;
        match cell {
            Cell::Volume(shape) => shape.split(&corners, tets),
            Cell::Polygon { .. } => triangulate(nodes, &corners, &mut self.triangles),
            Cell::Mark => {}
        }
        self.tet_ends.push(tets.len() as u32);
        if tets.len().max(self.triangles.len()).max(self.tet_ends.len()) > MAX_ELEMENTS {
            refuse!("more than the limit of {MAX_ELEMENTS} cells, tets or triangles: use fewer");
        }
        Ok(())
    }

    pub fn add_polygon(&mut self, nodes: &[i64]) -> Result<(), Problem> {
        self.add_cell(Cell::Polygon { corners: nodes.len() }, nodes)
    }

    /// Adds a triangle strip, as one cell for each triangle.
    pub fn add_strip(&mut self, nodes: &[i64]) -> Result<(), Problem> {
        nodes.array_windows().enumerate().try_for_each(|(step, &[a, b, c])| {
            self.add_polygon(&if step % 2 == 0 { [a, b, c] } else { [b, a, c] })
        })
    }

    fn tets_of(&self, cell: usize) -> Range<u32> {
        cell.checked_sub(1).map_or(0, |before| self.tet_ends[before])..self.tet_ends[cell]
    }

    /// Counts values against the limit, before they are made.
    pub fn spend(&mut self, values: usize) -> Result<(), Problem> {
        self.values = self.values.saturating_add(values);
        let names = self.file.cell_fields.len() + self.file.point_fields.len() + self.regions.len();
        if self.values > MAX_VALUES || names > MAX_ARRAYS {
            refuse!(
                "the arrays and sets pass the limit of {MAX_ARRAYS} names or {MAX_VALUES} values: \
                 export only those that are needed"
            );
        }
        Ok(())
    }

    /// `values` has one for each cell, so all cells must have been added. A later array replaces
    /// an earlier one of its name.
    pub fn add_cell_array(
        &mut self,
        name: &str,
        role: Role,
        values: &[f64],
    ) -> Result<(), Problem> {
        if values.len() != self.cell_count() {
            return Err(Problem::damaged("an array does not have one value for each cell"));
        }
        self.spend(values.len().max(self.file.mesh.tets.len()))?;
        let name = printable(name);
        let of_tets = |(cell, &value)| self.tets_of(cell).map(move |_| value);
        let values: Vec<f64> = values.iter().enumerate().flat_map(of_tets).collect();
        let file = &mut self.file;
        file.cell_arrays.retain(|array| array.name != name);
        file.own_labels.take_if(|own| *own == name);
        if let Some(values) = values.iter().map(|&value| whole(value)).collect() {
            let is_integer = role != Role::Other;
            file.cell_arrays.push(CellArray { name: name.clone(), is_integer, values });
            if role == Role::OwnLabels {
                file.own_labels = Some(name.clone());
            }
        }
        replace(&mut file.cell_fields, Field { name, values });
        Ok(())
    }

    pub fn add_point_array(&mut self, name: &str, values: Vec<f64>) -> Result<(), Problem> {
        self.spend(values.len())?;
        replace(&mut self.file.point_fields, Field { name: printable(name), values });
        Ok(())
    }

    pub fn add_to_region(
        &mut self,
        name: &str,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<(), Problem> {
        let tets: Vec<u32> = cells.into_iter().flat_map(|cell| self.tets_of(cell)).collect();
        self.spend(tets.len())?;
        let name = printable(name);
        if !tets.is_empty() && !name.is_empty() {
            self.regions.entry(name).or_default().extend(tets);
        }
        Ok(())
    }

    pub fn finish_objects(mut self) -> Result<Vec<(String, SurfaceFile)>, Problem> {
        let objects = std::mem::take(&mut self.objects);
        Ok(if let Contents::Surface(whole) = self.finish()? {
            objects.split(&whole)
        } else {
            Vec::new()
        })
    }

    pub fn finish(self) -> Result<Contents, Problem> {
        let mut file = self.file;
        let nodes = &mut file.mesh.nodes;
        if self.is_ras {
            nodes.iter_mut().for_each(|node| *node = Vec3::new(-node.x, -node.y, node.z));
        }
        if file.mesh.tets.is_empty() {
            return SurfaceFile::welded(nodes, self.triangles).map(Contents::Surface);
        }
        if file.point_fields.iter().any(|field| field.values.len() != nodes.len()) {
            return Err(Problem::damaged("an array does not have one value for each node"));
        }
        if file.cell_fields.iter().any(|field| field.values.len() != file.mesh.tets.len()) {
            return Err(Problem::damaged("cells come after their arrays"));
        }
        file.mesh.orient();
        for (name, mut tets) in self.regions {
            tets.sort_unstable();
            tets.dedup();
            file.regions.push(Region { name, tets });
        }
        Ok(Contents::Mesh(file))
    }
}

fn replace(fields: &mut Vec<Field>, field: Field) {
    fields.retain(|earlier| earlier.name != field.name);
    fields.push(field);
}
