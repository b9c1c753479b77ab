//! The change that leads from one surface to another.

use std::ops::Range;

use palpa_proto::{Surface, SurfaceChange};

/// With no plan yet. None if `after` has fewer vertices, or inner triangles that `before` lacks.
pub fn difference(before: &Surface, after: &Surface) -> Option<SurfaceChange> {
    let mut change =
        SurfaceChange { epoch: after.epoch, base_epoch: before.epoch, ..Default::default() };
    let [known, places] =
        [before, after].map(|surface| surface.rest_positions_m.as_chunks::<3>().0);
    for (vertex, place) in
        places.iter().enumerate().filter(|&(at, place)| known.get(at) != Some(place))
    {
        change.vertices.push(vertex as u32);
        change.rest_positions_m.extend(place);
    }
    // Removes those of `old` that are not next in `new`, and gives what is left of `new`.
    let mut match_up = |old: Range<usize>, mut new: Range<usize>| {
        for index in old {
            match !new.is_empty() && triangle(before, index) == triangle(after, new.start) {
                true => new.start += 1,
                false => change.removed_triangles.push(index as u32),
            }
        }
        new
    };
    let [old, new] = [before, after].map(|surface| surface.outer_triangles as usize);
    let added = match_up(0..old, 0..new);
    let restored = match_up(old..before.triangle_tissues.len(), new..after.triangle_tissues.len());
    change.triangles = after.triangles[3 * added.start..3 * added.end].to_vec();
    change.triangle_tissues = after.triangle_tissues[added.clone()].to_vec();
    change.triangle_marks = added.map(|index| triangle(after, index).2).collect();
    (places.len() >= known.len() && restored.is_empty()).then_some(change)
}

/// Its corners, its tissue and its mark.
fn triangle(surface: &Surface, index: usize) -> (&[u32], u32, u8) {
    let mark = surface.triangle_marks.get(index).copied().unwrap_or(0);
    (&surface.triangles[3 * index..][..3], surface.triangle_tissues[index], mark)
}
