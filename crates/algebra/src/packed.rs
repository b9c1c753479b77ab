//! A Cholesky factor packed for speed, for many solves of one right side each.

use faer::MatRef;
use pulp::Simd;

use crate::elimination::{Elimination, Supernode};
use crate::frontal::{self, Real};
use crate::lanes::{
    Entry, LANES, ROUNDER, STREAM_AHEAD, Strip, add_scaled, dot, largest, multiply_add, with_simd,
};
use crate::{BlockMatrix, Influence, NotPositiveDefinite, SolveScratch, Vec3};

/// Rounding can make a nearly singular matrix indefinite. Its diagonal is then raised by these.
const BOOSTS: [f64; 3] = [1e-6, 1e-4, 1e-2];

/// How exactly a factor is computed and stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precision {
    /// Computed and kept in single precision.
    Single,
    /// Computed in double precision, and kept in single.
    Double,
    /// Computed in double precision, and kept in sixteen bits: good enough to precondition a
    /// matrix with mass in it, at half the memory traffic.
    Compact,
    /// Computed in single precision, and kept in sixteen bits.
    SingleCompact,
}

/// A sparse Cholesky factor, laid out for many solves of one right side each.
#[derive(Debug)]
pub struct PackedCholesky {
    elimination: Elimination,
    strips: Strips,
    panel_starts: Vec<usize>,
    /// By rank: what the matrix was scaled by on both sides, and the unit of each panel column.
    scales: Vec<[f32; 3]>,
    units: Vec<[f32; 3]>,
}

/// For each pivot, its panel's three columns, from the strip that holds the diagonal.
#[derive(Debug)]
enum Strips {
    Single(Vec<Strip<f32>>),
    Compact(Vec<Strip<i16>>),
}

impl PackedCholesky {
    /// `positions` say where the nodes are, which guides the ordering.
    pub fn new(
        matrix: &BlockMatrix,
        positions: &[Vec3],
        precision: Precision,
    ) -> Result<Self, NotPositiveDefinite> {
        Self::with(matrix, positions, precision, precision == Precision::Compact)
    }

    /// As [`Precision::Compact`], but computed in single precision, in half the time. That suits a
    /// matrix whose condition is under a million or so.
    pub fn quick(matrix: &BlockMatrix, positions: &[Vec3]) -> Result<Self, NotPositiveDefinite> {
        Self::with(matrix, positions, Precision::SingleCompact, true)
    }

    fn with(
        matrix: &BlockMatrix,
        positions: &[Vec3],
        precision: Precision,
        balances: bool,
    ) -> Result<Self, NotPositiveDefinite> {
        let elimination = Elimination::new(matrix, positions);
        let mut panel_starts = vec![0];
        for widths in elimination.supernodes.iter().map(Supernode::widths) {
            panel_starts.push(panel_starts[panel_starts.len() - 1] + widths.sum::<usize>());
        }
        let mut scales = vec![[1.0; 3]; matrix.size()];
        let mut units = scales.clone();
        let count = panel_starts[panel_starts.len() - 1];
        let balanced = balances.then(|| matrix.with_unit_diagonal());
        if let Some((_, node_scales)) = &balanced {
            let scale = |&node: &u32| node_scales[node as usize].cast::<f32>().into();
            scales = elimination.nodes.iter().map(scale).collect();
        }
        let matrix = balanced.as_ref().map_or(matrix, |(balanced, _)| balanced);
        let strips = match precision {
            Precision::Single => factor_whole::<f32>(matrix, &elimination, count)?,
            Precision::Double => factor_whole::<f64>(matrix, &elimination, count)?,
            Precision::SingleCompact => {
                factor_compact::<f32>(matrix, &elimination, count, &mut units)?
            }
            Precision::Compact => factor_compact::<f64>(matrix, &elimination, count, &mut units)?,
        };
        Ok(Self { elimination, strips, panel_starts, scales, units })
    }

    /// The memory that a solve reads twice.
    pub fn bytes(&self) -> usize {
        match &self.strips {
            Strips::Single(strips) => size_of_val(&strips[..]),
            Strips::Compact(strips) => size_of_val(&strips[..]),
        }
    }

    /// Replaces a right side with its solution.
    pub fn solve(&self, vector: &mut [Vec3], scratch: &mut SolveScratch) {
        self.begin_solve(vector, scratch);
        self.finish_solve(vector, scratch);
    }

    /// Leaves `inv(L) vector` in `scratch`, where an [`Influence`] can read it and add to it.
    /// A vector may leave out the last rows, which are then zero.
    pub fn begin_solve(&self, vector: &[Vec3], scratch: &mut SolveScratch) {
        let nodes = || self.elimination.nodes.iter().zip(&self.scales);
        scratch.clear(self.scales.len());
        for (ranked, (&node, scale)) in scratch.ranked.iter_mut().zip(nodes()) {
            let Some(value) = vector.get(node as usize) else { continue };
            *ranked = times([value.x as f32, value.y as f32, value.z as f32], *scale);
        }
        self.forward(scratch);
    }

    /// Completes [`Self::begin_solve`], and writes the solution to `vector`.
    pub fn finish_solve(&self, vector: &mut [Vec3], scratch: &mut SolveScratch) {
        let nodes = || self.elimination.nodes.iter().zip(&self.scales);
        match &self.strips {
            Strips::Single(strips) => with_simd!(|simd| self.ascend(simd, strips, scratch)),
            Strips::Compact(strips) => with_simd!(|simd| self.ascend(simd, strips, scratch)),
        }
        for ((&node, scale), value) in nodes().zip(&scratch.ranked) {
            let [x, y, z] = times(*value, *scale);
            if let Some(entry) = vector.get_mut(node as usize) {
                *entry = Vec3::new(x.into(), y.into(), z.into());
            }
        }
    }

    /// The half-solved answer to unit loads on one node, along each axis.
    pub fn influence(&self, node: usize, scratch: &mut SolveScratch) -> Influence {
        let count = self.elimination.nodes.len();
        let mut strips: Vec<(u32, Strip<f32>)> = Vec::new();
        let rank = self.elimination.ranks[node] as usize;
        for axis in 0..3 {
            scratch.ranked.clear();
            scratch.ranked.resize(count, [0.0; 3]);
            scratch.ranked[rank][axis] = self.scales[rank][axis];
            self.forward(scratch);
            let chunks = scratch.ranked.as_flattened().chunks(LANES).enumerate();
            for (index, chunk) in chunks.skip(3 * rank / LANES) {
                if chunk.iter().any(|&value| value != 0.0) {
                    let place = strips.partition_point(|strip| (strip.0 as usize) < index);
                    if strips.get(place).is_none_or(|strip| strip.0 as usize != index) {
                        strips.insert(place, (index as u32, Strip::default()));
                    }
                    strips[place].1.0[axis][..chunk.len()].copy_from_slice(chunk);
                }
            }
        }
        Influence(strips)
    }

    fn forward(&self, scratch: &mut SolveScratch) {
        match &self.strips {
            Strips::Single(strips) => with_simd!(|simd| self.descend(simd, strips, scratch)),
            Strips::Compact(strips) => with_simd!(|simd| self.descend(simd, strips, scratch)),
        }
    }

    /// Multiplies by `inv(L)`, and skips what is zero.
    #[inline(always)]
    fn descend<T: Entry>(&self, simd: impl Simd, strips: &[Strip<T>], scratch: &mut SolveScratch) {
        let SolveScratch { ranked, front } = scratch;
        for (supernode, &start) in self.elimination.supernodes.iter().zip(&self.panel_starts) {
            let pivots = &mut ranked[supernode.pivots.clone()];
            if pivots.iter().all(|value| *value == [0.0; 3]) {
                continue;
            }
            front.clear();
            front.resize((3 * supernode.size()).div_ceil(LANES), [0.0; LANES]);
            let mut panel = &strips[start..];
            let units = &self.units[supernode.pivots.clone()];
            for (pivot, (&value, &unit)) in pivots.iter().zip(units).enumerate() {
                let sums = &mut front[3 * pivot / LANES..];
                let (columns, rest) = panel.split_at(sums.len());
                add_scaled::<STREAM_AHEAD, _>(simd, columns, times(value, unit), sums);
                panel = rest;
            }
            let (solved, passed) = front.as_flattened().as_chunks().0.split_at(pivots.len());
            pivots.copy_from_slice(solved);
            for (&rank, term) in supernode.boundary.iter().zip(passed) {
                let sum = &mut ranked[rank as usize];
                *sum = [sum[0] + term[0], sum[1] + term[1], sum[2] + term[2]];
            }
        }
    }

    /// Multiplies by the transpose of `inv(L)`.
    #[inline(always)]
    fn ascend<T: Entry>(&self, simd: impl Simd, strips: &[Strip<T>], scratch: &mut SolveScratch) {
        let SolveScratch { ranked, front } = scratch;
        let panels = self.elimination.supernodes.iter().zip(&self.panel_starts);
        for (supernode, &start) in panels.rev() {
            front.clear();
            front.resize((3 * supernode.size()).div_ceil(LANES), [0.0; LANES]);
            let values = front.as_flattened_mut().as_chunks_mut().0;
            let (own, known) = values.split_at_mut(supernode.pivots.len());
            own.copy_from_slice(&ranked[supernode.pivots.clone()]);
            for (value, &rank) in known.iter_mut().zip(&supernode.boundary) {
                *value = ranked[rank as usize];
            }
            // A load on one body leaves the others' parts at zero.
            if own.iter().chain(&*known).all(|value| *value == [0.0; 3]) {
                continue;
            }
            let mut panel = &strips[start..];
            for (pivot, rank) in supernode.pivots.clone().enumerate() {
                let known = &front[3 * pivot / LANES..];
                let (columns, rest) = panel.split_at(known.len());
                ranked[rank] =
                    times(dot::<STREAM_AHEAD, _>(simd, columns, known), self.units[rank]);
                panel = rest;
            }
        }
    }
}

#[inline(always)]
fn times(a: [f32; 3], b: [f32; 3]) -> [f32; 3] {
    [a[0] * b[0], a[1] * b[1], a[2] * b[2]]
}

impl Supernode {
    /// The strips in each pivot's columns.
    fn widths(&self) -> impl Iterator<Item = usize> {
        let width = (3 * self.size()).div_ceil(LANES);
        (0..self.pivots.len()).map(move |pivot| width - 3 * pivot / LANES)
    }
}

/// `keep` takes each supernode's panel, with the rank of its first pivot.
fn factor<T: Real, E>(
    matrix: &BlockMatrix,
    elimination: &Elimination,
    count: usize,
    mut keep: impl FnMut(MatRef<T>, &mut Vec<Strip<E>>, usize),
) -> Result<Vec<Strip<E>>, NotPositiveDefinite> {
    let mut attempt = |boost| {
        let (mut strips, mut rank) = (Vec::with_capacity(count), 0);
        frontal::factor::<T>(matrix, elimination, boost, |panel| {
            keep(panel, &mut strips, rank);
            rank += panel.ncols() / 3;
        })?;
        Ok(strips)
    };
    BOOSTS.into_iter().fold(attempt(0.0), |outcome, boost| outcome.or_else(|_| attempt(boost)))
}

fn factor_whole<T: Real>(
    matrix: &BlockMatrix,
    elimination: &Elimination,
    count: usize,
) -> Result<Strips, NotPositiveDefinite> {
    let keep = |panel: MatRef<T>, strips: &mut _, _| {
        (0..panel.ncols() / 3).for_each(|pivot| pack(panel, pivot, strips));
    };
    factor(matrix, elimination, count, keep).map(Strips::Single)
}

/// Each pivot's columns are rounded while they are still in the cache.
fn factor_compact<T: Real>(
    matrix: &BlockMatrix,
    elimination: &Elimination,
    count: usize,
    units: &mut [[f32; 3]],
) -> Result<Strips, NotPositiveDefinite> {
    let mut columns = Vec::new();
    let keep = |panel: MatRef<T>, strips: &mut _, rank: usize| {
        for pivot in 0..panel.ncols() / 3 {
            columns.clear();
            pack(panel, pivot, &mut columns);
            units[rank + pivot] = round(&columns, strips);
        }
    };
    factor(matrix, elimination, count, keep).map(Strips::Compact)
}

fn pack<T: Real>(panel: MatRef<T>, pivot: usize, strips: &mut Vec<Strip<f32>>) {
    let (start, top) = (strips.len(), 3 * pivot / LANES * LANES);
    strips.resize(start + (panel.nrows() - top).div_ceil(LANES), Strip::default());
    for axis in 0..3 {
        let column = panel.col(3 * pivot + axis).try_as_col_major().expect("it is by columns");
        let (whole, rest) = column.as_slice()[top..].as_chunks::<LANES>();
        for (strip, chunk) in strips[start..].iter_mut().zip(whole) {
            strip.0[axis] = chunk.map(T::single);
        }
        if let Some(strip) = strips.get_mut(start + whole.len()) {
            strip.0[axis].iter_mut().zip(rest).for_each(|(to, from)| *to = from.single());
        }
    }
}

/// Appends three columns in sixteen bits, and returns their units.
fn round(columns: &[Strip<f32>], strips: &mut Vec<Strip<i16>>) -> [f32; 3] {
    let (start, mut units) = (strips.len(), [0.0; 3]);
    strips.resize(start + columns.len(), Strip::default());
    with_simd!(|simd| for (axis, unit) in units.iter_mut().enumerate() {
        *unit = largest(simd, columns.iter().map(|strip| &strip.0[axis])) / f32::from(i16::MAX);
        let scale = unit.recip();
        for (to, from) in strips[start..].iter_mut().zip(columns) {
            let mut sums = [ROUNDER; LANES];
            multiply_add(simd, &from.0[axis], &[scale; LANES], &mut sums);
            to.0[axis].iter_mut().zip(sums).for_each(|(to, sum)| *to = sum.to_bits() as i16);
        }
    });
    units
}
