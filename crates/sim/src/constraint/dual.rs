//! The forces of some constraints, from the dense compliance between the points that they move.
//!
//! Ties are solved together and exactly. Touches are relaxed one by one, by projected Gauss-Seidel
//! with Coulomb's friction. A sweep costs the number of touches times that of the points, so tools
//! that crowd on one spot add to it and do not multiply it.

use std::ops::Range;

use palpa_algebra::lanes::{LANES, vectorized};
use palpa_mesh::{Mat3, Vec3};

use super::{Coupling, Twist, across};
use crate::reuse::refill;
use crate::solver::PositiveInverse;

/// A force is at its cap once it is within this share of it.
const CAP_TOLERANCE: f64 = 1e-3;
/// Tissue pushes an actor back by no more than this in a step.
const MAX_YIELD_M: f64 = 0.2;
const MAX_CAP_ROUNDS: usize = 8;
/// The sum of a touch's two compliances across its normal, times this, is over half of either.
const SIDEWAYS_SHARE: f64 = 0.6;

/// A [`Constraint`](super::Constraint), as it is solved.
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub actor: usize,
    /// The sign of the force on the actor, or zero.
    pub side: f64,
    pub lever: Vec3,
    /// The error, with the points unmoved and the actor where its hand leads it.
    pub offset: Vec3,
    /// None for a tie.
    pub normal: Option<Vec3>,
    pub clearance_m: f64,
    pub friction: f64,
    pub slack_m_n: f64,
    /// The force that the slack has already given way to, so that what sticks does not creep.
    pub prestress_n: Vec3,
    pub force_n: Vec3,
    terms: Range<usize>,
    /// Along the normal, and a bound across it.
    own_m_n: [f64; 2],
}

#[derive(Clone, Copy, Debug)]
struct Mover {
    coupling: Coupling,
    force_n: Vec3,
    torque_nm: Vec3,
    /// The last yielded compliance that was tried, with the force that it gave.
    tried: Option<(f64, f64)>,
}

#[derive(Debug, Default)]
pub struct Dual {
    pub rows: Vec<Row>,
    /// So many of the first rows are ties.
    ties: usize,
    /// Points with their weights.
    terms: Vec<(usize, f64)>,
    movers: Vec<Mover>,
    points: usize,
    /// Three columns for each point, each `stride` long.
    compliance: Vec<f32>,
    stride: usize,
    /// Three entries for each point.
    moves: Vec<f32>,
    tie_stiffness: PositiveInverse,
    tie_values: Vec<f64>,
}

impl Row {
    pub fn new(actor: usize, side: f64, lever: Vec3, slack_m_n: f64, friction: f64) -> Self {
        Self { actor, side, lever, slack_m_n, friction, ..Self::default() }
    }

    /// Takes all that a turn of the frame changes.
    pub fn follow(&mut self, other: &Self) {
        *self = Self { terms: self.terms.clone(), own_m_n: self.own_m_n, ..*other };
    }

    pub fn sticks(&self) -> bool {
        self.normal.is_none_or(|normal| {
            across(&self.force_n, &normal).norm()
                < 0.999 * self.friction * normal.dot(&self.force_n)
        })
    }
}

impl Mover {
    #[inline(always)]
    fn push(&mut self, row: &Row, force_n: &Vec3) {
        self.force_n += force_n * row.side;
        self.torque_nm += row.lever.cross(force_n) * row.side;
    }

    #[inline(always)]
    fn give(&self) -> Twist {
        self.coupling.give(&self.force_n, &self.torque_nm)
    }

    fn compliance(&self, a: &Row, b: &Row) -> Mat3 {
        if self.coupling.pivot.is_some() {
            let [left, right] = [a, b].map(|row| self.coupling.leverage(&row.lever) * row.side);
            return left * right.transpose() * self.coupling.yielded_m_n;
        }
        let swing = b.lever * self.coupling.turning_compliance_rad_nm;
        let block = Mat3::identity() * (self.coupling.yielded_m_n + a.lever.dot(&swing))
            - swing * a.lever.transpose();
        block * (a.side * b.side)
    }

    /// The yielded compliance `c` at which its force would be at the cap, unless it is there. One
    /// over the force is linear in `c` while no touch changes, so the secant finds it.
    fn next_yield(&mut self) -> Option<f64> {
        let Coupling { compliance_m_n: least, yielded_m_n: now, cap_n, .. } = self.coupling;
        let force_n = self.coupling.drive_n(&self.force_n, &self.torque_nm).norm();
        let is_settled = (force_n - cap_n).abs() <= CAP_TOLERANCE * cap_n;
        if is_settled || force_n < cap_n && now <= least || least == 0.0 || force_n.is_nan() {
            return None;
        }
        let plain = now * force_n / cap_n;
        let secant = self.tried.replace((now, force_n)).map(|(then, force_then)| {
            now + (cap_n.recip() - force_n.recip()) * (now - then)
                / (force_n.recip() - force_then.recip())
        });
        // The plain step is that for rigid tissue, and so the shortest.
        let is_further = |next: &f64| next.is_finite() && (next - plain) * (plain - now) > 0.0;
        let most = ((self.coupling.lead.way_m.norm() + MAX_YIELD_M) / cap_n).max(least);
        Some(secant.filter(is_further).unwrap_or(plain).clamp(least, most))
            .filter(|&next| next != now)
    }
}

impl Dual {
    pub fn clear(&mut self, couplings: impl Iterator<Item = Coupling>) {
        let zero = Vec3::zeros();
        let mover = |coupling| Mover { coupling, force_n: zero, torque_nm: zero, tried: None };
        refill(&mut self.movers, couplings.map(mover));
        self.rows.clear();
        self.terms.clear();
        (self.points, self.ties) = (0, 0);
    }

    /// `compliance` is between the new point and each point up to itself.
    pub fn add_point(&mut self, compliance: impl Fn(usize) -> Mat3) -> usize {
        let point = self.points;
        self.points += 1;
        if 3 * self.points > self.stride {
            self.widen((5 * self.points).next_multiple_of(LANES).max(12 * LANES));
        }
        for other in 0..=point {
            let block = compliance(other);
            for (row, column) in (0..9).map(|entry| (entry % 3, entry / 3)) {
                let (new, old, entry) = (3 * point + row, 3 * other + column, block[(row, column)]);
                self.compliance[old * self.stride + new] = entry as f32;
                self.compliance[new * self.stride + old] = entry as f32;
            }
        }
        point
    }

    fn widen(&mut self, stride: usize) {
        let mut wider = vec![0.0; stride * stride];
        let columns = self.compliance.chunks_exact(self.stride.max(1));
        for (new, old) in wider.chunks_exact_mut(stride).zip(columns) {
            new[..old.len()].copy_from_slice(old);
        }
        (self.compliance, self.stride) = (wider, stride);
    }

    /// Ties come before all touches.
    pub fn add_row(&mut self, row: Row, terms: impl Iterator<Item = (usize, f64)>) -> usize {
        let first = self.terms.len();
        self.terms.extend(terms);
        self.ties += usize::from(row.normal.is_none());
        self.rows.push(Row { terms: first..self.terms.len(), ..row });
        self.rows.len() - 1
    }

    /// Call it once all ties are there.
    pub fn prepare_ties(&mut self) {
        let mut stiffness = std::mem::take(&mut self.tie_stiffness);
        stiffness.invert(3 * self.ties, |mut matrix| {
            for (a, row) in self.rows[..self.ties].iter().enumerate() {
                for (b, column) in self.rows[..=a].iter().enumerate() {
                    let slack_m_n = if a == b { row.slack_m_n } else { 0.0 };
                    let block = self.between(row, column) + Mat3::identity() * slack_m_n;
                    (0..9).for_each(|k| matrix[(3 * a + k % 3, 3 * b + k / 3)] = block[k]);
                }
            }
        });
        self.tie_stiffness = stiffness;
    }

    /// Adds `factor v v'` to the compliance, with `v` given at each point.
    pub fn add_outer(&mut self, factor: f64, vector: &[Vec3]) {
        self.set_moves(vector);
        vectorized(
            #[inline(always)]
            || {
                let columns = self.compliance.chunks_exact_mut(self.stride.max(1));
                for (column, &value) in columns.zip(&self.moves[..3 * self.points]) {
                    let share = factor as f32 * value;
                    column.iter_mut().zip(&self.moves).for_each(|(sum, term)| *sum += share * term);
                }
            },
        );
        self.tie_values.clear();
        for tie in 0..self.ties {
            self.tie_values.extend(&self.moved(&self.rows[tie]));
        }
        self.tie_stiffness.add_outer(factor, &self.tie_values);
    }

    /// Finds the rows' forces, given where the points would be with no force at any.
    pub fn solve(&mut self, unloaded: &[Vec3], tolerance_m: f64, max_sweeps: usize) {
        self.set_moves(unloaded);
        for mover in &mut self.movers {
            (mover.force_n, mover.torque_nm, mover.tried) = (Vec3::zeros(), Vec3::zeros(), None);
        }
        vectorized(
            #[inline(always)]
            || {
                for index in 0..self.rows.len() {
                    let row = &self.rows[index];
                    if let Some(normal) = row.normal {
                        let own = self.between(row, row);
                        let along = normal.dot(&(own * normal));
                        let own_m_n = [along, SIDEWAYS_SHARE * (own.trace() - along)];
                        self.rows[index].own_m_n = own_m_n.map(|own| own + row.slack_m_n);
                    }
                    let force_n = std::mem::take(&mut self.rows[index].force_n);
                    self.push(index, force_n);
                }
                for round in 1..=MAX_CAP_ROUNDS {
                    // Each round starts from the last one's forces, and so needs fewer.
                    for _ in 0..max_sweeps.div_ceil(round) {
                        self.solve_ties();
                        if self.relax_touches() <= tolerance_m {
                            break;
                        }
                    }
                    if round == MAX_CAP_ROUNDS || !self.yield_to_caps() {
                        break;
                    }
                }
            },
        );
    }

    /// Puts the rows' forces on the actors, before any solve.
    pub fn take_forces(&mut self) {
        for row in &self.rows {
            self.movers[row.actor].push(row, &row.force_n);
        }
    }

    /// For a frame that has turned.
    pub fn set_pivots(&mut self, pivots: impl Iterator<Item = Option<Vec3>>) {
        self.movers.iter_mut().zip(pivots).for_each(|(mover, pivot)| mover.coupling.pivot = pivot);
    }

    /// How the forces move an actor.
    pub fn give(&self, actor: usize) -> Twist {
        self.movers[actor].give()
    }

    pub fn coupling(&self, actor: usize) -> &Coupling {
        &self.movers[actor].coupling
    }

    pub fn terms(&self, row: &Row) -> &[(usize, f64)] {
        &self.terms[row.terms.clone()]
    }

    /// The points' displacements under a unit force along an axis, spread over them by `shares`.
    pub fn response(&mut self, shares: impl Iterator<Item = (usize, f64)>, axis: usize) -> &[f32] {
        self.set_moves(&[]);
        vectorized(
            #[inline(always)]
            || {
                for (point, share) in shares {
                    let column = &self.compliance[(3 * point + axis) * self.stride..];
                    let sums = self.moves.iter_mut().zip(column);
                    sums.for_each(|(sum, entry)| *sum += entry * share as f32);
                }
            },
        );
        &self.moves
    }

    fn set_moves(&mut self, vector: &[Vec3]) {
        refill(&mut self.moves, vector.iter().flatten().map(|&entry| entry as f32));
        self.moves.resize((3 * self.points).next_multiple_of(LANES), 0.0);
    }

    fn between(&self, a: &Row, b: &Row) -> Mat3 {
        let mut sum = Mat3::zeros();
        for &(column, right) in self.terms(b) {
            for &(row, left) in self.terms(a) {
                let entry = |i: usize, j: usize| {
                    f64::from(self.compliance[(3 * column + j) * self.stride + 3 * row + i])
                };
                sum += Mat3::from_fn(entry) * (left * right);
            }
        }
        if a.actor == b.actor { sum + self.movers[a.actor].compliance(a, b) } else { sum }
    }

    #[inline(always)]
    fn moved(&self, row: &Row) -> Vec3 {
        let mut sum = Vec3::zeros();
        for &(point, weight) in self.terms(row) {
            let entries = &self.moves[3 * point..][..3];
            sum += Vec3::new(entries[0].into(), entries[1].into(), entries[2].into()) * weight;
        }
        sum
    }

    #[inline(always)]
    fn error(&self, row: &Row) -> Vec3 {
        row.offset
            + self.moved(row)
            + self.movers[row.actor].give().at(&row.lever) * row.side
            + (row.force_n - row.prestress_n) * row.slack_m_n
    }

    /// Adds to a row's force, and moves all that it moves.
    #[inline(always)]
    fn push(&mut self, index: usize, force_n: Vec3) {
        if force_n == Vec3::zeros() {
            return;
        }
        let row = &mut self.rows[index];
        row.force_n += force_n;
        self.movers[row.actor].push(row, &force_n);
        for &(point, weight) in &self.terms[row.terms.clone()] {
            let [x, y, z]: [f32; 3] = (force_n * weight).cast().into();
            let column = |axis: usize| {
                self.compliance[(3 * point + axis) * self.stride..].as_chunks::<LANES>().0
            };
            let columns = column(0).iter().zip(column(1)).zip(column(2));
            for (sums, ((a, b), c)) in self.moves.as_chunks_mut::<LANES>().0.iter_mut().zip(columns)
            {
                *sums = std::array::from_fn(|k| sums[k] + a[k] * x + b[k] * y + c[k] * z);
            }
        }
    }

    #[inline(always)]
    fn solve_ties(&mut self) {
        if self.ties == 0 {
            return;
        }
        let mut errors = std::mem::take(&mut self.tie_values);
        errors.clear();
        self.rows[..self.ties].iter().for_each(|row| errors.extend(&self.error(row)));
        let excess = self.tie_stiffness.solve(&errors);
        errors.copy_from_slice(excess);
        for (tie, excess) in errors.as_chunks::<3>().0.iter().enumerate() {
            self.push(tie, -Vec3::from(*excess));
        }
        self.tie_values = errors;
    }

    /// Returns the furthest that any touch moved itself.
    #[inline(always)]
    fn relax_touches(&mut self) -> f64 {
        let mut furthest: f64 = 0.0;
        for index in self.ties..self.rows.len() {
            let row = &self.rows[index];
            let (normal, error) = (row.normal.unwrap_or_default(), self.error(row));
            let [along, sideways] = row.own_m_n;
            let gap_m = row.clearance_m + normal.dot(&(error + row.prestress_n * row.slack_m_n));
            if gap_m >= 0.0 && row.force_n == Vec3::zeros() {
                continue;
            }
            let push_n = (normal.dot(&row.force_n) - gap_m / along).max(0.0);
            // One step for both tangents keeps friction opposite to the slip.
            let drag_n = across(&(row.force_n - error / sideways), &normal);
            let change =
                normal * push_n + drag_n.cap_magnitude(row.friction * push_n) - row.force_n;
            furthest = furthest.max(change.norm_squared() * along * along);
            self.push(index, change);
        }
        furthest.sqrt()
    }

    /// Says whether any coupling changed.
    fn yield_to_caps(&mut self) -> bool {
        let (mut has_changed, mut is_tied) = (false, false);
        for actor in 0..self.movers.len() {
            let Some(next) = self.movers[actor].next_yield() else { continue };
            let change =
                next - std::mem::replace(&mut self.movers[actor].coupling.yielded_m_n, next);
            for row in self.rows.iter_mut().filter(|row| row.actor == actor) {
                let leverage = self.movers[actor].coupling.leverage(&row.lever) * row.side;
                let along = leverage.tr_mul(&row.normal.unwrap_or_default()).norm_squared();
                row.own_m_n[0] += change * along;
                row.own_m_n[1] += change * SIDEWAYS_SHARE * (leverage.norm_squared() - along);
                is_tied |= row.normal.is_none();
            }
            has_changed = true;
        }
        if is_tied {
            self.prepare_ties();
        }
        has_changed
    }
}
