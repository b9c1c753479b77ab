//! A lump of tissue that is cut out round a site, held where it was cut, and pressed by the live contact.

use std::sync::Arc;

use palpa_coarsen::{Method, Options, coarsen};
use palpa_mesh::{Body, TetMesh, Vec3};
use palpa_sim::{Press, Statics};

/// That of the viewer's probe.
pub const PROBE_RADIUS_M: f64 = 0.006;
/// Only the lump's fine mesh is solved, so it gets the cheapest of coarse models.
const METHOD: &str = "average";
const UNKNOWNS: usize = 300;

/// The force on the probe, when it is pressed so deep at a site on the surface.
pub fn probe_force_n(lump: Body, (site, outward): (Vec3, Vec3), depth_m: f64) -> Option<f64> {
    // A ball that starts in a hollow is drawn back until it is clear, and so goes deeper.
    let press = Press::new(site + outward * PROBE_RADIUS_M, PROBE_RADIUS_M, -outward * depth_m);
    let options =
        Options { method: Method::named(METHOD)?, unknowns: UNKNOWNS, ..Options::default() };
    let model = Arc::new(coarsen(lump, &options, &|_| ()).ok()?);
    Some(Statics::fine(model).ok()?.press(Vec3::zeros(), &press).ok()?.force_n.norm())
}

/// Some of the tets, if they are no more than `most`. Nodes that they share with others are fixed.
pub fn lump(body: &Body, most: usize, is_kept: impl Fn(usize) -> bool) -> Option<Body> {
    let (kept, left): (Vec<usize>, Vec<usize>) =
        (0..body.mesh.tets.len()).partition(|&tet| is_kept(tet));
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
    (kept.len() <= most && fixed.contains(&true)).then(|| part(body, mesh, fixed, &kept))
}

/// A body whose tets are of the same materials as these of another's.
pub fn part(whole: &Body, mesh: TetMesh, fixed: Vec<bool>, sources: &[usize]) -> Body {
    let labels = sources.iter().map(|&tet| whole.tet_tissues[tet]).collect();
    let tet_materials = sources.iter().map(|&tet| whole.material_of(tet)).collect();
    Body { fixed, tet_materials, ..Body::new(&whole.name, mesh, whole.tissues.clone(), labels) }
}
