//! VTK's unstructured grids and polygonal data, in its legacy format and in XML.

mod array;
mod cells;
mod document;
mod grid;
mod legacy;
mod write;

pub use write::{
    Array, Cells, encode_vtu, write_series, write_vtu, write_vtu_arrays, write_vtu_cells,
};

use crate::error::Problem;
use crate::{Contents, text};

/// Programs mix up the extensions, so the first character tells the two apart.
pub fn parse(bytes: Vec<u8>, is_named_xml: bool) -> Result<Contents, Problem> {
    let bytes = text::plain(bytes)?;
    match bytes.trim_ascii_start().first() {
        Some(b'#') => legacy::parse(bytes),
        first if is_named_xml || first == Some(&b'<') => grid::assemble(&document::parse(&bytes)?),
        _ => legacy::parse(bytes),
    }
}
