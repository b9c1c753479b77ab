//! A face is severed if a sheet passes between the centroids of its two tets. A node then gets one
//! copy for each part of its star that the other faces still join.

use std::collections::HashMap;

use super::draft::{Draft, Mark, Side};
use super::sheets::Sheets;
use crate::groups::Groups;

pub fn sever(draft: &mut Draft, sheets: &Sheets) {
    let mut known: HashMap<[u32; 2], Option<Mark>> = HashMap::new();
    for node in draft.near_nodes() {
        let star = draft.stars[node as usize].clone();
        let place = |tet: u32| star.iter().position(|&other| other == tet).unwrap_or(0);
        let mut parts = Groups::new(star.len());
        for (near, far) in draft.faces_at(node) {
            let Some(far) = far else { continue };
            match *known.entry([near.0, far.0]).or_insert_with(|| mark(draft, sheets, [near, far]))
            {
                Some(mark) => {
                    for (tet, corner) in [near, far] {
                        draft.face_marks[tet as usize][corner] = mark;
                    }
                }
                None => _ = parts.join(place(near.0), place(far.0)),
            }
        }
        let mut tets: Vec<(usize, u32)> =
            (0..star.len()).map(|at| (parts.of(at), star[at])).collect();
        tets.sort_unstable();
        for part in tets.chunk_by(|a, b| a.0 == b.0).skip(1) {
            draft.part(node, part.iter().map(|at| at.1).collect());
        }
    }
}

/// None if the face holds. One that is fixed always does.
fn mark(draft: &Draft, sheets: &Sheets, sides: [Side; 2]) -> Option<Mark> {
    let (mesh, (tet, corner)) = (&draft.body.mesh, sides[0]);
    if mesh.face(tet as usize, corner).iter().all(|&node| draft.body.fixed[node as usize]) {
        return None;
    }
    let facet = sheets.crossed(sides.map(|(tet, _)| mesh.centroid(tet as usize)))?;
    Some(if facet.is_burnt { Mark::Burnt } else { Mark::Cut })
}
