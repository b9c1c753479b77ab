//! The whole fine body under eight small loads at once, at a cost that grows only with its size.
//!
//! Conjugate gradients are preconditioned by each node's own block, and by the rigid motions of
//! small lumps of like tissue.

use std::collections::HashMap;

use palpa_algebra::lanes::vectorized;
use palpa_algebra::wide::{WIDTH, Wide, WideVec};
use palpa_algebra::{BlockMatrix, Field, PackedCholesky, Precision, SolveScratch};
use palpa_mesh::{Body, Mat3, Vec3};

use crate::{DisjointSets, FineError, HELD, LoadError, stiffness};

const LUMP_ELEMENTS: f64 = 4.0;
/// Lumps are made wider in a body that would have more than about so many.
const USUAL_LUMPS: f64 = 4000.0;
/// Of the energy that is still to be gained, as a share of the whole.
const TOLERANCE: f64 = 1e-8;
const MAX_ITERATIONS: usize = 2000;

/// A fine body under small loads, which is solved with no factor of its whole stiffness.
pub struct IterativeBody {
    stiffness: BlockMatrix,
    /// The inverses of its diagonal blocks.
    own: Vec<Mat3>,
    /// For each node that can move, its lump and its offset from that lump's first node.
    lumps: Vec<Option<(usize, Vec3)>>,
    /// Between the lumps' shifts and turns, which alternate.
    factor: PackedCholesky,
    lump_count: usize,
}

impl IterativeBody {
    /// The nodes `held` stay still, as fixed ones do.
    pub fn new(body: &Body, held: &[u32]) -> Result<Self, FineError> {
        let nodes = &body.mesh.nodes;
        let row_of =
            |node: u32| if body.fixed[node as usize] || held.contains(&node) { HELD } else { node };
        let stiffness = stiffness(body, 0..body.mesh.tets.len(), nodes.len(), row_of);
        let own: Vec<Mat3> = (0..nodes.len())
            .map(|node| stiffness.diagonal(node).try_inverse().unwrap_or_default())
            .collect();

        let width_m =
            body.mesh.element_size() * LUMP_ELEMENTS.max((nodes.len() as f64 / USUAL_LUMPS).cbrt());
        let kind = |node: usize| {
            (
                nodes[node].map(|at| (at / width_m).floor() as i64),
                (own[node].trace().ln() / 3.0) as i64,
            )
        };
        let kinds: Vec<_> = (0..nodes.len()).map(kind).collect();
        let mut sets = DisjointSets::new(nodes.len());
        for (node, kind) in kinds.iter().enumerate() {
            for &other in
                stiffness.neighbours(node).iter().filter(|&&other| kinds[other as usize] == *kind)
            {
                sets.join(node as u32, other);
            }
        }
        let (mut numbers, mut places) = (HashMap::new(), Vec::new());
        let lump = |node: usize| {
            (own[node] != Mat3::zeros()).then(|| {
                let lump = *numbers.entry(sets.root(node as u32)).or_insert_with(|| {
                    places.extend([nodes[node]; 2]);
                    places.len() / 2 - 1
                });
                (lump, (nodes[node] - places[2 * lump]) / width_m)
            })
        };
        let lumps: Vec<Option<(usize, Vec3)>> = (0..nodes.len()).map(lump).collect();
        let factor = PackedCholesky::new(
            &between_lumps(&stiffness, &lumps, places.len()),
            &places,
            Precision::Double,
        )?;
        Ok(Self { stiffness, own, lumps, factor, lump_count: places.len() / 2 })
    }

    /// The displacements under each of at most eight forces on a node.
    pub fn solve(&self, loads: &[(u32, Vec3)]) -> Result<Vec<Field>, FineError> {
        let mut residual = vec![WideVec::default(); self.own.len()];
        for lane in 0..WIDTH {
            let (node, force) = loads[lane.min(loads.len() - 1)];
            residual[node as usize].set_lane(lane, &force);
        }
        let moved = vectorized(
            #[inline(always)]
            || self.iterate(residual),
        );
        let moved = moved.ok_or(LoadError::Unsettled)?;
        Ok((0..loads.len())
            .map(|lane| moved.iter().map(|node| node.lane(lane)).collect())
            .collect())
    }

    #[inline(always)]
    fn iterate(&self, mut residual: Vec<WideVec>) -> Option<Vec<WideVec>> {
        let [mut moved, mut direction, mut product] =
            [(); 3].map(|()| vec![WideVec::default(); residual.len()]);
        let (mut last_work, mut energy) = (Wide::splat(f64::INFINITY), Wide::<f64>::default());
        for _ in 0..MAX_ITERATIONS {
            let work = self.precondition(&residual, &mut product);
            if (0..WIDTH).all(|lane| work.0[lane] <= TOLERANCE * energy.0[lane]) {
                return Some(moved);
            }
            let carried = share(work, last_work);
            for (direction, step) in direction.iter_mut().zip(&product) {
                *direction = *step + *direction * carried;
            }
            let mut curvature = Wide::default();
            for (node, product) in product.iter_mut().enumerate() {
                let mut sum = WideVec::default();
                for (other, block) in self.stiffness.row(node) {
                    sum += times(block, &direction[other as usize]);
                }
                (*product, curvature) = (sum, curvature + sum.dot(direction[node]));
            }
            let length = share(work, curvature);
            for node in 0..moved.len() {
                moved[node] += direction[node] * length;
                residual[node] = residual[node] - product[node] * length;
            }
            (last_work, energy) = (work, energy + work * length);
        }
        None
    }

    /// Returns the residual's work through the step.
    #[inline(always)]
    fn precondition(&self, residual: &[WideVec], step: &mut [WideVec]) -> Wide {
        let mut rigid = vec![WideVec::default(); 2 * self.lump_count];
        for (force, lump) in residual.iter().zip(&self.lumps) {
            let Some((lump, offset)) = lump else { continue };
            rigid[2 * lump] += *force;
            rigid[2 * lump + 1] += WideVec::splat(offset).cross(*force);
        }
        for lane in 0..WIDTH {
            let mut own: Field = rigid.iter().map(|entry| entry.lane(lane)).collect();
            self.factor.solve(&mut own, &mut SolveScratch::default());
            rigid.iter_mut().zip(&own).for_each(|(entry, own)| entry.set_lane(lane, own));
        }
        let mut work = Wide::default();
        for (node, lump) in self.lumps.iter().enumerate() {
            let Some((lump, offset)) = lump else { continue };
            step[node] = times(&self.own[node], &residual[node])
                + rigid[2 * lump]
                + rigid[2 * lump + 1].cross(WideVec::splat(offset));
            work += step[node].dot(residual[node]);
        }
        work
    }
}

fn between_lumps(
    stiffness: &BlockMatrix,
    lumps: &[Option<(usize, Vec3)>],
    size: usize,
) -> BlockMatrix {
    let mut blocks: HashMap<[usize; 2], [Mat3; 4]> = HashMap::new();
    for (node, lump) in lumps.iter().enumerate() {
        let Some((row, near)) = lump else { continue };
        for (other, block) in stiffness.row(node) {
            let Some((column, far)) = &lumps[other as usize] else { continue };
            let (left, turned) = (near.cross_matrix(), -block * far.cross_matrix());
            let sums = blocks.entry([*row, *column]).or_default();
            sums.iter_mut()
                .zip([*block, turned, left * block, left * turned])
                .for_each(|(sum, term)| *sum += term);
        }
    }
    let clique = |&[a, b]: &[usize; 2]| [2 * a, 2 * a + 1, 2 * b, 2 * b + 1].map(|row| row as u32);
    let mut matrix = BlockMatrix::zeros(size, &blocks.keys().map(clique).collect::<Vec<_>>());
    for ([row, column], sums) in blocks {
        for (part, sum) in sums.iter().enumerate() {
            *matrix.block_mut(2 * row + part / 2, 2 * column + part % 2) = *sum;
        }
    }
    // A lump may lie on a line, and a piece may be loose.
    for (node, lump) in lumps.iter().enumerate() {
        let Some((lump, _)) = lump else { continue };
        for row in [2 * lump, 2 * lump + 1] {
            *matrix.block_mut(row, row) += stiffness.diagonal(node) * 1e-9;
        }
    }
    matrix
}

#[inline(always)]
fn times(block: &Mat3, vector: &WideVec) -> WideVec {
    let mut product = WideVec::default();
    for (axis, sum) in product.0.iter_mut().enumerate() {
        *sum = WideVec::splat(&Vec3::new(block[(axis, 0)], block[(axis, 1)], block[(axis, 2)]))
            .dot(*vector);
    }
    product
}

/// Zero in a lane that is solved exactly.
#[inline(always)]
fn share(part: Wide, whole: Wide) -> Wide {
    (part / whole).map(|share| if share.is_finite() { share } else { 0.0 })
}
