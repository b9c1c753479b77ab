//! VTK's unstructured grids and polygonal data, in its legacy format and in XML.

mod array;
mod cells;
mod document;
mod grid;
pub mod legacy;
mod write;

pub use write::{
    Array, Cells, encode_vtu, write_series, write_vtu, write_vtu_arrays, write_vtu_cells,
};

use crate::error::Problem;
use crate::{Contents, text};

pub fn parse_xml(bytes: Vec<u8>) -> Result<Contents, Problem> {
    grid::assemble(&document::parse(&text::plain(bytes)?)?)
}
