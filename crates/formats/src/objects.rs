//! The named objects of a surface file.

use std::collections::{BTreeMap, HashMap};

use crate::SurfaceFile;
use crate::error::Problem;
use crate::mesh_file::MAX_ARRAYS;
use crate::text::printable;

/// What a name is of, from the surest sign of an object to the least sure.
#[derive(Clone, Copy)]
pub enum Grouping {
    /// Of glTF, which is an object even if it is alone, flat, or a patch of a larger surface.
    Node,
    Object,
    Group,
    Material,
}

/// For each kind of grouping, its names, each with the triangle at which it starts.
#[derive(Default)]
pub struct Objects([Vec<(usize, String)>; 4]);

impl Objects {
    pub fn begin(&mut self, grouping: Grouping, name: &str, first_triangle: usize) {
        let starts = &mut self.0[grouping as usize];
        starts.pop_if(|start| start.0 == first_triangle);
        // A scene gives the name after its file's path.
        starts.push((first_triangle, printable(&name.replace(['/', '\\'], " "))));
    }

    /// By the first grouping that gives several solids. Empty if none does.
    pub fn split(&self, whole: &SurfaceFile) -> Vec<(String, SurfaceFile)> {
        let [nodes, others @ ..] = &self.0;
        if nodes.is_empty() {
            return others.iter().find_map(|starts| solids(starts, whole)).unwrap_or_default();
        }
        let part = |(name, own): (&str, _)| (name.to_owned(), SurfaceFile::of(&whole.points, own));
        let nodes = Some(groups(nodes, whole)).filter(|nodes| nodes.len() <= MAX_ARRAYS);
        nodes.into_iter().flatten().map(part).collect()
    }
}

fn groups<'a>(
    starts: &'a [(usize, String)],
    whole: &SurfaceFile,
) -> BTreeMap<&'a str, Vec<[u32; 3]>> {
    let (mut groups, mut end) = (BTreeMap::<&str, Vec<[u32; 3]>>::new(), whole.triangles.len());
    let starts = starts.iter().rev().map(|(start, name)| (*start, name.as_str()));
    for (start, name) in starts.chain([(0, "")]) {
        if start < end {
            let name = if name.is_empty() { "unnamed" } else { name };
            groups.entry(name).or_default().extend(&whole.triangles[start..end]);
        }
        end = start;
    }
    groups
}

fn solids(starts: &[(usize, String)], whole: &SurfaceFile) -> Option<Vec<(String, SurfaceFile)>> {
    let groups = groups(starts, whole);
    if !(2..=MAX_ARRAYS).contains(&groups.len()) || are_patches(groups.values()) {
        return None;
    }
    let solid = |(name, triangles): (&str, _)| -> Result<_, Problem> {
        Ok((name.to_owned(), SurfaceFile::welded(&whole.points, triangles)?))
    };
    groups.into_iter().map(solid).collect::<Result<_, _>>().ok()
}

/// Whether one's open rim is another's too, so that they close only together.
fn are_patches<'a>(groups: impl Iterator<Item = &'a Vec<[u32; 3]>>) -> bool {
    let mut rims = HashMap::new();
    groups.enumerate().any(|(group, triangles)| {
        let sides = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let mut edges = Vec::from_iter(sides.map(|(from, to)| (from.min(to), from.max(to))));
        edges.sort_unstable();
        let mut rim = edges.chunk_by(|a, b| a == b).filter(|sides| sides.len() == 1);
        rim.any(|sides| rims.insert(sides[0], group).is_some())
    })
}
