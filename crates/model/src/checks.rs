//! All that simulation relies on, so that no model can make it panic.

use palpa_algebra::lanes::Rows;
use palpa_mesh::{
    Body, Enrichment, Form, Law, MAX_ENRICHED_NODES, Material, Submesh, TissueLaw, Vec3,
};

use crate::{Cell, CoarseMesh, InvalidModel, Moment, Reduction, Tree};

/// `is_known` says which cells have been checked already, in another model.
pub fn check(
    body: &Body,
    reduction: &Reduction,
    is_known: impl Fn(usize) -> bool,
) -> Result<(), InvalidModel> {
    check_body(body)?;
    let Reduction { moments, cells, law, mesh, tree } = reduction;
    let is_sound = |moment: &Moment| is_finite(&moment.centre) && is_positive(moment.scale);
    require(!moments.is_empty() && moments.iter().all(is_sound), "moments")?;
    let mut is_used = vec![false; moments.len()];
    let mut is_placed = body.fixed.clone();
    for (index, cell) in cells.iter().enumerate() {
        require(all_below(&cell.moments, moments.len()), "cells")?;
        require(all_below(&cell.nodes, body.fixed.len()), "cells")?;
        if !is_known(index) {
            check_cell(cell, body)?;
        }
        require(*law == Law::Corotational || cell.arms.len() == 4, "cells")?;
        require(cell.interior.is_some() == cells[0].interior.is_some(), "cells")?;
        cell.interior.iter().try_for_each(|interior| check_interior(interior, cell, body))?;
        cell.moments.iter().for_each(|&moment| is_used[moment as usize] = true);
        cell.nodes.iter().for_each(|&node| is_placed[node as usize] = true);
    }
    require(is_used.iter().all(|&used| used), "moments")?;
    let mut corners = body.mesh.tets.as_flattened().iter();
    require(corners.all(|&node| is_placed[node as usize]), "cells")?;
    mesh.iter().try_for_each(check_mesh)?;
    let tree_fits = |tree| mesh.as_ref().is_some_and(|mesh| is_tree_of(tree, mesh, reduction));
    require(
        tree.as_ref().is_none_or(|tree| tree_fits(tree) && body.enrichments.is_empty()),
        "levels",
    )
}

fn is_tree_of(
    tree: &Tree,
    CoarseMesh { mesh, held, materials }: &CoarseMesh,
    reduction: &Reduction,
) -> bool {
    let (nodes, leaves) = (mesh.nodes.len(), mesh.tets.len());
    let Some(first_midpoint) = nodes.checked_sub(tree.midpoints.len()) else { return false };
    leaves.checked_sub(7 * tree.branches.len()) == Some(tree.roots)
        && tree.roots > 0
        && [materials.len(), reduction.cells.len()] == [leaves; 2]
        && held.iter().filter(|&&held| !held).count() == reduction.moments.len()
        && (first_midpoint..).zip(&tree.midpoints).all(|(node, ends)| all_below(ends, node))
        && tree
            .branches
            .iter()
            .all(|branch| all_below(&branch.nodes, nodes) && branch.tensor.cholesky().is_some())
}

fn is_enrichment_of(
    Enrichment { tissue, nodes, form, spacing_m, drawn }: &Enrichment,
    body: &Body,
) -> bool {
    let is_share = |&(tet, share): &(u32, f64)| {
        (tet as usize) < body.mesh.tets.len() && share > 0.0 && share < 1.0
    };
    let (corners, is_sound) = match form {
        Form::Rods { radius_m, segments } => (segments.as_flattened(), is_positive(*radius_m)),
        Form::Shell { thickness_m, triangles } => {
            (triangles.as_flattened(), is_positive(*thickness_m))
        }
        Form::Tets { tets, parents, .. } => {
            (tets.as_flattened(), tets.len() == 8 * parents.len() && parents.iter().all(is_share))
        }
    };
    let is_drawn = |&[vertex, node]: &[u32; 2]| {
        (vertex as usize) < body.surface.carriers.len() && (node as usize) < nodes.len()
    };
    is_sound
        && usize::from(*tissue) < body.tissues.len()
        && (1..=MAX_ENRICHED_NODES).contains(&nodes.len())
        && nodes.iter().all(is_finite)
        && all_below(corners, nodes.len())
        && is_positive(*spacing_m)
        && drawn.iter().all(is_drawn)
}

fn check_interior(interior: &Submesh, cell: &Cell, body: &Body) -> Result<(), InvalidModel> {
    let fits =
        |&(tet, share): &(u32, f64)| (tet as usize) < body.mesh.tets.len() && is_positive(share);
    require(interior.tets.iter().all(fits), "cells")?;
    let nodes = interior.nodes(&body.mesh);
    let is_own = |node: &u32| nodes.binary_search(node).is_ok();
    let mut terms = interior.ties.iter().flatten();
    let ties_fit = terms.all(|(node, weight)| is_own(node) && weight.is_finite());
    require(ties_fit && cell.nodes.iter().all(is_own), "cells")
}

fn check_mesh(CoarseMesh { mesh, held, materials }: &CoarseMesh) -> Result<(), InvalidModel> {
    let is_sound = mesh.nodes.iter().all(is_finite)
        && all_below(mesh.tets.as_flattened(), mesh.nodes.len())
        && held.len() == mesh.nodes.len()
        && [0, mesh.tets.len()].contains(&materials.len())
        && materials.iter().all(Material::is_stable);
    require(is_sound, "coarse tets")
}

fn require(holds: bool, part: &'static str) -> Result<(), InvalidModel> {
    if holds { Ok(()) } else { Err(InvalidModel(part)) }
}

fn is_finite(vector: &Vec3) -> bool {
    vector.iter().all(|entry| entry.is_finite())
}

fn is_positive(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

fn all_below<T: Copy + Into<u64>>(indices: &[T], end: usize) -> bool {
    indices.iter().all(|&index| index.into() < end as u64)
}

fn check_body(body: &Body) -> Result<(), InvalidModel> {
    let Body { mesh, tissues, surface, .. } = body;
    let nodes = mesh.nodes.len();
    require(mesh.nodes.iter().all(is_finite) && body.fixed.len() == nodes, "nodes")?;
    require(!mesh.tets.is_empty() && all_below(mesh.tets.as_flattened(), nodes), "tets")?;
    require((0..mesh.tets.len()).all(|tet| is_positive(mesh.volume(tet))), "tets")?;
    let labels_fit =
        |labels: &[u16], count| labels.len() == count && all_below(labels, tissues.len());
    require(labels_fit(&body.tet_tissues, mesh.tets.len()), "tissues")?;
    for tissue in tissues {
        let is_solid = tissue.poisson > -1.0 && tissue.poisson < 0.5;
        let has_substance = is_positive(tissue.young_pa) && is_positive(tissue.density_kg_m3);
        let softens = matches!(tissue.law, TissueLaw::NeoHookean { stiffening } if !(0.0..f64::MAX).contains(&stiffening));
        require(is_solid && has_substance && !softens, "tissues")?;
    }
    require(body.enrichments.iter().all(|one| is_enrichment_of(one, body)), "enrichments")?;
    let materials_fit = [0, mesh.tets.len()].contains(&body.tet_materials.len());
    require(materials_fit && body.tet_materials.iter().all(Material::is_stable), "materials")?;
    let floor_is_sound = body
        .floor
        .is_none_or(|floor| (floor.normal.norm() - 1.0).abs() < 1e-6 && floor.height_m.is_finite());
    require(is_finite(&body.gravity_m_s2) && floor_is_sound, "surroundings")?;
    require(body.scans.iter().all(|scan| scan.is_sound()), "scans")?;

    let vertices = surface.carriers.len();
    let outer = surface.triangles.get(..surface.outer_triangles);
    let carriers_fit = surface.carriers.iter().all(|point| {
        all_below(&point.nodes, nodes) && point.weights.iter().all(|weight| weight.is_finite())
    });
    let surface_is_sound = surface.rest_positions.len() == vertices
        && surface.rest_positions.as_flattened().iter().all(|entry| entry.is_finite())
        && surface.outer_vertices <= vertices
        && carriers_fit
        && all_below(surface.triangles.as_flattened(), vertices)
        && outer.is_some_and(|outer| all_below(outer.as_flattened(), surface.outer_vertices))
        && labels_fit(&surface.triangle_tissues, surface.triangles.len());
    require(surface_is_sound, "surfaces")
}

fn check_cell(cell: &Cell, body: &Body) -> Result<(), InvalidModel> {
    let (arms, nodes) = (cell.arms.len(), cell.nodes.len());
    let is_free = |&node: &u32| body.fixed.get(node as usize) == Some(&false);
    let matrix_fits = |matrix: &Rows<f32>| {
        matrix.shape() == (arms, 3 * arms) && matrix.entries().all(f32::is_finite)
    };
    let is_sound = is_finite(&cell.centre)
        && cell.moments.len() <= arms
        && cell.arms.iter().all(|arm| is_finite(&arm.lever))
        && is_positive(cell.arms.iter().map(|arm| arm.weight * arm.weight).sum())
        && matrix_fits(&cell.stiffness)
        && matrix_fits(&cell.mass)
        && cell.nodes.iter().all(is_free)
        && cell.shown_nodes <= nodes
        && cell.shares.len() == nodes
        && cell.shapes.shape() == (nodes, 3 * arms + 3)
        && cell.shape_units.len() == 3 * arms + 3
        && cell.shares.iter().chain(&cell.shape_units).all(|value| value.is_finite());
    require(is_sound, "cells")
}
