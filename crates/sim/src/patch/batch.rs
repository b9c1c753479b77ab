//! Sixteen tets, and their energy and forces at large strain.

use palpa_mesh::{Lame, Mat3, TissueLaw};
use pulp::Simd;

use super::law::{Law, Locking, Materials};
use super::mesh::Tet;
use super::polar::{Polar, Rotations, Symmetric};
use super::simd::{Listed, Matrix, Part, Scalar, Stored, Vector, WIDTH};
use crate::body::Anatomy;

/// Lanes past the last tet have no stiffness.
#[derive(Debug, Default)]
pub struct Batch {
    /// The columns are the gradients of the last three corners' barycentric coordinates.
    gradients: Stored<9>,
    materials: Materials,
    /// As it was last evaluated, and after the last step.
    strained: Strained,
    committed: Strained,
}

#[derive(Clone, Copy, Debug, Default)]
struct Strained {
    rotations: Stored<4>,
    strain: Stored<6>,
}

/// The lower triangle of the variation's quadratic form at no strain. A straight edge has no stiffness.
#[derive(Debug, Default)]
pub struct Variation(Stored<21>);

/// What a batch is given, and what it puts in its place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exchange {
    /// The last three corners' displacements less the first's, and then their forces.
    pub spans: [Listed; 3],
    /// Each edge's bubble, and then its force.
    pub bubbles: [Listed; 6],
}

/// What all batches share.
#[derive(Clone, Copy, Debug)]
pub struct Stiffening {
    /// How the stiffness of the variation grows with the square of the strain.
    pub variation_growth: f32,
    pub locking: Locking,
}

impl Batch {
    pub fn new(anatomy: &Anatomy, tets: &[Tet]) -> Self {
        let (body, mut batch) = (anatomy.fine_body(), Self::default());
        (0..WIDTH).for_each(|item| batch.strained.rotations.set(item, [0.0, 0.0, 0.0, 1.0]));
        batch.commit();
        let materials = &mut batch.materials;
        materials.tensor = tets.iter().any(|tet| tet.tensor.is_some()).then(Box::default);
        for (item, tet) in tets.iter().enumerate() {
            let gradients = Mat3::from_columns(&tet.gradients[1..]);
            batch.gradients.set(item, std::array::from_fn(|entry| gradients[entry]));
            materials.moduli.set(item, [tet.mu, tet.lambda, tet.viscosity]);
            let tissue = &body.tissues[usize::from(body.tet_tissues[tet.index])];
            if let (TissueLaw::NeoHookean { stiffening }, None) = (tissue.law, &tet.tensor) {
                materials.neo_hookean.get_or_insert_default().set(item, [1.0]);
                if stiffening > 0.0 {
                    materials.stiffening.get_or_insert_default().set(item, [stiffening]);
                }
            }
            if let Some(columns) = &mut materials.tensor {
                let isotropic = || Lame { mu: tet.mu, lambda: tet.lambda }.tensor();
                let tensor = tet.tensor.as_deref().copied().unwrap_or_else(isotropic);
                for (wide, column) in columns.iter_mut().zip(tensor.column_iter()) {
                    wide.set(item, column.into());
                }
            }
        }
        batch
    }

    /// Takes the strain that was evaluated last as that after a step.
    pub fn commit(&mut self) {
        self.committed = self.strained;
    }

    /// Lists each tet's quaternion times its rigidity. Returns the largest squared strain.
    #[inline(always)]
    pub fn list_rotations<S: Simd>(&self, part: Part<S>, listed: &mut Listed) -> f32 {
        let ([x, y, z, scalar], [mu, ..]) =
            (part.load(&self.strained.rotations), part.load(&self.materials.moduli));
        let weight = scalar.if_positive(mu, -mu);
        part.write(Vector([x, y, z]).times(weight), scalar * weight, listed);
        let strain = Symmetric(part.load(&self.strained.strain));
        strain.dot(&strain).largest()
    }

    /// Returns twice the elastic energy and twice the viscous potential.
    #[inline(always)]
    pub fn evaluate<S: Simd>(
        &mut self,
        part: Part<S>,
        (variation, stiffening): (Option<&Variation>, &Stiffening),
        exchange: &mut Exchange,
    ) -> [f32; 2] {
        let [a, b, c] = &exchange.spans;
        let mut spans = Matrix([part.read(a), part.read(b), part.read(c)]);
        let zero = spans.trace().all(0.0);
        let (mut pulls, mut varied) = ([Vector([zero; 3]); 6], zero);
        if let Some(variation) = variation {
            let mut bubbles = pulls;
            for (bubble, listed) in bubbles.iter_mut().zip(&exchange.bubbles) {
                *bubble = part.read(listed);
            }
            let [oa, ob, oc, ab, ac, bc] = bubbles;
            spans = spans + Matrix([ab + ac - ob - oc, ab + bc - oa - oc, ac + bc - oa - ob]);
            varied = variation.resist(part, &bubbles, &mut pulls);
        }
        let gradients = Matrix::from_columns(part.load(&self.gradients));
        let slope = spans.product(&gradients.transpose());
        let (energies, piola, pulling) = self.find_stress(part, &slope, varied, stiffening);

        let Matrix(forces @ [a, b, c]) = piola.product(&gradients);
        for (force, listed) in forces.iter().zip(&mut exchange.spans) {
            part.write(*force, zero, listed);
        }
        if variation.is_some() {
            let (none, [ab, ac, bc]) = (Vector([zero; 3]), [a + b, a + c, b + c]);
            let forces = [none - bc, none - ac, none - ab, ab, ac, bc];
            for (edge, listed) in exchange.bubbles.iter_mut().enumerate() {
                part.write(forces[edge].plus(pulls[edge], pulling), zero, listed);
            }
        }
        [energies[0].sum(), energies[1].sum()]
    }

    /// The two energies, the first Piola stress, and what the variation's forces are multiplied by.
    ///
    /// The variation stores `(1 + growth s / (1 + s)) varied / 2`, for the squared strain `s`.
    #[inline(always)]
    fn find_stress<S: Simd>(
        &mut self,
        part: Part<S>,
        slope: &Matrix<S>,
        varied: Scalar<S>,
        Stiffening { variation_growth: growth, locking }: &Stiffening,
    ) -> ([Scalar<S>; 2], Matrix<S>, Scalar<S>) {
        let (law, mut rotations) =
            (Law::of(&self.materials, part), Rotations(part.load(&self.strained.rotations)));
        let polar = rotations.fit(slope);
        part.store(rotations.0, &mut self.strained.rotations);
        part.store(polar.strain.0, &mut self.strained.strain);

        let last = Polar {
            turning: Rotations(part.load(&self.committed.rotations)).turning(),
            strain: Symmetric(part.load(&self.committed.strain)),
        };
        let (lost, mut piola) = law.viscous(slope, &last);
        let crushed = locking.crushed(slope, law.mu, &mut piola);

        let strained = polar.strain.dot(&polar.strain);
        let unsaturated = (strained + 1.0).recip();
        let grown = strained * unsaturated * *growth + 1.0;
        let [locked, locking] =
            locking.stretched(strained + varied / (law.mu + f32::MIN_POSITIVE), &law);
        let extra = (varied * *growth * unsaturated * unsaturated).plus(law.mu, locking);
        let stored = law.elastic(slope, &polar, extra, &mut piola) + crushed;
        ([stored.plus(varied, grown).plus(law.mu, locked), lost], piola, grown + locking)
    }
}

impl Variation {
    pub fn new(tets: &[Tet], stiffness: f64) -> Self {
        let mut variation = Self::default();
        for (item, tet) in tets.iter().enumerate() {
            let mut entries = [0.0; 21];
            for (row, first) in tet.bubbles() {
                for (column, second) in tet.bubbles().take_while(|&(column, _)| column <= row) {
                    entries[triangular(row - 4, column - 4)] =
                        stiffness * tet.variation(first, second);
                }
            }
            variation.0.set(item, entries);
        }
        variation
    }

    /// Adds the form's product with the bubbles to `pulls`, and returns its value.
    #[inline(always)]
    fn resist<S: Simd>(
        &self,
        part: Part<S>,
        bubbles: &[Vector<S>; 6],
        pulls: &mut [Vector<S>; 6],
    ) -> Scalar<S> {
        let entries = part.load(&self.0);
        let mut varied = entries[0].all(0.0);
        for (row, pull) in pulls.iter_mut().enumerate() {
            for (column, bubble) in bubbles.iter().enumerate() {
                *pull = pull.plus(*bubble, entries[triangular(row.max(column), row.min(column))]);
            }
            varied = varied + pull.dot(bubbles[row]);
        }
        varied
    }
}

#[inline(always)]
fn triangular(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}
