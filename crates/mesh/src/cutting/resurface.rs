//! The surface after a cut. Triangles keep their order, and new ones come after the outer ones that
//! are left. New vertices come after the outer ones too, and none is ever taken away.

use super::draft::{Draft, Mark, nearest_point};
use super::sheets::Sheets;
use crate::{Bounds, MaterialPoint, Surface, Vec3};

/// Returns the outer triangles' marks. `pieces` and `is_gone` are for each node.
pub fn resurface(
    draft: &mut Draft,
    earlier_marks: &[Mark],
    sheets: &Sheets,
    (pieces, is_gone): (&[u32], &[bool]),
) -> Vec<Mark> {
    let earlier = std::mem::take(&mut draft.body.surface);
    let mut is_resurfaced = vec![false; pieces.len()];
    draft.resurfaced.iter().for_each(|&node| is_resurfaced[node as usize] = true);
    let (mut surface, marks) =
        outer_surface(draft, (&earlier, earlier_marks), &is_resurfaced, is_gone);

    let added = (surface.outer_vertices - earlier.outer_vertices) as u32;
    let inner = earlier.carriers.iter().zip(&earlier.rest_positions).skip(earlier.outer_vertices);
    let changed = changed_tets(draft);
    for (carrier, &rest) in inner {
        let nodes = || weighted_nodes(carrier);
        let is_stale =
            nodes().any(|node| is_resurfaced[node]) && nodes().any(|node| !draft.body.fixed[node]);
        let anew = is_stale.then(|| carry(draft, &changed, carrier, &double(rest))).flatten();
        surface.carriers.push(anew.unwrap_or(*carrier));
        surface.rest_positions.push(rest);
    }
    for (triangle, &tissue) in
        earlier.triangles.iter().zip(&earlier.triangle_tissues).skip(earlier.outer_triangles)
    {
        let triangle = triangle.map(|vertex| vertex + added);
        let nodes = triangle
            .map(|vertex| weighted_nodes(&surface.carriers[vertex as usize]).next().unwrap_or(0));
        let corners = triangle.map(|vertex| double(surface.rest_positions[vertex as usize]));
        let is_crossed = |at: usize| sheets.crossed([corners[at], corners[(at + 1) % 3]]).is_some();
        let is_parted = nodes.iter().any(|&node| pieces[node] != pieces[nodes[0]])
            || sheets.may_meet(&corners) && (0..3).any(is_crossed);
        let is_cut = is_parted && !draft.body.tissues[usize::from(tissue)].fixed;
        if !is_cut && !is_gone[nodes[0]] {
            surface.triangles.push(triangle);
            surface.triangle_tissues.push(tissue);
        }
    }
    draft.body.surface = surface;
    marks
}

fn outer_surface(
    draft: &Draft,
    (earlier, earlier_marks): (&Surface, &[Mark]),
    is_resurfaced: &[bool],
    is_gone: &[bool],
) -> (Surface, Vec<Mark>) {
    let (mut surface, mut marks, mesh) = (Surface::default(), Vec::new(), &draft.body.mesh);
    let mut vertices = vec![None; mesh.nodes.len()];
    for &carrier in &earlier.carriers[..earlier.outer_vertices] {
        let node = carrier.nodes[0];
        vertices[node as usize] = Some(surface.add_vertex(draft.position(node), carrier));
    }
    for ((&triangle, &tissue), &mark) in
        earlier.triangles.iter().zip(&earlier.triangle_tissues).zip(earlier_marks)
    {
        let nodes = triangle.map(|vertex| earlier.carriers[vertex as usize].nodes[0] as usize);
        if !nodes.iter().any(|&node| is_resurfaced[node] || is_gone[node]) {
            surface.triangles.push(triangle);
            surface.triangle_tissues.push(tissue);
            marks.push(mark);
        }
    }
    for &node in draft.resurfaced.iter().filter(|&&node| !is_gone[node as usize]) {
        for ((tet, corner), _) in draft.faces_at(node).into_iter().filter(|face| face.1.is_none()) {
            let face = mesh.face(tet as usize, corner);
            if face.iter().any(|&other| other < node && is_resurfaced[other as usize]) {
                continue;
            }
            let triangle = face.map(|node| {
                let add = || surface.add_vertex(draft.position(node), MaterialPoint::at_node(node));
                *vertices[node as usize].get_or_insert_with(add)
            });
            surface.triangles.push(triangle);
            surface.triangle_tissues.push(draft.body.tet_tissues[tet as usize]);
            marks.push(draft.face_marks[tet as usize][corner]);
        }
    }
    (surface.outer_vertices, surface.outer_triangles) = (surface.carriers.len(), marks.len());
    (surface, marks)
}

fn changed_tets(draft: &Draft) -> Vec<(u32, Bounds)> {
    let changed = (0..).zip(&draft.tet_parents).filter(|(_, (_, is_changed))| *is_changed);
    changed.map(|(tet, _)| (tet, Bounds::around(draft.body.mesh.corners(tet as usize)))).collect()
}

/// The tissue that is now where an inner vertex rests.
fn carry(
    draft: &Draft,
    changed: &[(u32, Bounds)],
    last: &MaterialPoint,
    rest: &Vec3,
) -> Option<MaterialPoint> {
    let holds =
        |bounds: &Bounds| (0..3).all(|k| bounds.min[k] <= rest[k] && rest[k] <= bounds.max[k]);
    let new = changed.iter().filter(|(_, bounds)| holds(bounds)).map(|(tet, _)| *tet);
    let round = weighted_nodes(last).flat_map(|node| &draft.stars[node]).copied();
    nearest_point(&draft.body.mesh, new.chain(round), rest)
}

fn weighted_nodes(point: &MaterialPoint) -> impl Iterator<Item = usize> {
    point.nodes.into_iter().zip(point.weights).filter(|at| at.1 != 0.0).map(|at| at.0 as usize)
}

fn double(point: [f32; 3]) -> Vec3 {
    point.map(f64::from).into()
}
