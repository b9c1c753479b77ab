//! Torres et al. 2016: what each coarse tet covers of the fine mesh, condensed onto its corners.

mod condense;
mod snap;

use std::collections::BTreeMap;

use palpa_mesh::{Body, Locator, Submesh, Vec3};
use palpa_model::{Arm, Cell, CoarseMesh, Reduction};

use self::condense::{Condensed, condense};
use crate::overlay::{Overlay, Sample};
use crate::shapes::{Member, placing, scale_by_sway, share_out, shown_nodes, symmetric};
use crate::work::Work;
use crate::{CoarsenError, Method};

pub const METHOD: Method = Method {
    name: "corners",
    summary: "the fine mesh condensed onto coarse tets' corners (Torres et al. 2016)",
    reduce,
};

/// A cell with less of a node than this, beside the cell that has most, leaves it to the others.
const LEAST_CLAIM: f64 = 0.1;

fn reduce(work: &Work) -> Result<Reduction, CoarsenError> {
    let body = work.body;
    work.stage("overlaying tets", 0.0..0.3);
    let locator = Locator::new(&body.mesh);
    let overlay = Overlay::new(work, |coarse| snap::snap(coarse, &body.mesh, &locator))?;
    let stage = work.stage("condensing tets", 0.3..1.0);
    let is_on_fixed = |(point, sample): (&Vec3, Sample)| {
        on_node(body, point, sample.0.iter().map(|term| term.0))
            .is_some_and(|node| body.fixed[node as usize])
    };
    let held: Vec<bool> =
        overlay.mesh.nodes.iter().zip(overlay.samples(&body.mesh)).map(is_on_fixed).collect();
    let ((mut moments, numbers), shown) = (overlay.moments(&held), shown_nodes(body));
    let mut members: Vec<_> =
        (0..overlay.parts.len()).map(|tet| claims(body, &overlay, tet)).collect();
    share_out(&mut members, body.fixed.len(), LEAST_CLAIM);
    let cells = stage.each(&members, |tet, members| {
        let singular = || CoarsenError::Singular { near_m: overlay.mesh.centroid(tet).into() };
        cell(body, &overlay, tet, &numbers, members, &shown).ok_or_else(singular)
    })?;
    scale_by_sway(&mut moments, &cells);
    let mesh = Some(CoarseMesh { mesh: overlay.mesh, held, materials: Vec::new() });
    Ok(Reduction { moments, cells, mesh, ..Reduction::default() })
}

fn on_node(body: &Body, point: &Vec3, mut nodes: impl Iterator<Item = u32>) -> Option<u32> {
    nodes.find(|&node| body.mesh.nodes[node as usize] == *point)
}

/// Inverse-distance weights (section 3.1), times the volume that the tet has round each free node.
fn claims(body: &Body, overlay: &Overlay, tet: usize) -> Vec<Member> {
    let mut volumes: BTreeMap<u32, f64> = BTreeMap::new();
    for part in &overlay.parts[tet] {
        body.mesh.tets[part.tet]
            .iter()
            .for_each(|&node| *volumes.entry(node).or_default() += part.volume);
    }
    let (centre, least) = (overlay.mesh.centroid(tet), 0.1 * overlay.mesh.volume(tet).cbrt());
    let claim = |(place, (node, volume)): (usize, (u32, f64))| {
        let share = volume / body.mesh.nodes[node as usize].metric_distance(&centre).max(least);
        (!body.fixed[node as usize]).then_some(Member { node, share, place })
    };
    volumes.into_iter().enumerate().filter_map(claim).collect()
}

/// `numbers` are the coarse nodes' moments.
fn cell(
    body: &Body,
    overlay: &Overlay,
    tet: usize,
    numbers: &[Option<u32>],
    members: &[Member],
    shown: &[bool],
) -> Option<Cell> {
    let (parts, nodes) = (&overlay.parts[tet], overlay.fine_nodes(body, tet));
    let (points, masses) = (overlay.mesh.corners(tet), overlay.corner_masses(body, tet));
    let moment = |corner: usize| numbers[overlay.mesh.tets[tet][corner] as usize];
    let mut corners = vec![0, 1, 2, 3];
    corners.sort_by_key(|&corner| moment(corner).is_none());
    let own_node = |corner: usize| on_node(body, &points[corner], nodes.iter().copied());
    // The submesh's fixed nodes speak for a held corner that is one of them.
    corners.retain(|&corner| moment(corner).is_some() || own_node(corner).is_none());
    let sample = |&corner: &usize| match own_node(corner) {
        Some(node) => Sample(vec![(node, 1.0)]),
        None => Sample::near(&body.mesh, &points[corner], parts),
    };
    let tets = parts.iter().map(|part| (part.tet as u32, part.volume / body.mesh.volume(part.tet)));
    let submesh = Submesh { tets: tets.collect(), ties: Vec::new() };
    let Condensed { fixed_arms, stiffness, shapes, interior } =
        condense(body, submesh, &nodes, &corners.iter().map(sample).collect::<Vec<_>>())?;

    let arms = corners.iter().map(|&corner| Arm { weight: 1.0, lever: points[corner] });
    let mut arms: Vec<Arm> = arms.chain(fixed_arms).collect();
    let centre = Arm::centre(&mut arms);
    let mass = |arm: usize| corners.get(arm).map_or(0.0, |&corner| masses[corner]);
    Some(Cell {
        centre,
        moments: corners.iter().filter_map(|&corner| moment(corner)).collect(),
        stiffness: symmetric(arms.len(), |row, column| stiffness[(row, column)]),
        mass: symmetric(arms.len(), |row, column| if row == column { mass(row / 3) } else { 0.0 }),
        arms,
        interior: Some(interior),
        ..placing(members.to_vec(), &shapes, shown)
    })
}
