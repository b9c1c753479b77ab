//! The forces of all the tets, eight at a time.

use nalgebra::Quaternion;
use palpa_algebra::WideTurn;
use palpa_algebra::lanes::vectorized;
use palpa_algebra::wide::{WIDTH, Wide, WideMat, WideVec};
use palpa_mesh::{Body, Law, Mat3, TissueLaw, Vec3};

use crate::neo_hookean::NeoHookean;
use crate::{Element, HELD};

/// Rotations are refined until a step is under one of these. An excess is found anew in each tick,
/// from the last one's rotations, and so may be rough.
const EXACT_RAD: f64 = 1e-5;
const ROUGH_RAD: f64 = 0.1;

/// All of a body's tets, in batches whose forces are found together.
#[derive(Debug)]
pub struct Tets {
    pub(crate) law: Law,
    batches: Vec<Batch>,
    /// One for each batch, once a step needs them.
    histories: Vec<History>,
}

/// The strain after the last step, and where viscosity would have it in this one.
#[derive(Clone, Debug, Default)]
struct History {
    last: WideMat,
    base: WideMat,
}

struct Deformed {
    deformation: WideMat,
    /// What carries stress into the world, which is `R` or `F` by the law.
    carrier: WideMat,
    strain: WideMat,
}

/// Lanes past the last tet have no nodes and no stiffness.
#[derive(Debug, Default)]
struct Batch {
    corners: [[u32; WIDTH]; 4],
    /// The columns are the gradients of the shape functions of the last three corners.
    gradients: WideMat,
    /// Times the volume.
    mu: Wide,
    lambda: Wide,
    /// Each with its lane. Their forces are found one by one.
    anisotropic: Vec<(usize, Element)>,
    turn: WideTurn,
    neo_hookean: Option<Box<NeoHookean>>,
}

impl Tets {
    pub(crate) fn new(body: &Body) -> Self {
        let tets = body.mesh.tets.iter().enumerate();
        Self::of(
            tets.map(|(tet, &nodes)| (nodes, Element::new(body, tet), body.tissue_of(tet).law)),
        )
    }

    /// Each with the indices of its corners, which may be [`HELD`].
    pub fn of(tets: impl ExactSizeIterator<Item = ([u32; 4], Element, TissueLaw)>) -> Self {
        let mut batches = Vec::with_capacity(tets.len().div_ceil(WIDTH));
        for (index, (nodes, element, law)) in tets.enumerate() {
            let lane = index % WIDTH;
            if lane == 0 {
                batches.push(Batch { corners: [[HELD; WIDTH]; 4], ..Batch::default() });
            }
            let batch = &mut batches[index / WIDTH];
            (0..4).for_each(|corner| batch.corners[corner][lane] = nodes[corner]);
            batch.gradients.set_lane(lane, &Mat3::from_columns(&element.shape_gradients()[1..]));
            batch.mu.0[lane] = element.rigidity();
            match element.lame() {
                Some(lame) => batch.lambda.0[lane] = lame.lambda,
                None => batch.anisotropic.push((lane, element)),
            }
            if let TissueLaw::NeoHookean { stiffening } = law {
                let solid = batch.neo_hookean.get_or_insert_default();
                (solid.share.0[lane], solid.stiffening.0[lane]) = (1.0, stiffening);
            }
        }
        Self { law: Law::Corotational, batches, histories: Vec::new() }
    }

    /// Adds the elastic forces, less those of linear elasticity.
    pub fn add_excess(&mut self, at: &[Vec3], gradient: &mut [Vec3]) {
        vectorized(
            #[inline(always)]
            || {
                for batch in &mut self.batches {
                    batch.add_excess(at, gradient);
                }
            },
        );
    }

    /// Adds the elastic and viscous forces.
    pub(crate) fn add_gradient(&mut self, at: &[Vec3], viscosity: f64, gradient: &mut [Vec3]) {
        self.histories.resize(self.batches.len(), History::default());
        vectorized(
            #[inline(always)]
            || {
                for (batch, history) in self.batches.iter_mut().zip(&self.histories) {
                    batch.add_gradient(self.law, at, (&history.base, viscosity), gradient);
                }
            },
        );
    }

    /// Takes these displacements as those after a step.
    pub(crate) fn remember(&mut self, at: &[Vec3]) {
        vectorized(
            #[inline(always)]
            || {
                for (batch, History { last, base }) in
                    self.batches.iter_mut().zip(&mut self.histories)
                {
                    let strain = batch.deform(self.law, at, EXACT_RAD).strain;
                    *base = strain + (strain - *last) * Wide::splat(1.0 / 3.0);
                    *last = strain;
                }
            },
        );
    }

    pub(crate) fn stop(&mut self) {
        self.histories.iter_mut().for_each(|history| history.base = history.last);
    }

    pub(crate) fn reset(&mut self) {
        self.histories.clear();
        self.batches.iter_mut().for_each(|batch| batch.turn = WideTurn::default());
    }

    /// Sets each node's rotation to the mean of its tets', by their rigidity.
    pub(crate) fn find_turns(&self, turns: &mut [Quaternion<f64>]) {
        turns.fill(Quaternion::identity() * f64::MIN_POSITIVE.sqrt());
        for batch in &self.batches {
            for lane in (0..WIDTH).filter(|&lane| batch.corners[0][lane] != HELD) {
                let turn = batch.turn.lane(lane).into_inner() * batch.mu.0[lane];
                for corner in &batch.corners {
                    let sum = &mut turns[corner[lane] as usize];
                    *sum += if sum.dot(&turn) < 0.0 { -turn } else { turn };
                }
            }
        }
        turns.iter_mut().for_each(|turn| *turn = turn.normalize());
    }
}

impl Batch {
    #[inline(always)]
    fn deform(&mut self, law: Law, at: &[Vec3], last_turn_rad: f64) -> Deformed {
        let mut moved = [WideVec::default(); 4];
        for (moved, corners) in moved.iter_mut().zip(&self.corners) {
            moved.gather(at, corners);
        }
        let edges = WideMat([moved[1] - moved[0], moved[2] - moved[0], moved[3] - moved[0]]);
        let identity = WideMat::diagonal(Wide::splat(1.0));
        let deformation = identity + edges.times(&self.gradients.transpose());
        self.turn.fit_until(&deformation, last_turn_rad);
        let (carrier, share) = match law {
            Law::Corotational => (self.turn.matrix(), 1.0),
            Law::StVenantKirchhoff => (deformation, 0.5),
        };
        let strain = (carrier.back_times(&deformation) - identity) * Wide::splat(share);
        Deformed { deformation, carrier, strain }
    }

    #[inline(always)]
    fn hooke(&self, strain: WideMat) -> WideMat {
        strain * (self.mu + self.mu) + WideMat::diagonal(self.lambda * strain.trace())
    }

    /// The first Piola stress of the isotropic lanes, with the strain ahead by `lead`.
    #[inline(always)]
    fn stress(&self, state: &Deformed, lead: WideMat) -> WideMat {
        let Some(solid) = &self.neo_hookean else {
            return state.carrier.times(&self.hooke(state.strain + lead));
        };
        let strain = state.strain * (Wide::splat(1.0) - solid.share) + lead;
        state.carrier.times(&self.hooke(strain))
            + solid.stress(&state.deformation, self.mu, self.lambda)
    }

    /// The gradient of [`Element`]'s energy, at a strain that leads by its rate.
    #[inline(always)]
    fn add_gradient(
        &mut self,
        law: Law,
        at: &[Vec3],
        (base_strain, viscosity): (&WideMat, f64),
        gradient: &mut [Vec3],
    ) {
        let state = self.deform(law, at, EXACT_RAD);
        let lead = (state.strain - *base_strain) * Wide::splat(viscosity);
        let mut forces = self.stress(&state, lead).times(&self.gradients);
        for (lane, element) in &self.anisotropic {
            let (carrier, strain) =
                (state.carrier.lane(*lane), state.strain.lane(*lane) + lead.lane(*lane));
            let terms = match law {
                Law::Corotational => element.gradient(&(carrier + carrier * strain), &carrier),
                Law::StVenantKirchhoff => element.green_gradient(&carrier, &strain),
            };
            forces.set_lane(*lane, &Mat3::from_columns(&terms[1..]));
        }
        self.scatter(forces, gradient);
    }

    #[inline(always)]
    fn add_excess(&mut self, at: &[Vec3], gradient: &mut [Vec3]) {
        let state = self.deform(Law::Corotational, at, ROUGH_RAD);
        let slope = state.deformation - WideMat::diagonal(Wide::splat(1.0));
        let linear = self.hooke((slope + slope.transpose()) * Wide::splat(0.5));
        let mut forces = (self.stress(&state, WideMat::default()) - linear).times(&self.gradients);
        for (lane, element) in &self.anisotropic {
            let whole =
                element.gradient(&state.deformation.lane(*lane), &state.carrier.lane(*lane));
            let linear = element.green_gradient(&Mat3::identity(), &slope.lane(*lane));
            forces
                .set_lane(*lane, &Mat3::from_columns(&[1, 2, 3].map(|at| whole[at] - linear[at])));
        }
        self.scatter(forces, gradient);
    }

    /// From the forces on the last three corners.
    #[inline(always)]
    fn scatter(&self, WideMat([a, b, c]): WideMat, gradient: &mut [Vec3]) {
        for (force, corners) in [WideVec::default() - a - b - c, a, b, c].iter().zip(&self.corners)
        {
            force.scatter(gradient, corners);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::UnitQuaternion;
    use palpa_algebra::nearest_rotation;
    use palpa_mesh::{TetMesh, Tissue};

    use super::*;

    #[test]
    fn simd_forces_agree_with_scalar_elements_even_when_inverted() {
        let mesh = TetMesh::block([3, 1, 1], 0.01);
        let tissues = vec![Tissue {
            name: "gel".to_owned(),
            young_pa: 1e4,
            poisson: 0.45,
            density_kg_m3: 1e3,
            fixed: false,
            law: Default::default(),
            colour: [0; 3],
        }];
        let body = Body::new("bar", mesh.clone(), tissues, vec![0; mesh.tets.len()]);
        let laws = [Law::Corotational, Law::StVenantKirchhoff];
        for (size_m, law) in
            [1e-4, 3e-3, 2e-2].into_iter().flat_map(|size| laws.map(|law| (size, law)))
        {
            let wave = |node: usize| Vec3::from_fn(|k, _| ((3 * node + k) as f64).powi(2).sin());
            let at: Vec<Vec3> = (0..mesh.nodes.len()).map(|node| wave(node) * size_m).collect();
            let mut difference = vec![Vec3::zeros(); at.len()];
            Tets { law, ..Tets::new(&body) }.add_gradient(&at, 0.0, &mut difference);
            let largest = difference.iter().map(Vec3::norm).fold(0.0, f64::max);
            for (tet, nodes) in mesh.tets.iter().enumerate() {
                let element = Element::new(&body, tet);
                let deformation = element.deformation(&nodes.map(|node| at[node as usize]));
                let turn = nearest_rotation(&deformation, UnitQuaternion::identity());
                let terms = match law {
                    Law::Corotational => {
                        element.gradient(&deformation, turn.to_rotation_matrix().matrix())
                    }
                    Law::StVenantKirchhoff => {
                        element.green_gradient(&deformation, &crate::green_strain(&deformation))
                    }
                };
                (0..4).for_each(|corner| difference[nodes[corner] as usize] -= terms[corner]);
            }
            assert!(difference.iter().all(|entry| entry.norm() < 1e-8 * largest), "{size_m}");
        }
    }
}
