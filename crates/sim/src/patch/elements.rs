//! The energy of a patch's tets: its unknowns are dealt out to batches, and their forces summed.

use nalgebra::{Quaternion, UnitQuaternion, Vector4};
use palpa_algebra::lanes::prefetch;
use palpa_mesh::{Mat3, Vec3};
use pulp::{Arch, Simd, WithSimd};

use super::batch::{Batch, Exchange, Stiffening, Variation};
use super::elasticity::Elasticity;
use super::law::Locking;
use super::mesh::Tet;
use super::places::Places;
use super::simd::{Listed, Part, WIDTH};
use crate::body::Anatomy;

/// So many batches are dealt out at once. One that was read at once would wait for its writing.
const DEALT_BATCHES: usize = 4;

/// A vector with a spare entry, so that it moves in one piece.
type Padded = Vector4<f32>;

#[derive(Debug)]
pub struct Elements {
    batches: Vec<Batch>,
    /// Each batch's slots.
    corners: Vec<[[u32; 4]; WIDTH]>,
    /// Of the first batches, which are the quadratic ones.
    variations: Vec<Variation>,
    edges: Vec<[[u32; 6]; WIDTH]>,
    stiffening: Stiffening,
    edge_ends: Vec<[u32; 2]>,
    /// A slot for each node and each bubble, and then some for what is held.
    moves: Vec<Padded>,
    sums: Vec<Padded>,
    exchanges: [Exchange; DEALT_BATCHES],
    mean_viscosity: f64,
}

impl Elements {
    pub fn new(anatomy: &Anatomy, tets: &[Tet], places: &Places) -> Self {
        let (parameters, inner) = (&anatomy.parameters, places.inner() as u32);
        let batches = || tets.chunks(WIDTH);
        let quadratic = || batches().take_while(|tets| tets[0].is_quadratic());
        let zeros = vec![Padded::zeros(); places.inner() + WIDTH];
        Self {
            batches: batches().map(|tets| Batch::new(anatomy, tets)).collect(),
            corners: batches().map(|tets| slots(tets, 0, inner)).collect(),
            variations: quadratic()
                .map(|tets| Variation::new(tets, parameters.variation_stiffness))
                .collect(),
            edges: quadratic().map(|tets| slots(tets, 4, inner)).collect(),
            stiffening: Stiffening {
                variation_growth: parameters.variation_growth as f32,
                locking: Locking {
                    squared_strains: parameters.locking_strains.map(|at| at.powi(2) as f32),
                    stiffness: parameters.locking_stiffness as f32,
                    crushed_volume: parameters.crushed_volume as f32,
                    crushing_stiffness: parameters.crushing_stiffness as f32,
                },
            },
            edge_ends: places.edge_ends.clone(),
            moves: zeros.clone(),
            sums: zeros,
            exchanges: Default::default(),
            mean_viscosity: tets.iter().map(|tet| tet.viscosity).sum::<f64>()
                / tets.len().max(1) as f64,
        }
    }

    fn first_edge(&self) -> usize {
        self.moves.len() - WIDTH - self.edge_ends.len()
    }
}

/// Each tet has a held slot of its own, as sums into one would wait on each other.
fn slots<const N: usize>(tets: &[Tet], first: usize, inner: u32) -> [[u32; N]; WIDTH] {
    std::array::from_fn(|item| {
        std::array::from_fn(|at| {
            let place = tets.get(item).map(|tet| tet.places[first + at]);
            place.filter(|&place| place < inner).unwrap_or(inner + item as u32)
        })
    })
}

/// Sums the forces, and gives the elastic energy and the viscous potential.
struct AddForces<'a>(&'a mut Elements);

impl WithSimd for AddForces<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 2] {
        let Elements { batches, corners, variations, edges, moves, sums, exchanges, .. } = self.0;
        let mut energies = [0.0; 2];
        for first in (0..batches.len()).step_by(DEALT_BATCHES) {
            let dealt = first..batches.len().min(first + DEALT_BATCHES);
            for (index, exchange) in dealt.clone().zip(&mut *exchanges) {
                prefetch(&batches[index..=index]);
                deal(moves, &corners[index], edges.get(index), exchange);
            }
            for (index, exchange) in dealt.clone().zip(&mut *exchanges) {
                for part in Part::all(simd) {
                    let terms = (variations.get(index), &self.0.stiffening);
                    let [stored, lost] = batches[index].evaluate(part, terms, exchange);
                    energies = [energies[0] + f64::from(stored), energies[1] + f64::from(lost)];
                }
            }
            for (index, exchange) in dealt.zip(&*exchanges) {
                collect(exchange, &corners[index], edges.get(index), sums);
            }
        }
        [energies[0] / 2.0, energies[1] / 2.0]
    }
}

#[inline(never)]
fn deal(
    moves: &[Padded],
    corners: &[[u32; 4]; WIDTH],
    edges: Option<&[[u32; 6]; WIDTH]>,
    Exchange { spans, bubbles }: &mut Exchange,
) {
    for (item, [origin, others @ ..]) in corners.iter().enumerate() {
        let origin = moves[*origin as usize];
        for (span, &slot) in spans.iter_mut().zip(others) {
            span.0[item] = (moves[slot as usize] - origin).into();
        }
    }
    for (item, slots) in edges.into_iter().flatten().enumerate() {
        for (bubble, &slot) in bubbles.iter_mut().zip(slots) {
            bubble.0[item] = moves[slot as usize].into();
        }
    }
}

#[inline(never)]
fn collect(
    Exchange { spans, bubbles }: &Exchange,
    corners: &[[u32; 4]; WIDTH],
    edges: Option<&[[u32; 6]; WIDTH]>,
    sums: &mut [Padded],
) {
    for (item, [origin, others @ ..]) in corners.iter().enumerate() {
        let mut total = Padded::zeros();
        for (span, &slot) in spans.iter().zip(others) {
            let force = Padded::from(span.0[item]);
            sums[slot as usize] += force;
            total += force;
        }
        sums[*origin as usize] -= total;
    }
    if let Some(edges) = edges {
        for (item, slots) in edges.iter().enumerate() {
            for (bubble, &slot) in bubbles.iter().zip(slots) {
                sums[slot as usize] += Padded::from(bubble.0[item]);
            }
        }
    }
}

/// Sums the tets' weighted quaternions at their corners, and gives the largest squared strain.
struct AddRotations<'a>(&'a mut Elements);

impl WithSimd for AddRotations<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f32 {
        let (mut strained, mut turns) = (0.0_f32, Listed::default());
        for (batch, corners) in self.0.batches.iter().zip(&self.0.corners) {
            for part in Part::all(simd) {
                strained = strained.max(batch.list_rotations(part, &mut turns));
            }
            add_at_corners(&turns, corners, &mut self.0.sums);
        }
        strained
    }
}

#[inline(never)]
fn add_at_corners(values: &Listed, corners: &[[u32; 4]; WIDTH], sums: &mut [Padded]) {
    for (&value, corners) in values.0.iter().zip(corners) {
        corners.iter().for_each(|&slot| sums[slot as usize] += Padded::from(value));
    }
}

impl Elasticity for Elements {
    fn evaluate(&mut self, dent: &[Vec3], gradient: &mut [Vec3]) -> [f64; 2] {
        let first = self.first_edge();
        for (slot, moved) in self.moves.iter_mut().zip(&dent[..first]) {
            *slot = moved.cast().push(0.0);
        }
        for (middle, &[a, b]) in (first..).zip(&self.edge_ends) {
            let bubble = dent[middle] - (dent[a as usize] + dent[b as usize]) / 2.0;
            self.moves[middle] = bubble.cast().push(0.0);
        }
        self.sums.fill(Padded::zeros());
        let [stored, lost] = Arch::new().dispatch(AddForces(self));
        for (middle, ends) in (first..).zip(&self.edge_ends) {
            let half = self.sums[middle] / 2.0;
            ends.iter().for_each(|&end| self.sums[end as usize] -= half);
        }
        gradient.iter_mut().zip(&self.sums).for_each(|(entry, sum)| *entry = sum.xyz().cast());
        [stored, stored + lost]
    }

    fn commit(&mut self) {
        self.batches.iter_mut().for_each(Batch::commit);
    }

    /// Each is the mean of its tets', by their rigidity.
    fn find_rotations(&mut self, rotations: &mut [Mat3]) -> f64 {
        self.sums.fill(Padded::w() * 1e-15);
        let strained = Arch::new().dispatch(AddRotations(self));
        for (middle, &[a, b]) in (self.first_edge()..).zip(&self.edge_ends) {
            self.sums[middle] = self.sums[a as usize] + self.sums[b as usize];
        }
        for (rotation, sum) in rotations.iter_mut().zip(&self.sums) {
            let turn = UnitQuaternion::new_normalize(Quaternion::from(sum.cast::<f64>()));
            *rotation = turn.to_rotation_matrix().into_inner();
        }
        strained.into()
    }

    fn stiffening(&self) -> f64 {
        1.0 + self.mean_viscosity
    }
}
