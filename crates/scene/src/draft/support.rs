//! Whether fixed tissues hold every piece of a body.

use std::collections::HashMap;
use std::ops::Range;

use palpa_fem::DisjointSets;
use palpa_mesh::{TetMesh, TissueImage};

/// A fixed tissue with less of a piece's volume is a speck, which cannot hold it.
const LEAST_HOLDING_SHARE: f64 = 1e-3;
/// In cubes of the element size: half of what the mesher drops as noise.
const SPECK_ELEMENTS: f64 = 5.0;

/// A piece's whole volume, and that of its fixed tissues.
pub type Piece = [f64; 2];

pub fn are_held(pieces: &[Piece]) -> bool {
    !pieces.is_empty() && pieces.iter().all(|[whole, fixed]| *fixed > LEAST_HOLDING_SHARE * whole)
}

fn gathered(shares: impl Iterator<Item = (u32, Piece)>) -> Vec<Piece> {
    let mut pieces = HashMap::<u32, Piece>::new();
    for (piece, [whole, fixed]) in shares {
        let sums = pieces.entry(piece).or_default();
        *sums = [sums[0] + whole, sums[1] + fixed];
    }
    pieces.into_values().collect()
}

pub fn of_mesh(mesh: &TetMesh, is_fixed: impl Fn(usize) -> bool) -> Vec<Piece> {
    let roots = mesh.pieces();
    gathered(mesh.tets.iter().enumerate().map(|(tet, nodes)| {
        let volume = mesh.volume(tet);
        (roots[nodes[0] as usize], [volume, volume * f64::from(is_fixed(tet))])
    }))
}

/// Joins runs of tissue along x to those beside them. Pieces too small to mesh are left out.
pub fn of_image(image: &TissueImage, is_fixed: &[bool], element_size_m: f64) -> Vec<Piece> {
    let [width, height, _] = image.grid.dims;
    let mut runs = Vec::<(Range<usize>, Piece)>::new();
    let mut rows = Vec::<Range<usize>>::new();
    for voxels in image.voxels.chunks(width) {
        let (first, mut x) = (runs.len(), 0);
        let is_empty = |voxel: &u8| *voxel == TissueImage::EMPTY;
        for run in voxels.chunk_by(|a, b| is_empty(a) == is_empty(b)) {
            if !is_empty(&run[0]) {
                let fixed = run.iter().filter(|&&tissue| is_fixed[usize::from(tissue)]).count();
                runs.push((x..x + run.len(), [run.len() as f64, fixed as f64]));
            }
            x += run.len();
        }
        rows.push(first..runs.len());
    }
    let mut groups = DisjointSets::new(runs.len());
    for row in 0..rows.len() {
        let beside = [row.checked_sub(1).filter(|_| row % height > 0), row.checked_sub(height)];
        for mut others in beside.into_iter().flatten().map(|other| rows[other].clone()) {
            let mut own = rows[row].clone();
            while !own.is_empty() && !others.is_empty() {
                let (a, b) = (&runs[own.start].0, &runs[others.start].0);
                if a.start < b.end && b.start < a.end {
                    groups.join(own.start as u32, others.start as u32);
                }
                if a.end < b.end { own.start += 1 } else { others.start += 1 }
            }
        }
    }
    let mut pieces = gathered((0..).zip(runs).map(|(at, run)| (groups.root(at), run.1)));
    pieces.retain(|[whole, _]| {
        whole * image.grid.voxel_volume_m3() > SPECK_ELEMENTS * element_size_m.powi(3)
    });
    pieces
}
