use std::io::{self, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use palpa_mesh::{TetMesh, Vec3};

use crate::error::{FileError, Problem, quoted, refuse};
use crate::file;

/// Segments, triangles and tets.
#[derive(Default)]
pub struct Cells {
    corners: Vec<u32>,
    ends: Vec<u32>,
    types: Vec<u8>,
}

impl Cells {
    /// Adds cells of two to four corners, whose nodes count from `first_node`.
    pub fn extend<const CORNERS: usize>(&mut self, cells: &[[u32; CORNERS]], first_node: u32) {
        for corners in cells {
            self.corners.extend(corners.map(|node| first_node + node));
            self.ends.push(self.corners.len() as u32);
            self.types.push([3, 5, 10][CORNERS - 2]);
        }
    }

    fn of(mesh: &TetMesh) -> Self {
        let mut cells = Self::default();
        cells.extend(&mesh.tets, 0);
        cells
    }
}

/// Writes a mesh with named arrays of one vector for each node. The file appears whole or not at
/// all.
pub fn write_vtu(
    path: &Path,
    mesh: &TetMesh,
    point_arrays: &[(&str, &[Vec3])],
) -> Result<(), FileError> {
    write_vtu_cells(path, &mesh.nodes, &Cells::of(mesh), point_arrays)
}

/// As [`write_vtu`], for any mix of segments, triangles and tets.
pub fn write_vtu_cells(
    path: &Path,
    nodes: &[Vec3],
    cells: &Cells,
    point_arrays: &[(&str, &[Vec3])],
) -> Result<(), FileError> {
    check(nodes.len(), point_arrays).map_err(|problem| problem.in_file(path))?;
    let array = |&(name, vectors): &(_, &[Vec3])| Array {
        name,
        values: vectors.iter().flatten().copied().collect(),
    };
    let arrays: Vec<Array> = point_arrays.iter().map(array).collect();
    write(path, |out| write_grid(out, nodes, cells, &arrays, &[]))
}

/// Writes ParaView's list of frames, each with its time. They lie under the list's own folder.
pub fn write_series(path: &Path, frames: &[(f64, PathBuf)]) -> Result<(), FileError> {
    write(path, |out| {
        writeln!(
            out,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>"
        )?;
        for (time_s, frame) in frames {
            let name = frame
                .strip_prefix(path.parent().unwrap_or(path))
                .unwrap_or(frame)
                .to_string_lossy();
            writeln!(
                out,
                r#"<DataSet timestep="{time_s}" file="{}"/>"#,
                quick_xml::escape::escape(name)
            )?;
        }
        writeln!(out, "</Collection>\n</VTKFile>")
    })
}

/// The same number of values for each node, or for each tet.
pub struct Array<'a> {
    /// What a viewer lists it as.
    pub name: &'a str,
    /// Item by item, with each item's components together.
    pub values: Vec<f64>,
}

/// Writes a mesh with arrays for its nodes and for its tets. The file appears whole or not at all.
pub fn write_vtu_arrays(
    path: &Path,
    mesh: &TetMesh,
    points: &[Array],
    cells: &[Array],
) -> Result<(), FileError> {
    write(path, |out| write_grid(out, &mesh.nodes, &Cells::of(mesh), points, cells))
}

/// What [`write_vtu_arrays`] would write.
pub fn encode_vtu(mesh: &TetMesh, points: &[Array], cells: &[Array]) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_grid(&mut bytes, &mesh.nodes, &Cells::of(mesh), points, cells).expect("memory takes it");
    bytes
}

fn write(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), FileError> {
    file::write_atomically(path, contents)
        .map_err(|error| Problem(format!("cannot be written: {}", error.kind())).in_file(path))
}

fn check(nodes: usize, point_arrays: &[(&str, &[Vec3])]) -> Result<(), Problem> {
    let is_forbidden_in_xml = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    for (index, &(name, values)) in point_arrays.iter().enumerate() {
        let shown = quoted(name);
        if name.is_empty() || name.contains(is_forbidden_in_xml) {
            refuse!("an array cannot be named {shown}: use printable characters");
        }
        if point_arrays[..index].iter().any(|&(earlier, _)| earlier == name) {
            refuse!("two arrays are named {shown}: give each its own name");
        }
        if values.len() != nodes {
            refuse!("array {shown} has {} vectors for {nodes} nodes", values.len());
        }
    }
    Ok(())
}

fn write_grid(
    out: &mut dyn Write,
    nodes: &[Vec3],
    Cells { corners, ends, types }: &Cells,
    point_arrays: &[Array],
    cell_arrays: &[Array],
) -> io::Result<()> {
    let (points, cells) = (nodes.len(), types.len());
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">
<Points>"#
    )?;
    let values = nodes.iter().flatten().copied().collect();
    write_floats(out, &Array { name: "Points", values }, points)?;
    writeln!(out, "</Points>\n<Cells>")?;
    let connectivity = corners.iter().map(|node| node.to_le_bytes());
    write_array(out, r#"type="Int32" Name="connectivity""#, connectivity)?;
    let offsets = ends.iter().map(|end| end.to_le_bytes());
    write_array(out, r#"type="Int32" Name="offsets""#, offsets)?;
    write_array(out, r#"type="UInt8" Name="types""#, types.iter().map(|&kind| [kind]))?;
    writeln!(out, "</Cells>\n<PointData>")?;
    point_arrays.iter().try_for_each(|array| write_floats(out, array, points))?;
    writeln!(out, "</PointData>\n<CellData>")?;
    cell_arrays.iter().try_for_each(|array| write_floats(out, array, cells))?;
    writeln!(out, "</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

fn write_floats(
    out: &mut dyn Write,
    Array { name, values }: &Array,
    items: usize,
) -> io::Result<()> {
    let (name, components) = (quick_xml::escape::escape(*name), values.len() / items.max(1));
    let attributes = format!(r#"type="Float64" Name="{name}" NumberOfComponents="{components}""#);
    write_array(out, &attributes, values.iter().map(|value| value.to_le_bytes()))
}

/// Base64 keeps the file valid XML, which raw appended data would not.
fn write_array<const BYTES: usize>(
    out: &mut dyn Write,
    attributes: &str,
    values: impl Iterator<Item = [u8; BYTES]>,
) -> io::Result<()> {
    let values: Vec<_> = values.collect();
    let header = (size_of_val(&values[..]) as u64).to_le_bytes();
    let text = STANDARD.encode([&header, values.as_flattened()].concat());
    writeln!(out, "<DataArray {attributes} format=\"binary\">\n{text}\n</DataArray>")
}
