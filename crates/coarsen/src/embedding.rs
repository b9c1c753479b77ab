//! Ordinary linear tets on a coarse mesh, which carry the fine nodes along.

use faer::Mat;
use nalgebra::Matrix3x6;
use palpa_fem::Element;
use palpa_mesh::{Body, Law, Mat3, Material, Tensor, Weights};
use palpa_model::{Arm, Cell, CoarseMesh, Reduction};
use rayon::prelude::*;

use crate::overlay::Overlay;
use crate::shapes::{Member, placing, scale_by_sway, share_out, shown_nodes, symmetric};

/// Details differ from tet to tet, so they are blended over this share of a tet's height.
const BLEND: f64 = 0.1;

/// From a coarse tet, a fine node and its weights there, to what the tet's strain adds to the
/// node's interpolated displacement.
pub type Detail<'a> = &'a (dyn Fn(usize, u32, &Weights) -> Matrix3x6<f64> + Sync);

/// `held` has an entry for each coarse node, and `tensors` one for each coarse tet.
pub fn embed(
    body: &Body,
    (overlay, held): (&Overlay, Vec<bool>),
    tensors: &[Tensor],
    law: Law,
    detail: Option<Detail>,
) -> Reduction {
    let mesh = &overlay.mesh;
    let shown = shown_nodes(body);
    let (mut moments, numbers) = overlay.moments(&held);
    let cell = |(tet, members): (usize, Vec<Member>)| {
        let masses = overlay.corner_masses(body, tet);
        let tensor = (tensors[tet] + tensors[tet].transpose()) / 2.0;
        let material = Material::anisotropic(tensor.into(), masses.sum() / mesh.volume(tet));
        let (element, frame) = (Element::of(mesh.corners(tet), &material), mesh.barycentric(tet));
        let mut corners = [0, 1, 2, 3];
        corners.sort_by_key(|&corner| held[mesh.tets[tet][corner] as usize]);

        let (mut shapes, strain_maps) = (Mat::zeros(15, 3 * members.len()), element.strain_maps());
        for &Member { node, place, .. } in &members {
            let weights = frame.weights(&body.mesh.nodes[node as usize]);
            let detail = detail.map_or(Matrix3x6::zeros(), |detail| detail(tet, node, &weights));
            for (arm, &corner) in corners.iter().enumerate() {
                let block = Mat3::identity() * weights[corner] + detail * strain_maps[corner];
                for (entry, &value) in block.iter().enumerate() {
                    shapes[(3 * arm + entry / 3, 3 * place + entry % 3)] = value;
                }
            }
        }
        let blocks = corners.map(|row| corners.map(|column| element.stiffness(row, column)));
        let centre = mesh.centroid(tet);
        let cell = Cell {
            centre,
            moments: corners
                .iter()
                .filter_map(|&at| numbers[mesh.tets[tet][at] as usize])
                .collect(),
            arms: corners
                .map(|at| Arm { weight: 1.0, lever: mesh.corners(tet)[at] - centre })
                .into(),
            stiffness: symmetric(4, |i, j| blocks[i / 3][j / 3][(i % 3, j % 3)]),
            mass: symmetric(4, |i, j| if i == j { masses[corners[i / 3]] } else { 0.0 }),
            ..placing(members, &shapes, &shown)
        };
        (cell, material)
    };
    let members = members(body, overlay, if detail.is_some() { BLEND } else { 0.0 });
    let (cells, materials): (Vec<Cell>, _) = members.into_par_iter().enumerate().map(cell).unzip();
    scale_by_sway(&mut moments, &cells);
    Reduction {
        moments,
        cells,
        law,
        mesh: Some(CoarseMesh { mesh: mesh.clone(), held, materials }),
        tree: None,
    }
}

/// Gives each free fine node to the tet that it is deepest in, and to those within `blend` of that.
fn members(body: &Body, overlay: &Overlay, blend: f64) -> Vec<Vec<Member>> {
    let depths = |tet: usize| -> Vec<(u32, f64)> {
        let frame = overlay.mesh.barycentric(tet);
        let free = overlay.fine_nodes(body, tet).into_iter().filter(|&n| !body.fixed[n as usize]);
        free.map(|node| (node, frame.weights(&body.mesh.nodes[node as usize]).min())).collect()
    };
    let depths: Vec<_> = (0..overlay.parts.len()).into_par_iter().map(depths).collect();
    let mut deepest = vec![(f64::MIN, 0); body.fixed.len()];
    for (tet, &(node, depth)) in
        depths.iter().enumerate().flat_map(|(tet, all)| all.iter().map(move |one| (tet, one)))
    {
        if depth > deepest[node as usize].0 {
            deepest[node as usize] = (depth, tet);
        }
    }
    let claims = |(tet, depths): (usize, &Vec<(u32, f64)>)| {
        let claim = |&(node, depth): &(u32, f64)| {
            let (most, owner) = deepest[node as usize];
            let share = if owner == tet { 1.0 } else { 1.0 - (most - depth) / blend };
            (share > 0.0).then_some(Member { node, share, place: 0 })
        };
        depths.iter().filter_map(claim).collect()
    };
    let mut members: Vec<Vec<Member>> = depths.iter().enumerate().map(claims).collect();
    share_out(&mut members, body.fixed.len(), 0.05);
    for members in &mut members {
        members.iter_mut().enumerate().for_each(|(place, member)| member.place = place);
    }
    members
}
