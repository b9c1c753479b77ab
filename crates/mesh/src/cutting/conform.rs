//! Makes the mesh's faces lie in the new sheets. A node that is close moves onto a sheet, since
//! splitting its edge would leave thin tets. Any other edge that crosses one is split.

use std::collections::BTreeMap;

use super::draft::Draft;
use super::sheets::Sheets;
use crate::{TET_FACES, Vec3};

/// A node within this share of an element is on a sheet.
const ON_SHEET_ELEMENTS: f64 = 0.04;
/// A node moves by up to this share of an edge,
const SNAP_SHARE: f64 = 0.4;
/// if its tets keep this share of their volumes, and are no thinner than they were or than this.
const KEPT_VOLUME: f64 = 0.25;
const SNAPPED_THICKNESS_ELEMENTS: f64 = 0.1;
/// Its move has at most this sine to any boundary face, which keeps ridges and wounds' lips.
const BOUNDARY_SLOPE: f64 = 0.3;
/// And changes no tissue's volume by more than this share of the star's.
const TISSUE_SHIFT: f64 = 0.1;
/// No split leaves a thinner tet. The wound then goes round that edge.
const SPLIT_THICKNESS_ELEMENTS: f64 = 0.004;
/// Nor is an edge split whose tets have under this share of the usual volume. An edge that trembles
/// in one place would else grind the mesh ever finer.
const SPLIT_VOLUME_SHARE: f64 = 0.03;

/// Where an edge crosses a sheet, from its nearer end.
struct Crossing {
    ends: [u32; 2],
    share: f64,
    normal: Vec3,
    /// Of the nearer end, from the sheet.
    distance_m: f64,
}

pub fn conform(draft: &mut Draft, sheets: &Sheets, element_m: f64) {
    let tolerance_m = ON_SHEET_ELEMENTS * element_m;
    let edges = near_edges(draft);
    let mut found: Vec<Crossing> =
        edges.iter().filter_map(|&at| crossing(draft, sheets, at)).collect();
    found.sort_by(|a, b| a.share.total_cmp(&b.share));
    for edge in found.iter().map(|at| at.ends) {
        // An earlier move may have changed it.
        let Some(crossing) = crossing(draft, sheets, edge) else { continue };
        let node = crossing.ends[0];
        if crossing.share < SNAP_SHARE
            && crossing.distance_m > 0.25 * tolerance_m
            && !draft.origins.contains_key(&node)
            && !draft.body.fixed[node as usize]
            && !sheets.are_within(&draft.position(node), tolerance_m)
            && let Some(to) = snapped(draft, &crossing, element_m)
        {
            draft.move_node(node, to);
        }
    }
    for edge in edges {
        let Some(Crossing { ends, share, distance_m, .. }) = crossing(draft, sheets, edge) else {
            continue;
        };
        let middle = draft.position(ends[0]).lerp(&draft.position(ends[1]), share);
        let is_thick = |tet: &u32| {
            let halves = ends.map(|end| moved_corners(draft, *tet, end, middle));
            halves.iter().all(|half| thickness(half) > SPLIT_THICKNESS_ELEMENTS * element_m)
        };
        let ring = draft.tets_round(ends);
        let ring_m3: f64 = ring.iter().map(|&tet| draft.body.mesh.volume(tet as usize)).sum();
        let is_coarse = ring_m3 > SPLIT_VOLUME_SHARE * ring.len() as f64 * element_m.powi(3) / 6.0;
        if distance_m > tolerance_m && is_coarse && ring.iter().all(is_thick) {
            draft.split(ends, share);
        }
    }
}

/// Those with a free end.
fn near_edges(draft: &Draft) -> Vec<[u32; 2]> {
    let (mut edges, mut others) = (Vec::new(), Vec::new());
    for node in draft.near_nodes() {
        others.extend(
            draft.stars[node as usize].iter().flat_map(|&tet| draft.body.mesh.tets[tet as usize]),
        );
        others.retain(|&other| other > node && !draft.stars[other as usize].is_empty());
        others.sort_unstable();
        others.dedup();
        edges.extend(others.drain(..).map(|other| [node, other]));
    }
    edges.retain(|edge| edge.iter().any(|&end| !draft.body.fixed[end as usize]));
    edges
}

fn crossing(draft: &Draft, sheets: &Sheets, [a, b]: [u32; 2]) -> Option<Crossing> {
    let (facet, share) = sheets.ahead([a, b].map(|end| draft.position(end)))?;
    let (ends, share) = if share < 0.5 { ([a, b], share) } else { ([b, a], 1.0 - share) };
    let distance_m = facet.height(&draft.position(ends[0])).abs();
    Some(Crossing { ends, share, normal: facet.normal, distance_m })
}

/// Where the nearer end may go on the sheet. The volume is linear in that place, and is kept exactly.
fn snapped(draft: &Draft, crossing: &Crossing, element_m: f64) -> Option<Vec3> {
    let (mesh, [node, other]) = (&draft.body.mesh, crossing.ends);
    let (start, star) = (draft.position(node), &draft.stars[node as usize]);
    let (edge, mut volume) = (draft.position(other) - start, 0.0);
    let area = |tet: u32, corner: usize| {
        let [a, b, c] = mesh.face(tet as usize, corner).map(|node| draft.position(node));
        (b - a).cross(&(c - a)) / 2.0
    };
    let mut slopes: BTreeMap<u16, Vec3> = BTreeMap::new();
    for &tet in star {
        let corner = mesh.tets[tet as usize].iter().position(|&at| at == node)?;
        *slopes.entry(draft.body.tet_tissues[tet as usize]).or_default() -= area(tet, corner) / 3.0;
        volume += mesh.volume(tet as usize);
    }
    let faces = draft.faces_at(node).into_iter().filter(|(_, beyond)| beyond.is_none());
    let boundary: Vec<Vec3> =
        faces.map(|((tet, corner), _)| area(tet, corner).normalize()).collect();
    let mut step = edge * crossing.share;
    if !boundary.is_empty() {
        let slope: Vec3 = slopes.values().sum();
        let in_sheet = slope - crossing.normal * crossing.normal.dot(&slope);
        step -= in_sheet * (slope.dot(&step) / in_sheet.norm_squared());
    }
    let stays_sound = |&tet: &u32| {
        let [before, after] = [start, start + step].map(|at| moved_corners(draft, tet, node, at));
        signed_volume(&after) > KEPT_VOLUME * signed_volume(&before)
            && thickness(&after) >= thickness(&before).min(SNAPPED_THICKNESS_ELEMENTS * element_m)
    };
    let is_allowed = step.norm() <= SNAP_SHARE * edge.norm()
        && boundary.iter().all(|normal| normal.dot(&step).abs() <= BOUNDARY_SLOPE * step.norm())
        && slopes.values().all(|slope| slope.dot(&step).abs() <= TISSUE_SHIFT * volume)
        && star.iter().all(stays_sound);
    is_allowed.then_some(start + step)
}

fn moved_corners(draft: &Draft, tet: u32, node: u32, to: Vec3) -> [Vec3; 4] {
    draft.body.mesh.tets[tet as usize].map(|at| if at == node { to } else { draft.position(at) })
}

fn signed_volume([a, b, c, d]: &[Vec3; 4]) -> f64 {
    (b - a).cross(&(c - a)).dot(&(d - a)) / 6.0
}

/// A tet's least height.
fn thickness(corners: &[Vec3; 4]) -> f64 {
    let twice_area = |face: &[usize; 3]| {
        let [a, b, c] = face.map(|at| corners[at]);
        (b - a).cross(&(c - a)).norm()
    };
    6.0 * signed_volume(corners) / TET_FACES.iter().map(twice_area).fold(0.0, f64::max)
}
