//! TetGen meshes: a .node file of points beside an .ele file of tets.

use std::path::Path;

use crate::builder::{Builder, Cell, Role};
use crate::cursor::Cursor;
use crate::error::{Problem, refuse};
use crate::mesh_file::MAX_FILE_BYTES;
use crate::scalar::Scalar;
use crate::{Access, Contents, file, text};

const MAX_ATTRIBUTES: usize = 100;

/// `path` is either of the two files.
pub fn read(path: &Path, access: &Access) -> Result<Contents, Problem> {
    file::open(path)?;
    let mut builder = Builder::default();
    let mut read_part = |extension, read: fn(&mut Cursor, &mut Builder) -> Result<(), Problem>| {
        let part = access.companion(path, &[extension])?;
        let bytes = file::read_bytes(&part, MAX_FILE_BYTES).and_then(text::plain);
        let parsed =
            bytes.and_then(|bytes| Cursor::run(&bytes, |cursor| read(cursor, &mut builder)));
        parsed.map_err(|problem| problem.at(format_args!("the .{extension} file")))
    };
    read_part("node", read_nodes)?;
    read_part("ele", read_tets)?;
    builder.finish()
}

fn read_nodes(cursor: &mut Cursor, builder: &mut Builder) -> Result<(), Problem> {
    let attributes = read_table(cursor, 3, |dimension, fields| {
        if dimension != 3 {
            refuse!("its points have {dimension} coordinates: export a 3D mesh");
        }
        builder.add_node(fields.integer(Scalar::I64)?, fields.point(Scalar::F64)?)
    })?;
    let mut attributes = attributes.into_iter().enumerate();
    attributes.try_for_each(|(index, values)| builder.add_point_array(&name(index), values))
}

fn read_tets(cursor: &mut Cursor, builder: &mut Builder) -> Result<(), Problem> {
    let attributes = read_table(cursor, 4, |nodes, fields| {
        if nodes != 4 && nodes != 10 {
            refuse!("its elements have {nodes} nodes, where a tet has 4 or 10: export a 3D mesh");
        }
        builder.add_cell(Cell::TET, &fields.integers(Scalar::I64, 1 + nodes)?[1..])
    })?;
    for (index, values) in attributes.iter().enumerate() {
        // TetGen puts the region's attribute after any that it was given.
        let role = if index + 1 == attributes.len() { Role::OwnLabels } else { Role::Other };
        builder.add_cell_array(&name(index), role, values)?;
    }
    Ok(())
}

fn name(index: usize) -> String {
    format!("attribute{}", index + 1)
}

/// The first line counts the rows, their width, and the attributes that follow, which are returned.
fn read_table(
    cursor: &mut Cursor,
    usual_width: usize,
    mut read_row: impl FnMut(usize, &mut Cursor) -> Result<(), Problem>,
) -> Result<Vec<Vec<f64>>, Problem> {
    cursor.comment = Some(b'#');
    let header = cursor.filled_line().ok_or_else(Problem::cut_short)?;
    let mut header = Cursor::fields(&header);
    let rows = header.text_count()?;
    let mut count_or = |usual| header.peek().map_or(Ok(usual), |_| header.text_count());
    let (width, attributes) = (count_or(usual_width)?, count_or(0)?);
    if attributes > MAX_ATTRIBUTES {
        refuse!("{attributes} attributes are over the limit of {MAX_ATTRIBUTES}: export fewer");
    }
    let markers = count_or(0)?.min(1);
    let mut columns = vec![Vec::new(); attributes];
    for _ in 0..rows {
        let line = cursor.filled_line().ok_or_else(Problem::cut_short)?;
        let mut fields = Cursor::fields(&line);
        read_row(width, &mut fields)?;
        for column in &mut columns {
            column.push(fields.number(Scalar::F64)?);
        }
        if line.contains(',') && std::iter::from_fn(|| fields.word()).count() > markers {
            refuse!("the line has too many values: write decimals with a point, like 1.5");
        }
    }
    if cursor.word().is_some() {
        refuse!("there are more than the {rows} rows that the first line counts: correct it");
    }
    Ok(columns)
}
