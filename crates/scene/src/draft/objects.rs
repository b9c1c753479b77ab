//! Which objects of a surface file make a tissue, alone or together.

use palpa_formats::SurfaceFile;
use palpa_mesh::Bounds;

use crate::patches::{self, Shape};

/// By [`Shape::openness`]. A length of vessel is less open than this, and so is a solid of its own.
const PATCH_FROM: f64 = 0.25;
/// An organ that a scan cuts in half is less open than this.
const SHEET_FROM: f64 = 0.6;
/// Of their size: two solids of patches whose boxes agree so well are one organ, parted in two ways.
const ALIKE: f64 = 0.01;

pub struct Solid {
    /// Of its objects, the largest first.
    pub names: Vec<String>,
    pub surface: SurfaceFile,
}

#[derive(Default)]
pub struct Sorted {
    pub solids: Vec<Solid>,
    /// The objects that enclose nothing.
    pub sheets: Vec<String>,
    /// The patches of a solid that fewer patches make too.
    pub repeats: Vec<String>,
}

pub fn sort(objects: &[(String, SurfaceFile)]) -> Sorted {
    let surfaces = Vec::from_iter(objects.iter().map(|object| &object.1));
    let shapes = Vec::from_iter(surfaces.iter().map(|surface| Shape::of(surface)));
    let mut groups = Vec::new();
    for group in patches::groups(&surfaces) {
        match group.iter().any(|&at| shapes[at].openness > PATCH_FROM) {
            true => groups.push(group),
            false => groups.extend(group.into_iter().map(|at| vec![at])),
        }
    }
    groups.sort_by_key(|group| (group.len(), group[0]));
    let mut sorted = Sorted::default();
    for mut group in groups {
        group.sort_by(|&a, &b| shapes[b].area.total_cmp(&shapes[a].area));
        let names = Vec::from_iter(group.iter().map(|&at| objects[at].0.clone()));
        let surface = patches::joined(group.iter().map(|&at| surfaces[at]));
        let Shape { openness, volume, area } = Shape::of(&surface);
        let repeats = |other: &Solid| other.names.len() > 1 && is_alike(&other.surface, &surface);
        // An open bowl that faces inwards marks a dent in another object.
        if openness > SHEET_FROM || openness > PATCH_FROM && volume < 0.0 || area == 0.0 {
            sorted.sheets.extend(names);
        } else if sorted.solids.iter().any(repeats) {
            sorted.repeats.extend(names);
        } else {
            sorted.solids.push(Solid { names, surface });
        }
    }
    sorted
}

fn is_alike(first: &SurfaceFile, second: &SurfaceFile) -> bool {
    let [a, b] = [first, second].map(|surface| Bounds::around(surface.points.iter().copied()));
    (a.min - b.min).amax().max((a.max - b.max).amax()) < ALIKE * a.size().max()
}
