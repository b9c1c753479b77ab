//! A cell turns as one, so it cannot hold both lips of a wound that opens wide. Such a cell is parted
//! along the wound's plane.

use palpa_mesh::{Mat3, Vec3};
use palpa_model::{Cell, Model};

/// A wound that has parted fewer of a cell's nodes is too shallow there to matter.
const LEAST_TWINS: usize = 4;
/// It is flat if its thickness is under this share of its lesser width.
const FLATNESS: f64 = 0.3;

/// A point and the normal of the plane of a cell's wound, if it has both lips of a flat one.
pub fn wound_plane(model: &Model, cell: &Cell) -> Option<[Vec3; 2]> {
    let mut places: Vec<Vec3> =
        cell.nodes.iter().map(|&node| model.body().mesh.nodes[node as usize]).collect();
    places.sort_by_key(|place| [place.x, place.y, place.z].map(f64::to_bits));
    let twins: Vec<Vec3> =
        places.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
    if twins.len() < LEAST_TWINS {
        return None;
    }
    let centre = twins.iter().sum::<Vec3>() / twins.len() as f64;
    let eigen = twins
        .iter()
        .map(|at| (at - centre) * (at - centre).transpose())
        .sum::<Mat3>()
        .symmetric_eigen();
    let (least, most) = (eigen.eigenvalues.min(), eigen.eigenvalues.max());
    let middle = eigen.eigenvalues.sum() - least - most;
    (least < FLATNESS.powi(2) * middle)
        .then(|| [centre, eigen.eigenvectors.column(eigen.eigenvalues.imin()).into()])
}
