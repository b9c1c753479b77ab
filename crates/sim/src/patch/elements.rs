//! The energy of a patch's tets at large strain, sixteen at a time.

use nalgebra::{Quaternion, UnitQuaternion, Vector4};
use palpa_algebra::lanes::vectorized;
use palpa_mesh::{Lame, Mat3, TissueLaw, Vec3};

use super::elasticity::Elasticity;
use super::law::{Locking, Materials};
use super::mesh::Tet;
use super::places::Places;
use super::polar::{Polar, Rotations};
use super::simd::{Matrix, Scalar, Vector, WIDTH, all};
use crate::body::Anatomy;

/// A vector with a spare entry, so that it fills a SIMD register.
type Padded = Vector4<f32>;

#[derive(Debug)]
pub struct Elements {
    batches: Vec<Batch>,
    /// For each of the first batches.
    bubbles: Vec<Bubbles>,
    /// How the stiffness of the variation grows with the square of the strain.
    variation_growth: f32,
    locking: Locking,
    edge_ends: Vec<[u32; 2]>,
    /// A slot for each node and each bubble, and a last one for all that is held.
    moves: Vec<Padded>,
    sums: Vec<Padded>,
    /// Which of each batch's decompositions is that after the last step.
    committed: usize,
    stiffening: f64,
}

/// Lanes past the last tet are held, and have no stiffness.
#[derive(Debug, Default)]
struct Batch {
    corners: [[u32; 4]; WIDTH],
    /// The columns are the gradients of the last three corners' barycentric coordinates.
    gradients: Matrix,
    materials: Materials,
    rotations: Rotations,
    polars: [Polar; 2],
}

/// The edges of sixteen tets. A straight one is held, and has no stiffness.
#[derive(Debug, Default)]
struct Bubbles {
    slots: [[u32; 6]; WIDTH],
    /// The quadratic form of the variation at no strain.
    variation: [[Scalar; 6]; 6],
}

impl Elements {
    pub fn new(anatomy: &Anatomy, tets: &[Tet], places: &Places) -> Self {
        let held = places.inner() as u32;
        let slots = |tets: &[Tet], lane: usize, at: usize| {
            tets.get(lane).map_or(held, |tet| tet.places[at].min(held))
        };
        let (mut batches, mut bubbles) =
            (Vec::with_capacity(tets.len().div_ceil(WIDTH)), Vec::new());
        for tets in tets.chunks(WIDTH) {
            let corners =
                std::array::from_fn(|lane| std::array::from_fn(|at| slots(tets, lane, at)));
            batches.push(Batch::new(anatomy, tets, corners));
            if tets[0].is_quadratic() {
                let edges = |lane| std::array::from_fn(|edge| slots(tets, lane, 4 + edge));
                bubbles.push(Bubbles::new(anatomy, tets, std::array::from_fn(edges)));
            }
        }
        let viscosities = batches.iter().flat_map(|batch| batch.materials.viscosity.0);
        let zeros = vec![Padded::zeros(); places.inner() + 1];
        Self {
            stiffening: 1.0 + viscosities.map(f64::from).sum::<f64>() / tets.len().max(1) as f64,
            edge_ends: places.edge_ends.clone(),
            moves: zeros.clone(),
            sums: zeros,
            committed: 0,
            batches,
            locking: Locking {
                squared_strains: anatomy.parameters.locking_strains.map(|at| at.powi(2) as f32),
                stiffness: anatomy.parameters.locking_stiffness as f32,
                crushed_volume: anatomy.parameters.crushed_volume as f32,
                crushing_stiffness: anatomy.parameters.crushing_stiffness as f32,
            },
            variation_growth: anatomy.parameters.variation_growth as f32,
            bubbles,
        }
    }

    fn first_edge(&self) -> usize {
        self.moves.len() - 1 - self.edge_ends.len()
    }

    /// Returns the elastic energy and the viscous potential.
    #[inline(always)]
    fn add_forces(&mut self) -> [f64; 2] {
        let (mut energies, growth) = ([[0.0; WIDTH]; 2], all(self.variation_growth));
        for (index, batch) in self.batches.iter_mut().enumerate() {
            let bubbles = self.bubbles.get(index);
            let (mut spans, mut varied) = (spans(&self.moves, &batch.corners), Scalar::default());
            let mut pulls = [Vector::default(); 6];
            if let Some(bubbles) = bubbles {
                let mut own = [Vector::default(); 6];
                for (edge, own) in own.iter_mut().enumerate() {
                    *own = gather(|lane| self.moves[bubbles.slots[lane][edge] as usize]);
                }
                let [oa, ob, oc, ab, ac, bc] = own;
                spans = spans + Matrix([ab + ac - ob - oc, ab + bc - oa - oc, ac + bc - oa - ob]);
                for (edge, pull) in pulls.iter_mut().enumerate() {
                    for (other, &entry) in own.iter().zip(&bubbles.variation[edge]) {
                        *pull = pull.plus(*other, entry);
                    }
                    varied = varied + pull.dot(own[edge]);
                }
            }
            let slope = spans.product(&batch.gradients.transpose());
            let polar = batch.rotations.fit(&slope);
            // The variation stores `(1 + growth s / (1 + s)) varied / 2`, for the squared strain `s`.
            let (mu, strained) = (batch.materials.mu, polar.strain.dot(&polar.strain));
            let unsaturated = all(1.0) / (all(1.0) + strained);
            let grown = all(1.0).plus(growth, all(1.0) - unsaturated);
            let (locked, locking) = self
                .locking
                .stretched(strained + varied / (mu + all(f32::MIN_POSITIVE)), &batch.materials);
            let extra = (varied * growth * unsaturated * unsaturated).plus(mu, locking);
            let (stored, elastic) = batch.materials.elastic(&slope, &polar, extra);
            let (lost, viscous) = batch.materials.viscous(&slope, &batch.polars[self.committed]);
            let (crushed, crushing) = self.locking.crushed(&slope, mu);
            let stored = (stored + crushed).plus(varied, grown).plus(mu, locked);
            batch.polars[1 - self.committed] = polar;
            for (sums, terms) in energies.iter_mut().zip([stored, lost]) {
                sums.iter_mut().zip(terms.0).for_each(|(sum, term)| *sum += f64::from(term));
            }

            let Matrix([a, b, c]) = (elastic + viscous + crushing).product(&batch.gradients);
            let origin = Vector::default() - a - b - c;
            scatter(&[origin, a, b, c], &batch.corners, &mut self.sums);
            if let Some(bubbles) = bubbles {
                let mut forces = [origin + a, origin + b, origin + c, a + b, a + c, b + c];
                for (force, pull) in forces.iter_mut().zip(&pulls) {
                    *force = force.plus(*pull, grown + locking);
                }
                scatter(&forces, &bubbles.slots, &mut self.sums);
            }
        }
        energies.map(|twice| twice.iter().sum::<f64>() / 2.0)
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
        let [stored, lost] = vectorized(
            #[inline(always)]
            || self.add_forces(),
        );
        for (middle, ends) in (first..).zip(&self.edge_ends) {
            let half = self.sums[middle] / 2.0;
            ends.iter().for_each(|&end| self.sums[end as usize] -= half);
        }
        gradient.iter_mut().zip(&self.sums).for_each(|(entry, sum)| *entry = sum.xyz().cast());
        [stored, stored + lost]
    }

    fn commit(&mut self) {
        self.committed = 1 - self.committed;
    }

    /// Each is the mean of its tets', by their rigidity.
    fn find_rotations(&mut self, rotations: &mut [Mat3]) -> f64 {
        self.sums.fill(Padded::w() * 1e-15);
        let mut strained = all(0.0);
        vectorized(
            #[inline(always)]
            || {
                for batch in &self.batches {
                    let strain = &batch.polars[1 - self.committed].strain;
                    strained = strained.with(strain.dot(strain), f32::max);
                    for (lane, corners) in batch.corners.iter().enumerate() {
                        let turn = Padded::from(batch.rotations.lane(lane));
                        let turn = turn * batch.materials.mu.0[lane].copysign(turn.w);
                        for &slot in corners {
                            self.sums[slot as usize] += turn;
                        }
                    }
                }
            },
        );
        for (middle, &[a, b]) in (self.first_edge()..).zip(&self.edge_ends) {
            self.sums[middle] = self.sums[a as usize] + self.sums[b as usize];
        }
        for (rotation, sum) in rotations.iter_mut().zip(&self.sums) {
            let turn = UnitQuaternion::new_normalize(Quaternion::from(sum.cast::<f64>()));
            *rotation = turn.to_rotation_matrix().into_inner();
        }
        strained.0.into_iter().fold(0.0, f32::max).into()
    }

    fn stiffening(&self) -> f64 {
        self.stiffening
    }
}

impl Batch {
    fn new(anatomy: &Anatomy, tets: &[Tet], corners: [[u32; 4]; WIDTH]) -> Self {
        let (body, mut batch) = (anatomy.fine_body(), Self { corners, ..Self::default() });
        let materials = &mut batch.materials;
        materials.tensor = tets.iter().any(|tet| tet.tensor.is_some()).then(Box::default);
        for (lane, tet) in tets.iter().enumerate() {
            for (column, gradient) in batch.gradients.0.iter_mut().zip(&tet.gradients[1..]) {
                (0..3).for_each(|axis| column.0[axis].0[lane] = gradient[axis] as f32);
            }
            let tissue = usize::from(body.tet_tissues[tet.index]);
            let viscosity =
                anatomy.model.settings.retardation_s(tissue) / anatomy.stepping.step_s();
            materials.viscosity.0[lane] = viscosity as f32;
            (materials.mu.0[lane], materials.lambda.0[lane]) = (tet.mu as f32, tet.lambda as f32);
            if let (TissueLaw::NeoHookean { stiffening }, None) =
                (body.tissues[tissue].law, &tet.tensor)
            {
                let solid = materials.neo_hookean.get_or_insert_default();
                solid.share.0[lane] = 1.0;
                if stiffening > 0.0 {
                    solid.stiffening.get_or_insert_default().0[lane] = stiffening as f32;
                }
            }
            if let Some(wide) = &mut materials.tensor {
                let isotropic = || Lame { mu: tet.mu, lambda: tet.lambda }.tensor();
                let tensor = tet.tensor.as_deref().copied().unwrap_or_else(isotropic);
                let entries = wide.iter_mut().flat_map(|column| &mut column.0).zip(&tensor);
                entries.for_each(|(wide, &entry)| wide.0[lane] = entry as f32);
            }
        }
        batch
    }
}

impl Bubbles {
    fn new(anatomy: &Anatomy, tets: &[Tet], slots: [[u32; 6]; WIDTH]) -> Self {
        let (mut bubbles, stiffness) =
            (Self { slots, ..Self::default() }, anatomy.parameters.variation_stiffness);
        for (lane, tet) in tets.iter().enumerate() {
            for (row, first) in tet.bubbles() {
                for (column, second) in tet.bubbles() {
                    let entry = stiffness * tet.variation(first, second);
                    bubbles.variation[row - 4][column - 4].0[lane] = entry as f32;
                }
            }
        }
        bubbles
    }
}

/// The last three corners' displacements, less the first's.
#[inline(always)]
fn spans(moves: &[Padded], corners: &[[u32; 4]; WIDTH]) -> Matrix {
    let mut narrow = [[Padded::zeros(); WIDTH]; 3];
    for (lane, &[origin, a, b, c]) in corners.iter().enumerate() {
        let origin = moves[origin as usize];
        narrow[0][lane] = moves[a as usize] - origin;
        narrow[1][lane] = moves[b as usize] - origin;
        narrow[2][lane] = moves[c as usize] - origin;
    }
    Matrix([gather(|at| narrow[0][at]), gather(|at| narrow[1][at]), gather(|at| narrow[2][at])])
}

#[inline(always)]
fn gather(value: impl Fn(usize) -> Padded) -> Vector {
    let [mut x, mut y, mut z] = [Scalar::default(); 3];
    for lane in 0..WIDTH {
        let value = value(lane);
        (x.0[lane], y.0[lane], z.0[lane]) = (value.x, value.y, value.z);
    }
    Vector([x, y, z])
}

#[inline(always)]
fn scatter<const N: usize>(wide: &[Vector; N], slots: &[[u32; N]; WIDTH], sums: &mut [Padded]) {
    let mut narrow = [[Padded::zeros(); WIDTH]; N];
    for (narrow, Vector([x, y, z])) in narrow.iter_mut().zip(wide) {
        for (lane, narrow) in narrow.iter_mut().enumerate() {
            *narrow = Padded::new(x.0[lane], y.0[lane], z.0[lane], 0.0);
        }
    }
    for (lane, slots) in slots.iter().enumerate() {
        for (narrow, &slot) in narrow.iter().zip(slots) {
            sums[slot as usize] += narrow[lane];
        }
    }
}
