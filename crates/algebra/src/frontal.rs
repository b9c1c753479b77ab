//! Multifrontal Cholesky factorization (Liu 1992) on faer's dense kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltError, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{
    Rectangular, TriangularLower, TriangularUpper,
};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use crate::BlockMatrix;
use crate::elimination::{Elimination, Supernode};

/// A factorization met a pivot that was not positive.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the matrix is not positive definite at node {node}")]
pub struct NotPositiveDefinite {
    /// The node that was being eliminated.
    pub node: u32,
}

pub trait Real: faer::traits::RealField + Copy + std::ops::AddAssign {
    fn narrow(value: f64) -> Self;
    fn single(self) -> f32;
}

impl Real for f32 {
    fn narrow(value: f64) -> Self {
        value as f32
    }
    fn single(self) -> f32 {
        self
    }
}

impl Real for f64 {
    fn narrow(value: f64) -> Self {
        value
    }
    fn single(self) -> f32 {
        self as f32
    }
}

/// Factors `matrix`, with its diagonal scaled by `1 + boost`, and hands `keep` each supernode's
/// panel `[inv(L11); -L21 inv(L11)]`, so that a solve is made of plain products.
pub fn factor<T: Real>(
    matrix: &BlockMatrix,
    elimination: &Elimination,
    boost: f64,
    mut keep: impl FnMut(MatRef<T>),
) -> Result<(), NotPositiveDefinite> {
    let zero = T::narrow(0.0);
    let (mut front, mut panel, mut below) = (Vec::new(), Vec::new(), Vec::new());
    let mut updates: Vec<T> = Vec::new();
    let mut waiting: Vec<(&Supernode, usize)> = Vec::new();
    let mut places = vec![0; matrix.size()];
    let widest = elimination.supernodes.iter().map(|node| 3 * node.pivots.len()).max();
    let needs = cholesky_in_place_scratch::<T>(widest.unwrap_or(0), Par::Seq, Default::default());
    let mut memory = MemBuffer::new(needs);

    for supernode in &elimination.supernodes {
        let (size, pivots) = (3 * supernode.size(), 3 * supernode.pivots.len());
        supernode.ranks().enumerate().for_each(|(place, rank)| places[rank] = 3 * place);
        front.clear();
        front.resize(size * size, zero);
        add_own_columns(matrix, elimination, supernode, &places, &mut front);
        for pivot in 0..pivots {
            front[pivot * (size + 1)] *= T::narrow(1.0 + boost);
        }
        for _ in 0..supernode.children {
            let (child, start) = waiting.pop().expect("children come before their parents");
            add_update(&child.boundary, &updates[start..], &places, size, &mut front);
            updates.truncate(start);
        }

        panel.clear();
        panel.resize(size * pivots, zero);
        below.resize((size - pivots) * pivots, zero);
        eliminate(
            MatMut::from_column_major_slice_mut(&mut front, size, size),
            MatMut::from_column_major_slice_mut(&mut panel, size, pivots),
            MatMut::from_column_major_slice_mut(&mut below, size - pivots, pivots),
            MemStack::new(&mut memory),
        )
        .map_err(|LltError::NonPositivePivot { index }| {
            let rank = (supernode.pivots.start + index / 3).min(supernode.pivots.end - 1);
            NotPositiveDefinite { node: elimination.nodes[rank] }
        })?;
        keep(MatRef::from_column_major_slice(&panel, size, pivots));

        waiting.push((supernode, updates.len()));
        for column in pivots..size {
            updates.extend_from_slice(&front[column * size..][column / 3 * 3..size]);
        }
    }
    Ok(())
}

fn add_own_columns<T: Real>(
    matrix: &BlockMatrix,
    elimination: &Elimination,
    supernode: &Supernode,
    places: &[usize],
    front: &mut [T],
) {
    let size = 3 * supernode.size();
    for pivot in supernode.pivots.clone() {
        for (node, block) in matrix.row(elimination.nodes[pivot] as usize) {
            let rank = elimination.ranks[node as usize] as usize;
            if rank >= pivot {
                for axis in 0..3 {
                    let entries = &mut front[(places[pivot] + axis) * size + places[rank]..][..3];
                    entries.copy_from_slice(&[0, 1, 2].map(|to| T::narrow(block[(axis, to)])));
                }
            }
        }
    }
}

/// Adds a child's update, which holds each column from its diagonal block down.
fn add_update<T: Real>(
    boundary: &[u32],
    mut update: &[T],
    places: &[usize],
    size: usize,
    front: &mut [T],
) {
    let rows = boundary.iter().map(|&rank| places[rank as usize]).collect::<Vec<_>>();
    let runs: Vec<(usize, usize)> =
        rows.chunk_by(|a, b| a + 3 == *b).map(|run| (run[0], run[0] + 3 * run.len())).collect();
    let mut runs = &runs[..];
    for &first in &rows {
        if runs[0].1 <= first {
            runs = &runs[1..];
        }
        for column in front[first * size..].chunks_exact_mut(size).take(3) {
            for &(start, end) in runs {
                let sums = &mut column[start.max(first)..end];
                let (terms, rest) = update.split_at(sums.len());
                sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term);
                update = rest;
            }
        }
    }
}

/// Fills `panel`, and leaves the Schur complement in the lower right of `front`.
fn eliminate<T: Real>(
    front: MatMut<T>,
    panel: MatMut<T>,
    mut l21: MatMut<T>,
    stack: &mut MemStack,
) -> Result<(), LltError> {
    let pivots = panel.ncols();
    let (mut l11, _, f21, f22) = front.split_at_mut(pivots, pivots);
    let (mut inverse, bottom) = panel.split_at_row_mut(pivots);
    cholesky_in_place(l11.rb_mut(), Default::default(), Par::Seq, stack, Default::default())?;
    invert_lower_triangular(inverse.rb_mut(), l11.rb(), Par::Seq);
    if l21.nrows() == 0 {
        return Ok(());
    }
    let (one, inverse) = (T::narrow(1.0), inverse.rb());
    // Small triangles are quicker as rectangles, zeros and all.
    let [lower, upper] =
        if pivots > 96 { [TriangularLower, TriangularUpper] } else { [Rectangular; 2] };
    let whole = Rectangular;
    let (set, par) = (Accum::Replace, Par::Seq);
    matmul(l21.rb_mut(), whole, set, f21.rb(), whole, inverse.transpose(), upper, one, par);
    let l21 = l21.rb();
    matmul(f22, TriangularLower, Accum::Add, l21, whole, l21.transpose(), whole, -one, par);
    matmul(bottom, whole, set, l21, whole, inverse, lower, -one, par);
    Ok(())
}
