//! FEM on the whole fine mesh: the yardstick for coarse models.

use faer::Mat;
use nalgebra::UnitQuaternion;
use palpa_algebra::{
    Limits, Minimizer, NotPositiveDefinite, Outcome, PackedCholesky, Precision, Problem,
    SolveScratch, dense,
};
use palpa_mesh::{Body, Law, Mat3, Vec3};

use crate::tets::Tets;
use crate::{Equilibrium, HELD, Load, LoadError, Stepping, lumped_masses, stiffness};

/// The direct factor of a solid of this many nodes takes several gigabytes.
pub const MAX_FINE_NODES: usize = 250_000;
const MAX_SETTLING_STEPS: usize = 200;
/// The preconditioner's rotations change little in so many.
const ITERATIONS_PER_TURN: usize = 4;

/// Why the whole fine mesh cannot be solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FineError {
    /// It has so many nodes, which is over [`MAX_FINE_NODES`].
    #[error("the fine mesh has {0} nodes, and the fine solver's limit is {MAX_FINE_NODES}")]
    TooLarge(usize),
    /// Its stiffness has no Cholesky factor.
    #[error("the fine mesh cannot be solved: {0}")]
    Singular(#[from] NotPositiveDefinite),
    /// It has more loose pieces than this, each with its own rigid motions.
    #[error(
        "the body has over {0} loose pieces, too many to find its modes: anchor or remove some"
    )]
    TooLoose(usize),
    /// It would need contact with its floor.
    #[error("the body would sink through its floor, which the fine solver does not model")]
    ReachesFloor,
    /// The load is at fault.
    #[error(transparent)]
    Load(#[from] LoadError),
}

/// Steps a body by L-BFGS, preconditioned by the rest matrix's factor turned with each node.
pub struct FineSolver<'a> {
    forces: Forces<'a>,
    minimizer: Minimizer,
    /// The last of each, and its base for the next step.
    displacements: [Vec<Vec3>; 2],
    velocities: [Vec<Vec3>; 2],
}

struct Forces<'a> {
    body: &'a Body,
    stepping: Stepping,
    tets: Tets,
    masses: Vec<f64>,
    factor: PackedCholesky,
    scratch: SolveScratch,
    node_rotations: Vec<nalgebra::Quaternion<f64>>,
    /// In this step.
    preconditionings: usize,
    coasting: Vec<Vec3>,
    gravity_m_s2: Vec3,
    pulled: Vec<u32>,
    /// The inverse of the pulled nodes' compliance.
    pulled_stiffness: Mat<f64>,
    pull_force_n: Vec3,
}

impl<'a> FineSolver<'a> {
    /// A solver with the body at rest. It refuses a mesh of more than [`MAX_FINE_NODES`].
    pub fn new(body: &'a Body, stepping: Stepping) -> Result<Self, FineError> {
        let (count, tets) = (body.mesh.nodes.len(), body.mesh.tets.len());
        if count > MAX_FINE_NODES {
            return Err(FineError::TooLarge(count));
        }
        let masses = lumped_masses(body);
        let row_of = |node: u32| if body.fixed[node as usize] { HELD } else { node };
        let mut matrix = stiffness(body, 0..tets, count, row_of);
        let inertia = stepping.inertia() / (1.0 + stepping.viscosity());
        for (node, &mass) in masses.iter().enumerate() {
            let diagonal = if mass > 0.0 { inertia * mass } else { 1.0 };
            *matrix.block_mut(node, node) += Mat3::identity() * diagonal;
        }
        let precision =
            if stepping.is_quasi_static() { Precision::Double } else { Precision::Compact };
        let forces = Forces {
            factor: PackedCholesky::new(&matrix, &body.mesh.nodes, precision)?,
            tets: Tets::new(body),
            scratch: SolveScratch::default(),
            node_rotations: vec![nalgebra::Quaternion::identity(); count],
            preconditionings: 0,
            coasting: vec![Vec3::zeros(); count],
            gravity_m_s2: Vec3::zeros(),
            pulled: Vec::new(),
            pulled_stiffness: Mat::new(),
            pull_force_n: Vec3::zeros(),
            body,
            stepping,
            masses,
        };
        Ok(Self {
            displacements: [(); 2].map(|()| forces.coasting.clone()),
            velocities: [(); 2].map(|()| forces.coasting.clone()),
            minimizer: Minimizer::default(),
            forces,
        })
    }

    /// It is corotational unless this says otherwise.
    pub fn with_law(mut self, law: Law) -> Self {
        self.forces.tets.law = law;
        self
    }

    /// Of every node after the last step, in metres.
    pub fn displacements(&self) -> &[Vec3] {
        &self.displacements[0]
    }

    /// Advances by one step, solved until corrections are shorter than `tolerance_m`.
    pub fn step(&mut self, load: &Load, tolerance_m: f64) -> Result<Outcome, FineError> {
        let Self {
            forces,
            displacements: [last, base],
            velocities: [velocities, base_velocities],
            ..
        } = self;
        forces.gravity_m_s2 = load.gravity_m_s2;
        forces.hold(load.pull.as_ref().map_or(&[], |pull| &pull.nodes))?;
        let stepping = forces.stepping;
        let mut next = Vec::with_capacity(last.len());
        for (node, (last, base)) in last.iter().zip(&*base).enumerate() {
            forces.coasting[node] = stepping.coasting(base, &base_velocities[node]);
            next.push(last + stepping.gain(last, base));
        }
        forces.preconditionings = 0;
        if let Some(pull) = &load.pull {
            let mut lag = vec![Vec3::zeros(); next.len()];
            pull.nodes.iter().for_each(|&n| lag[n as usize] = next[n as usize] - pull.move_m);
            let correction = forces.response_that_moves(&lag);
            next.iter_mut().zip(correction).for_each(|(next, back)| *next -= back);
            pull.nodes.iter().for_each(|&node| next[node as usize] = pull.move_m);
        }
        let limits = Limits {
            tolerance_m,
            relative_tolerance: 1e-6,
            max_step_m: 1.0,
            max_gradients: 400,
            trusts_first_step: !stepping.is_quasi_static(),
        };
        let outcome = self.minimizer.minimize(forces, &mut next, &limits);

        for (node, now) in next.iter().enumerate() {
            let velocity = stepping.velocity(now, &base[node]);
            stepping.advance(&velocity, &mut velocities[node], &mut base_velocities[node]);
            stepping.advance(now, &mut last[node], &mut base[node]);
        }
        forces.tets.remember(&next);
        Ok(outcome)
    }

    /// The equilibrium that the body reaches from rest. Best with [`Stepping::quasi_static`].
    pub fn settle(&mut self, load: &Load) -> Result<Equilibrium, FineError> {
        let body = self.forces.body;
        load.check_support(body)?;
        self.displacements[0].fill(Vec3::zeros());
        self.forces.tets.reset();
        for _ in 0..MAX_SETTLING_STEPS {
            self.stop();
            let outcome = self.step(load, 1e-13)?;
            let [now, before] = &self.displacements;
            let change = now.iter().zip(before).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max);
            if outcome.converged && change <= 1e-4 * self.forces.length(now) {
                let sinks = |(rest, moved): (&Vec3, &Vec3)| {
                    body.floor.is_some_and(|floor| {
                        let height = floor.normal.dot(&(rest + moved));
                        height < floor.height_m.min(floor.normal.dot(rest)) - 1e-9
                    })
                };
                if body.mesh.nodes.iter().zip(now).any(sinks) {
                    return Err(FineError::ReachesFloor);
                }
                let force_n = self.forces.pull_force_n;
                return Ok(Equilibrium { displacements_m: now.clone(), force_n });
            }
        }
        Err(LoadError::Unsettled.into())
    }

    fn stop(&mut self) {
        self.velocities.iter_mut().for_each(|velocities| velocities.fill(Vec3::zeros()));
        let [last, base] = &mut self.displacements;
        base.clone_from(last);
        self.forces.tets.stop();
    }
}

impl Forces<'_> {
    fn hold(&mut self, nodes: &[u32]) -> Result<(), LoadError> {
        if self.pulled == nodes {
            return Ok(());
        }
        let influences: Vec<_> =
            nodes.iter().map(|&n| self.factor.influence(n as usize, &mut self.scratch)).collect();
        let mut compliance = Mat::zeros(3 * nodes.len(), 3 * nodes.len());
        for (row, a) in influences.iter().enumerate() {
            for (column, b) in influences[..=row].iter().enumerate() {
                dense::set_block(&mut compliance, row, column, &a.compliance(b));
            }
        }
        (0..compliance.nrows()).for_each(|row| compliance[(row, row)] *= 1.0 + 1e-5);
        self.pulled_stiffness =
            dense::positive_inverse(compliance.as_ref()).ok_or(LoadError::Unsettled)?;
        self.pulled = nodes.to_vec();
        Ok(())
    }

    /// The linear response to forces on the pulled nodes that move them as `moves` does.
    fn response_that_moves(&mut self, moves: &[Vec3]) -> Vec<Vec3> {
        let entry = |row: usize, _| moves[self.pulled[row / 3] as usize][row % 3];
        let wanted = Mat::from_fn(3 * self.pulled.len(), 1, entry);
        let forces = dense::product(self.pulled_stiffness.as_ref(), wanted.as_ref());
        let mut response = vec![Vec3::zeros(); moves.len()];
        for (&node, force) in self.pulled.iter().zip(forces.col_as_slice(0).chunks(3)) {
            response[node as usize] = Vec3::from_column_slice(force);
        }
        self.factor.solve(&mut response, &mut self.scratch);
        response
    }
}

impl Problem for Forces<'_> {
    fn gradient(&mut self, at: &[Vec3], gradient: &mut [Vec3]) {
        let (inertia, viscosity) = (self.stepping.inertia(), self.stepping.viscosity());
        for (node, entry) in gradient.iter_mut().enumerate() {
            let lead = at[node] - self.coasting[node];
            *entry = (lead * inertia - self.gravity_m_s2) * self.masses[node];
        }
        self.tets.add_gradient(at, viscosity, gradient);
        let take = |&node: &u32| std::mem::take(&mut gradient[node as usize]);
        self.pull_force_n = self.pulled.iter().map(take).sum();
        let fixed = gradient.iter_mut().zip(&self.body.fixed).filter(|(_, fixed)| **fixed);
        fixed.for_each(|(entry, _)| *entry = Vec3::zeros());
    }

    fn precondition(&mut self, vector: &mut [Vec3]) {
        if self.preconditionings.is_multiple_of(ITERATIONS_PER_TURN) {
            self.tets.find_turns(&mut self.node_rotations);
        }
        self.preconditionings += 1;
        for (entry, sum) in vector.iter_mut().zip(&self.node_rotations) {
            *entry = UnitQuaternion::new_unchecked(*sum).inverse_transform_vector(entry);
        }
        self.factor.solve(vector, &mut self.scratch);
        if !self.pulled.is_empty() {
            let excess = self.response_that_moves(vector);
            vector.iter_mut().zip(excess).for_each(|(entry, excess)| *entry -= excess);
            self.pulled.iter().for_each(|&node| vector[node as usize] = Vec3::zeros());
        }
        let softening = 1.0 / (1.0 + self.stepping.viscosity());
        for (entry, sum) in vector.iter_mut().zip(&self.node_rotations) {
            *entry = UnitQuaternion::new_unchecked(*sum) * *entry * softening;
        }
    }

    fn length(&self, step: &[Vec3]) -> f64 {
        step.iter().map(Vec3::norm_squared).fold(0.0, f64::max).sqrt()
    }
}
