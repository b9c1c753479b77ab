//! What the fine mesh itself adds to the force on a tool, which no coarsening can take away.
//!
//! A lump of tissue is cut out round a site, and held where it was cut. The probe is pressed into
//! it by the live contact, and then into the same lump with each tet split in eight.

use std::sync::Arc;

use palpa_coarsen::{Method, Options, coarsen};
use palpa_mesh::{Body, TetMesh, Vec3};
use palpa_sim::{Press, Statics};

/// That of the viewer's probe.
pub const PROBE_RADIUS_M: f64 = 0.006;
const DEPTH_M: f64 = 0.003;
/// Beyond this share, the probe has all but missed the finer lump.
const MAX_ERROR: f64 = 100.0;
const SITES: usize = 3;
/// A lump reaches so many radii of the probe, or so many elements.
const LUMP_RADII: f64 = 2.5;
const LUMP_ELEMENTS: f64 = 3.0;
/// A mesh with more tets than this in a lump is far finer than the probe needs.
const MAX_LUMP_TETS: usize = 5000;
/// Only the lump's fine mesh is solved, so it gets the cheapest of coarse models.
const LUMP_METHOD: &str = "average";
const LUMP_UNKNOWNS: usize = 300;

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
    let lump = lump(body, centre, reach_m)?;
    // A ball that starts in a hollow is drawn back until it is clear, and so goes deeper.
    let press = Press::new(centre + outward * PROBE_RADIUS_M, PROBE_RADIUS_M, -outward * DEPTH_M);
    let force_n = |body: Body| {
        let options = Options {
            method: Method::named(LUMP_METHOD)?,
            unknowns: LUMP_UNKNOWNS,
            ..Options::default()
        };
        let model = Arc::new(coarsen(body, &options, &|_| ()).ok()?);
        Some(Statics::fine(model).ok()?.press(Vec3::zeros(), &press).ok()?.force_n.norm())
    };
    let finer_n = force_n(subdivided(&lump))?;
    Some(force_n(lump)? / finer_n - 1.0).filter(|error| *error < MAX_ERROR)
}

/// The tets near a point. Nodes that they share with other tets are fixed.
fn lump(body: &Body, centre: Vec3, reach_m: f64) -> Option<Body> {
    let is_near = |tet: usize| body.mesh.centroid(tet).metric_distance(&centre) <= reach_m;
    let (kept, left): (Vec<usize>, Vec<usize>) =
        (0..body.mesh.tets.len()).partition(|&tet| is_near(tet));
    let mut is_held = body.fixed.clone();
    left.iter().flat_map(|&tet| body.mesh.tets[tet]).for_each(|node| is_held[node as usize] = true);
    let mut nodes: Vec<u32> = kept.iter().flat_map(|&tet| body.mesh.tets[tet]).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let place = |node: u32| nodes.partition_point(|&other| other < node) as u32;
    let mesh = TetMesh {
        nodes: nodes.iter().map(|&node| body.mesh.nodes[node as usize]).collect(),
        tets: kept.iter().map(|&tet| body.mesh.tets[tet].map(place)).collect(),
    };
    let fixed: Vec<bool> = nodes.iter().map(|&node| is_held[node as usize]).collect();
    (kept.len() <= MAX_LUMP_TETS && fixed.contains(&true)).then(|| part(body, mesh, fixed, &kept))
}

fn subdivided(body: &Body) -> Body {
    let ((mesh, edges), mut fixed) = (body.mesh.subdivided(), body.fixed.clone());
    fixed.extend(edges.iter().map(|ends| ends.iter().all(|&end| body.fixed[end as usize])));
    let parents: Vec<usize> = (0..mesh.tets.len()).map(|tet| tet / 8).collect();
    part(body, mesh, fixed, &parents)
}

/// A body whose tets are of the same materials as these of another's.
fn part(whole: &Body, mesh: TetMesh, fixed: Vec<bool>, sources: &[usize]) -> Body {
    let labels = sources.iter().map(|&tet| whole.tet_tissues[tet]).collect();
    let tet_materials = sources.iter().map(|&tet| whole.material_of(tet)).collect();
    Body { fixed, tet_materials, ..Body::new(&whole.name, mesh, whole.tissues.clone(), labels) }
}
