//! glTF 2.0 surfaces, as JSON or GLB.
//!
//! The `gltf` crate is not used, since its accessors panic on a damaged file.

mod buffers;
mod document;
mod nodes;

use std::path::Path;

use crate::builder::Builder;
use crate::error::{Problem, quoted, refuse};
use crate::mesh_file::MAX_ELEMENTS;
use crate::objects::Grouping;
use crate::{Access, text};
use buffers::Buffers;
use document::{Document, Primitive, entry};
use nodes::Placed;

const TRIANGLES: u32 = 4;
const STRIP: u32 = 5;
const FAN: u32 = 6;

pub fn parse(bytes: Vec<u8>, path: &Path, access: &Access) -> Result<Builder, Problem> {
    let bytes = if bytes.starts_with(b"glTF") { bytes } else { text::plain(bytes)? };
    let (json, chunk) = if bytes.starts_with(b"glTF") { chunks(&bytes)? } else { (&*bytes, None) };
    let document = Document::parse(json)?;
    let placed = nodes::placed(&document)?;
    check_count(&document, &placed)?;
    let (buffers, mut builder) = (Buffers::new(&document, chunk, path, access), Builder::default());
    for placed in &placed {
        builder.begin_object(Grouping::Node, &placed.name);
        for primitive in &placed.mesh.primitives {
            add(primitive, placed, &buffers, &mut builder)
                .map_err(|problem| problem.at(format_args!("object {}", quoted(&placed.name))))?;
        }
    }
    Ok(builder)
}

/// A GLB file's JSON, and its binary data if it has any.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>), Problem> {
    let word = |at: usize| {
        let word = bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(Problem::cut_short);
        word.map(|&word| u32::from_le_bytes(word) as usize)
    };
    let chunk = |at: usize| {
        let length = word(at)?;
        bytes.get(at + 8..).and_then(|rest| rest.get(..length)).ok_or_else(Problem::cut_short)
    };
    match word(4)? {
        2 if word(8)? > bytes.len() => return Err(Problem::cut_short()),
        2 => {}
        version => refuse!("it is GLB of version {version}: export it as glTF 2.0"),
    }
    let json = chunk(12)?;
    let next = 20 + json.len();
    let has_data = bytes.get(next + 4..next + 8) == Some(b"BIN\0");
    // Some writers pad the JSON with zeros, not spaces.
    let end = json.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    Ok((&json[..end], has_data.then(|| chunk(next)).transpose()?))
}

/// A small file can place one mesh very many times, so this comes before any triangle is made.
fn check_count(document: &Document, placed: &[Placed]) -> Result<(), Problem> {
    let mut triangles = 0_usize;
    for primitive in placed.iter().flat_map(|placed| &placed.mesh.primitives) {
        let corners = match primitive.indices.or(primitive.attributes.position) {
            Some(accessor) => entry(&document.accessors, accessor, "accessor")?.count,
            None => 0,
        };
        triangles = triangles.saturating_add(triangle_count(primitive, corners).max(1));
        if triangles > MAX_ELEMENTS {
            refuse!("more than the limit of {MAX_ELEMENTS} triangles: use fewer");
        }
    }
    Ok(())
}

/// Points and lines have none.
fn triangle_count(primitive: &Primitive, corners: usize) -> usize {
    match primitive.mode.unwrap_or(TRIANGLES) {
        TRIANGLES => corners / 3,
        STRIP | FAN => corners.saturating_sub(2),
        _ => 0,
    }
}

fn add(
    primitive: &Primitive,
    placed: &Placed,
    buffers: &Buffers,
    builder: &mut Builder,
) -> Result<(), Problem> {
    let mode = primitive.mode.unwrap_or(TRIANGLES);
    let Some(points) = primitive.attributes.position.filter(|_| mode >= TRIANGLES) else {
        return Ok(());
    };
    let (points, indices) =
        (buffers.points(points)?, primitive.indices.map(|at| buffers.indices(at)).transpose()?);
    let corners = indices.as_ref().unwrap_or(&points).count;
    if mode > FAN || mode == TRIANGLES && !corners.is_multiple_of(3) {
        return Err(Problem::damaged("its corners do not make whole triangles"));
    }
    builder.spend(points.replacements() + indices.as_ref().map_or(0, |own| own.replacements()))?;
    let mut morphs = Vec::new();
    for (target, &weight) in primitive.targets.iter().zip(placed.weights) {
        builder.spend(1)?;
        if let Some(shifts) = target.position.filter(|_| weight != 0.0) {
            let shifts = buffers.points(shifts)?;
            builder.spend(corners + shifts.replacements())?;
            morphs.push((shifts, weight));
        }
    }
    let linear = placed.world_from_mesh.fixed_view::<3, 3>(0, 0).into_owned();
    let shift = placed.world_from_mesh.fixed_view::<3, 1>(0, 3).into_owned();
    let mut nodes = Vec::new();
    for corner in 0..corners {
        let at = indices.as_ref().map_or(corner, |indices| indices.index(corner));
        let mut point = points.point(at)?;
        for (shifts, weight) in &morphs {
            point += shifts.point(at)? * *weight;
        }
        nodes.push(builder.weld_node(linear * point + shift)?);
    }
    let is_mirrored = linear.determinant() < 0.0;
    (0..triangle_count(primitive, corners)).try_for_each(|i| {
        let [a, b, c] = match mode {
            TRIANGLES => [3 * i, 3 * i + 1, 3 * i + 2],
            STRIP => [i, i + 1 + i % 2, i + 2 - i % 2],
            _ => [i + 1, i + 2, 0],
        }
        .map(|corner| nodes[corner]);
        builder.add_polygon(&if is_mirrored { [a, c, b] } else { [a, b, c] })
    })
}
