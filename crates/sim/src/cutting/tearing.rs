//! Two passes of an edge never quite meet, and may leave a thread of tissue between them. Such a
//! thread tears when it is drawn out, as a real one does.

use palpa_mesh::{Mark, Vec3};

use crate::collide::Query;
use crate::dynamics::Dynamics;

/// A tear is a square across the stretched edge, with sides of so many elements.
const TEAR_ELEMENTS: f64 = 1.2;
const MAX_TEARS: usize = 16;

/// Each edge of a wound's triangles once, by its vertices.
pub fn wound_edges(dynamics: &Dynamics) -> Vec<[u32; 2]> {
    let marked = dynamics.model().body().surface.triangles.iter().zip(dynamics.triangle_marks());
    let wound = marked.filter(|(_, mark)| **mark != Mark::Skin);
    wound.flat_map(|(&[a, b, c], _)| [[a, b], [b, c], [c, a]]).filter(|[a, b]| a < b).collect()
}

/// The corners of a sweep across each of those edges that is drawn out too far.
pub fn tears(edges: &[[u32; 2]], query: &mut Query) -> Vec<[Vec3; 4]> {
    let anatomy = query.anatomy;
    let (places, element_m) =
        (&anatomy.model.body().surface.rest_positions, anatomy.element_size_m);
    let mut tears: Vec<[Vec3; 4]> = Vec::new();
    for &[a, b] in edges {
        let [from, to] = [a, b].map(|vertex| Vec3::from(places[vertex as usize].map(f64::from)));
        let (rest_m, middle) = (from.metric_distance(&to), (from + to) / 2.0);
        let stretch_m = query.position(a).metric_distance(&query.position(b)) - rest_m;
        let is_apart = |tear: &[Vec3; 4]| {
            ((tear[0] + tear[2]) / 2.0).metric_distance(&middle) > element_m / 2.0
        };
        if stretch_m > anatomy.parameters.tearing_strain * rest_m.max(element_m / 2.0)
            && tears.len() < MAX_TEARS
            && tears.iter().all(is_apart)
        {
            let along = (to - from) / rest_m;
            let across =
                along.cross(&Vec3::ith(along.iamin(), 1.0)).normalize() * TEAR_ELEMENTS * element_m
                    / 2.0;
            let other = along.cross(&across);
            tears.push(
                [across + other, across - other, -across - other, other - across]
                    .map(|corner| middle + corner),
            );
        }
    }
    tears
}
