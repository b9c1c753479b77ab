//! Whether a tumour can be felt: the probe over it, against the probe there with the tumour gone.

use palpa_mesh::{Body, Vec3};

use crate::lump::{PROBE_RADIUS_M, lump, probe_force_n};

/// As the viewer's probe presses at first.
const DEPTH_M: f64 = 0.009;
const REACH_M: f64 = 0.035;
const MAX_LUMP_TETS: usize = 150_000;
/// The mesher blends a tumour's material into the tets within so many elements of its own.
const BLEND_ELEMENTS: f64 = 1.2;

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Palpation {
    /// Between the tumour and the nearest surface that is not held.
    pub cover_m: f64,
    pub over_n: f64,
    pub without_n: f64,
}

/// None if the tissue has no tets or no other tissue round it, or its body is too fine to try quickly.
pub fn palpate(body: &Body, tissue: u16) -> Option<Palpation> {
    let (mesh, surface, pieces) = (&body.mesh, &body.surface, body.mesh.pieces());
    let tets_of = |body: &Body| {
        Vec::from_iter((0..body.mesh.tets.len()).filter(|&tet| body.tet_tissues[tet] == tissue))
    };
    let own = tets_of(body);
    let piece = pieces[mesh.tets[*own.first()?][0] as usize];
    let is_in_piece = |tet: usize| pieces[mesh.tets[tet][0] as usize] == piece;
    let own = Vec::from_iter(
        own.into_iter().filter(|&tet| is_in_piece(tet)).map(|tet| mesh.centroid(tet)),
    );
    let middle = own.iter().sum::<Vec3>() / own.len() as f64;
    let faces = surface.triangles[..surface.outer_triangles].iter();
    let faces =
        faces.map(|face| face.map(|vertex| surface.carriers[vertex as usize].nodes[0] as usize));
    let free =
        faces.filter(|nodes| nodes.iter().all(|&node| pieces[node] == piece && !body.fixed[node]));
    let faces = Vec::from_iter(free.map(|nodes| nodes.map(|node| mesh.nodes[node])));
    let nearest = faces
        .iter()
        .map(|face| face[0])
        .min_by(|a, b| (a - middle).norm().total_cmp(&(b - middle).norm()));
    let site = nearest?;
    let around = faces
        .iter()
        .filter(|face| face.iter().any(|at| at.metric_distance(&site) < PROBE_RADIUS_M));
    let outward =
        around.map(|[a, b, c]| (b - a).cross(&(c - a))).sum::<Vec3>().try_normalize(0.0)?;
    let element_m = mesh.element_size();
    let cover_m =
        own.iter().map(|at| at.metric_distance(&site)).fold(f64::MAX, f64::min) - element_m / 2.0;

    let is_near =
        |tet: usize| is_in_piece(tet) && mesh.centroid(tet).metric_distance(&site) <= REACH_M;
    let with = lump(body, MAX_LUMP_TETS, is_near)?;
    let (mut without, host) = (with.clone(), host_of(&with, tissue)?);
    let inside = Vec::from_iter(tets_of(&with).into_iter().map(|tet| with.mesh.centroid(tet)));
    for tet in 0..with.mesh.tets.len() {
        let centre = with.mesh.centroid(tet);
        let is_blended =
            inside.iter().any(|at| at.metric_distance(&centre) <= BLEND_ELEMENTS * element_m);
        if is_blended && [tissue, host].contains(&with.tet_tissues[tet]) {
            without.tet_tissues[tet] = host;
            without.tet_materials[tet] = (&with.tissues[usize::from(host)]).into();
        }
    }
    let [over_n, without_n] =
        [with, without].map(|lump| probe_force_n(lump, (site, outward), DEPTH_M));
    Some(Palpation {
        cover_m: cover_m.max(0.0),
        over_n: over_n?,
        without_n: without_n.filter(|&force_n| force_n > 0.0)?,
    })
}

/// The other tissue with the most tets.
fn host_of(lump: &Body, tumour: u16) -> Option<u16> {
    let count = |tissue: u16| lump.tet_tissues.iter().filter(|&&own| own == tissue).count();
    let others =
        (0..lump.tissues.len() as u16).filter(|&tissue| tissue != tumour && count(tissue) > 0);
    others.max_by_key(|&tissue| count(tissue))
}
