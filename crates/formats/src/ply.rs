//! Stanford PLY surfaces, as text or binary.

use palpa_mesh::Vec3;

use crate::builder::Builder;
use crate::cursor::{Cursor, integer};
use crate::error::{Problem, quoted, refuse};
use crate::mesh_file::MAX_ARRAYS;
use crate::scalar::{Endian, Scalar};
use crate::{Contents, text};

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

struct Property {
    name: String,
    scalar: Scalar,
    /// The type of a list's length.
    list: Option<Scalar>,
}

pub fn parse(bytes: Vec<u8>) -> Result<Contents, Problem> {
    let mut builder = Builder::default();
    let mut bytes = text::plain(bytes)?;
    if bytes.split(u8::is_ascii_whitespace).take(6).any(|word| word == b"ascii") {
        bytes = text::with_decimal_points(bytes);
    }
    Cursor::run(&bytes, |cursor| {
        let elements = read_header(cursor, &mut builder)?;
        let mut faces = None;
        for element in &elements {
            if element.name == "vertex" {
                read_vertices(cursor, element, &mut builder)?;
            } else {
                if matches!(element.name.as_str(), "face" | "tristrips") && element.count > 0 {
                    faces = Some((cursor.clone(), element));
                }
                each_row(cursor, element, |_, _| Ok(()))?;
            }
        }
        if cursor.rest().trim_ascii().iter().any(|&byte| byte != 0 && byte != 0x1a) {
            refuse!("there is more data than the header counts: correct its `element` lines");
        }
        // Faces may come before their vertices.
        let Some((start, element)) = faces else { return Ok(()) };
        *cursor = start;
        read_faces(cursor, element, &mut builder)
    })?;
    builder.finish()
}

fn read_header(cursor: &mut Cursor, builder: &mut Builder) -> Result<Vec<Element>, Problem> {
    if !cursor.accept("ply") {
        refuse!("not a PLY file, which opens with `ply`: export it again");
    }
    let (mut elements, mut binary): (Vec<Element>, _) = (Vec::new(), None);
    for _ in 0..MAX_ARRAYS {
        let line = cursor.filled_line().ok_or_else(Problem::cut_short)?;
        let words: Vec<&str> = line.split_ascii_whitespace().take(6).collect();
        match (&words[..], elements.last_mut()) {
            (["end_header"], _) => {
                cursor.binary = binary;
                return Ok(elements);
            }
            (["format", "ascii", _], _) => binary = None,
            (["format", "binary_little_endian", _], _) => binary = Some(Endian::Little),
            (["format", "binary_big_endian", _], _) => binary = Some(Endian::Big),
            (&["element", name, count], _) => {
                let count = Cursor::fields(count).text_count()?;
                elements.push(Element { name: name.to_owned(), count, properties: Vec::new() });
            }
            (&["property", "list", length, kind, name], Some(element)) => {
                let (scalar, list) = (scalar(kind)?, Some(scalar(length)?));
                element.properties.push(Property { name: name.to_owned(), scalar, list });
            }
            (&["property", kind, name], Some(element)) => {
                let scalar = scalar(kind)?;
                element.properties.push(Property { name: name.to_owned(), scalar, list: None });
            }
            (["format" | "element" | "property", ..], _) => {
                refuse!("{} is not valid in a PLY header: correct it", quoted(&line))
            }
            // Some writers leave out the word `comment`.
            _ => builder.read_comment(&line),
        }
    }
    refuse!("the header has no `end_header` within the limit of {MAX_ARRAYS} lines: add it")
}

fn scalar(name: &str) -> Result<Scalar, Problem> {
    Scalar::named(name).ok_or_else(|| Problem(format!("{} is not a PLY type", quoted(name))))
}

/// Gives `visit` each row's values, with a list standing as its length, and its list of vertices.
fn each_row(
    cursor: &mut Cursor,
    element: &Element,
    mut visit: impl FnMut(&[f64], &[i64]) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let mut values = Vec::new();
    for _ in 0..if element.properties.is_empty() { 0 } else { element.count } {
        let mut vertices = Vec::new();
        values.clear();
        for Property { name, scalar, list } in &element.properties {
            let value = cursor.number(list.unwrap_or(*scalar))?;
            if list.is_some() {
                let length = usize::try_from(integer(value)?).map_err(Problem::damaged)?;
                match name.as_str() {
                    "vertex_indices" | "vertex_index" => {
                        vertices = cursor.integers(*scalar, length)?
                    }
                    _ => cursor.skip(*scalar, length)?,
                }
            }
            values.push(value);
        }
        visit(&values, &vertices)?;
    }
    Ok(())
}

fn read_vertices(
    cursor: &mut Cursor,
    element: &Element,
    builder: &mut Builder,
) -> Result<(), Problem> {
    let column = |name| element.properties.iter().position(|property| property.name == name);
    let [Some(x), Some(y), Some(z)] = ["x", "y", "z"].map(column) else {
        refuse!("the vertices need the properties x, y and z: export the surface in 3D");
    };
    each_row(cursor, element, |row, _| {
        builder.push_node(Vec3::new(row[x], row[y], row[z])).map(drop)
    })
}

fn read_faces(
    cursor: &mut Cursor,
    element: &Element,
    builder: &mut Builder,
) -> Result<(), Problem> {
    each_row(cursor, element, |_, vertices| match element.name.as_str() {
        "face" => builder.add_polygon(vertices),
        _ => vertices.split(|&vertex| vertex == -1).try_for_each(|strip| builder.add_strip(strip)),
    })
}
