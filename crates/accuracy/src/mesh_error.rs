//! What the fine mesh itself adds to the force on a tool, which no coarsening can take away.
//!
//! A lump of tissue is cut out round a site, and held where it was cut. The probe is pressed into
//! it by the live contact, and then into the same lump with each tet split in eight.

use palpa_mesh::{Body, Vec3};

use crate::lump::{PROBE_RADIUS_M, lump, part, probe_force_n};

const DEPTH_M: f64 = 0.003;
/// Beyond this share, the probe has all but missed the finer lump.
const MAX_ERROR: f64 = 100.0;
const SITES: usize = 3;
/// A lump reaches so many radii of the probe, or so many elements.
const LUMP_RADII: f64 = 2.5;
const LUMP_ELEMENTS: f64 = 3.0;
/// A mesh with more tets than this in a lump is far finer than the probe needs.
const MAX_LUMP_TETS: usize = 5000;

/// The share by which the probe's force exceeds that on a mesh twice as fine, as the median of a
/// few sites. None if the body has no site for it, or is so fine that this would be dear.
pub fn mesh_error(body: &Body) -> Option<f64> {
    let (surface, tissue) = (&body.surface, body.covering_tissue());
    let outer = surface.triangles[..surface.outer_triangles].iter().zip(&surface.triangle_tissues);
    let nodes = outer.filter(|(_, own)| **own == tissue).map(|(triangle, _)| {
        triangle.map(|vertex| surface.carriers[vertex as usize].nodes[0] as usize)
    });
    let faces: Vec<[Vec3; 3]> = nodes
        .filter(|nodes| nodes.iter().all(|&node| !body.fixed[node]))
        .map(|nodes| nodes.map(|node| body.mesh.nodes[node]))
        .collect();
    let sites = (0..SITES).filter_map(|site| faces.get((2 * site + 1) * faces.len() / (2 * SITES)));
    let mut errors: Vec<f64> = sites.filter_map(|face| error_at(body, face)).collect();
    errors.sort_by(f64::total_cmp);
    errors.get(errors.len() / 2).copied()
}

fn error_at(body: &Body, [a, b, c]: &[Vec3; 3]) -> Option<f64> {
    let (centre, outward) = ((a + b + c) / 3.0, (b - a).cross(&(c - a)).try_normalize(0.0)?);
    let reach_m = (LUMP_RADII * PROBE_RADIUS_M).max(LUMP_ELEMENTS * body.mesh.element_size());
    let is_near = |tet: usize| body.mesh.centroid(tet).metric_distance(&centre) <= reach_m;
    let lump = lump(body, MAX_LUMP_TETS, is_near)?;
    let force_n = |body: Body| probe_force_n(body, (centre, outward), DEPTH_M);
    let finer_n = force_n(subdivided(&lump))?;
    Some(force_n(lump)? / finer_n - 1.0).filter(|error| *error < MAX_ERROR)
}

fn subdivided(body: &Body) -> Body {
    let ((mesh, edges), mut fixed) = (body.mesh.subdivided(), body.fixed.clone());
    fixed.extend(edges.iter().map(|ends| ends.iter().all(|&end| body.fixed[end as usize])));
    let parents: Vec<usize> = (0..mesh.tets.len()).map(|tet| tet / 8).collect();
    part(body, mesh, fixed, &parents)
}
