//! STL surfaces, as text or binary.

use crate::builder::Builder;
use crate::cursor::Cursor;
use crate::error::{Problem, quoted, refuse};
use crate::objects::Grouping;
use crate::scalar::{Endian, Scalar};
use crate::text;

const COMMENT_BYTES: usize = 80;
const FACET_BYTES: usize = 50;

pub fn parse(bytes: Vec<u8>) -> Result<Builder, Problem> {
    let mut builder = Builder::default();
    if is_text(&bytes) {
        let text = text::with_decimal_points(text::plain(bytes)?);
        Cursor::run(&text, |cursor| read_text(cursor, &mut builder))?;
    } else {
        Cursor::run(&bytes, |cursor| read_binary(cursor, &mut builder))?;
    }
    Ok(builder)
}

/// A binary file's comment may open with `solid` too, but its count of facets holds a zero byte.
fn is_text(bytes: &[u8]) -> bool {
    let count = bytes.get(COMMENT_BYTES..).and_then(<[u8]>::first_chunk);
    let size =
        count.map(|&count| COMMENT_BYTES + 4 + FACET_BYTES * u32::from_le_bytes(count) as usize);
    let start = text::plain(bytes[..bytes.len().min(512)].to_vec()).unwrap_or_default();
    let opening = start.trim_ascii_start().get(..5).unwrap_or_default();
    size != Some(bytes.len()) && opening.eq_ignore_ascii_case(b"solid") && !start.contains(&0)
}

fn read_binary(cursor: &mut Cursor, builder: &mut Builder) -> Result<(), Problem> {
    cursor.binary = Some(Endian::Little);
    builder.read_comment(&String::from_utf8_lossy(cursor.take(COMMENT_BYTES)?));
    let present = cursor.rest().len().saturating_sub(4) / FACET_BYTES;
    let count = match cursor.count(Scalar::U32)? {
        // Writers that cannot seek leave the count at zero.
        0 => present,
        count if count < present => refuse!(
            "its header counts {count} triangles, but it holds {present}: export the file again"
        ),
        count => count,
    };
    for _ in 0..count {
        cursor.skip(Scalar::F32, 3)?;
        let mut corner = || builder.weld_node(cursor.point(Scalar::F32)?);
        let corners = [corner()?, corner()?, corner()?];
        builder.add_polygon(&corners)?;
        cursor.skip(Scalar::U16, 1)?;
    }
    Ok(())
}

fn read_text(cursor: &mut Cursor, builder: &mut Builder) -> Result<(), Problem> {
    let (mut corners, mut is_open) = (Vec::new(), false);
    while let Some(word) = cursor.word() {
        match word.to_ascii_lowercase().as_str() {
            "vertex" => corners.push(builder.weld_node(cursor.point(Scalar::F64)?)?),
            "endloop" if corners.len() >= 3 => {
                builder.add_polygon(&std::mem::take(&mut corners))?
            }
            "facet" | "outer" | "loop" | "endfacet" if corners.is_empty() => {}
            "normal" => cursor.skip(Scalar::F64, 3)?,
            "color" => drop(cursor.line()),
            lower if lower.starts_with("solid") => {
                is_open = true;
                let name = cursor.line().unwrap_or_default();
                builder.read_comment(&format!("{word} {name}"));
                builder.begin_object(Grouping::Object, &name);
            }
            lower if lower.starts_with("end") && corners.is_empty() => {
                // Some write `end solid`, and a file may be cut in the middle of `endfacet`.
                let line = format!("{lower}{}", cursor.line().unwrap_or_default().trim());
                is_open = !line.to_ascii_lowercase().starts_with("endsolid");
            }
            _ => refuse!("{} does not belong here in STL: export the file again", quoted(word)),
        }
    }
    if is_open || !corners.is_empty() { Err(Problem::cut_short()) } else { Ok(()) }
}
