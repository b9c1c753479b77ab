//! Objects of a surface file that close only together.

use std::collections::{BTreeMap, HashMap};

use palpa_fem::DisjointSets;
use palpa_formats::SurfaceFile;
use palpa_mesh::Vec3;

/// How far a surface is from enclosing something.
pub struct Shape {
    pub area: f64,
    /// About its centre. Negative if it faces inwards.
    pub volume: f64,
    /// The area of its holes, as one sum of vectors, over its own: 0 if it is closed, a half for a
    /// hemisphere, and 1 if it is flat.
    pub openness: f64,
}

impl Shape {
    pub fn of(surface: &SurfaceFile) -> Self {
        let centre = surface.points.iter().sum::<Vec3>() / surface.points.len() as f64;
        let (mut area, mut volume, mut sum) = (0.0, 0.0, Vec3::zeros());
        for triangle in &surface.triangles {
            let [a, b, c] = triangle.map(|at| surface.points[at as usize] - centre);
            let facet = (b - a).cross(&(c - a)) / 2.0;
            (area, volume, sum) = (area + facet.norm(), volume + facet.dot(&a) / 3.0, sum + facet);
        }
        // A closed surface may have triangles that face either way.
        let is_closed = rim(surface).is_empty();
        Self { area, volume, openness: if is_closed { 0.0 } else { sum.norm() / area } }
    }
}

fn key(point: Vec3) -> [u64; 3] {
    point.map(f64::to_bits).into()
}

/// The edges that have one triangle.
fn rim(surface: &SurfaceFile) -> Vec<(u32, u32)> {
    let sides = surface.triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
    let mut edges = Vec::from_iter(sides.map(|(from, to)| (from.min(to), from.max(to))));
    edges.sort_unstable();
    edges.chunk_by(|a, b| a == b).filter(|sides| sides.len() == 1).map(|sides| sides[0]).collect()
}

/// The indices of the surfaces, grouped where they share an open rim.
pub fn groups(surfaces: &[&SurfaceFile]) -> Vec<Vec<usize>> {
    let (mut groups, mut owners) = (DisjointSets::new(surfaces.len()), HashMap::new());
    for (index, surface) in (0..).zip(surfaces) {
        for (from, to) in if surfaces.len() > 1 { rim(surface) } else { Vec::new() } {
            let [from, to] = [from, to].map(|at| key(surface.points[at as usize]));
            groups.join(index, *owners.entry((from.min(to), from.max(to))).or_insert(index));
        }
    }
    let mut members = BTreeMap::<u32, Vec<usize>>::new();
    (0..surfaces.len())
        .for_each(|index| members.entry(groups.root(index as u32)).or_default().push(index));
    members.into_values().collect()
}

/// One surface, welded where they meet.
pub fn joined<'a>(patches: impl Iterator<Item = &'a SurfaceFile>) -> SurfaceFile {
    let (mut whole, mut known) = (SurfaceFile::default(), HashMap::new());
    for patch in patches {
        let index = |&point: &Vec3| {
            *known.entry(key(point)).or_insert_with(|| {
                whole.points.push(point);
                whole.points.len() as u32 - 1
            })
        };
        let indices: Vec<u32> = patch.points.iter().map(index).collect();
        whole
            .triangles
            .extend(patch.triangles.iter().map(|own| own.map(|at| indices[at as usize])));
    }
    whole
}
