//! Cells that are each linear in a turning frame.
//!
//! A cell's rigid motion `(R, t)` is the one that fits its moments `q` best. An arm with the lever
//! `P` and the weight `w` is then strained by `d = R'(P + q - w t) - P`, and the cell stores
//! `d'Kd / 2` (Torres et al. 2016, section 4.1).

use nalgebra::UnitQuaternion;
use palpa_algebra::lanes::{prefetch, vectorized};
use palpa_algebra::wide::{Wide, WideMat, WideVec};
use palpa_algebra::{NotPositiveDefinite, SolveScratch, WideTurn, wide_hessian};
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Cell;

use super::anatomy::Anatomy;
use super::batch::Batch;
use super::frame::Frame;
use super::guess::{Balance, Guess};
use super::node_set::Loads;
use super::reduced::Reduced;
use crate::reuse::refill;

#[derive(Debug)]
pub struct Cells {
    /// In the model's order.
    frames: Vec<Frame>,
    batches: Vec<Strained>,
    /// Working memory, shared by all batches so that it stays in the nearest cache.
    scratch: [Vec<WideVec<f32>>; 3],
    exchanged: Vec<WideVec>,
    /// Each port's rotation, for the preconditioner.
    port_rotations: Vec<Mat3>,
    loose_moments: Vec<u32>,
    keeps_to_loose: bool,
}

/// The state of one [`Batch`].
#[derive(Debug, Default)]
struct Strained {
    turn: WideTurn,
    fitted: WideMat,
    /// One for a cell of a loose piece, and else zero.
    looseness: Wide,
    /// Such a cell's, beyond the scene's.
    own_gravity_m_s2: WideVec,
    /// In the frame.
    gravity: WideVec,
    strains: Vec<WideVec>,
    /// Of St. Venant-Kirchhoff cells: the deformation gradient in the frame.
    stretch: WideMat,
    /// After the last two steps, newest first.
    past_strains: [Vec<WideVec<f32>>; 2],
}

impl Cells {
    pub fn at_rest(anatomy: &Anatomy) -> Self {
        let at_rest = |batch: &Batch| Strained {
            strains: vec![WideVec::default(); batch.arms.len()],
            past_strains: [(); 2].map(|()| vec![WideVec::default(); batch.arms.len()]),
            ..Strained::default()
        };
        let most_arms = anatomy.batches.iter().map(|batch| batch.arms.len()).max().unwrap_or(0);
        Self {
            frames: anatomy.model.cells().iter().map(Frame::at_rest).collect(),
            batches: anatomy.batches.iter().map(at_rest).collect(),
            scratch: [(); 3].map(|()| vec![WideVec::default(); most_arms + 1]),
            exchanged: vec![WideVec::default(); most_arms],
            port_rotations: vec![Mat3::identity(); anatomy.ports.len()],
            loose_moments: Vec::new(),
            keeps_to_loose: false,
        }
    }

    fn turn_ports(&self, anatomy: &Anatomy, vector: &mut [Vec3], turn: fn(&Mat3, &Vec3) -> Vec3) {
        for (port, rotation) in anatomy.ports.iter().zip(&self.port_rotations) {
            for entry in &mut vector[port.moments.clone()] {
                *entry = turn(rotation, entry);
            }
        }
    }
}

impl Reduced for Cells {
    fn frames(&self) -> &[Frame] {
        &self.frames
    }

    fn place(&mut self, anatomy: &Anatomy, moments: &[Vec3], gravity_m_s2: &Vec3) {
        let [weights, ..] = &mut self.scratch;
        for (batch, state) in anatomy.batches.iter().zip(&mut self.batches) {
            if self.keeps_to_loose && !state.has_loose() {
                continue;
            }
            prefetch(&batch.arms);
            prefetch(&state.strains);
            prefetch(&batch.shape_units);
            batch.cells.iter().for_each(|&cell| prefetch(&self.frames[cell].shape_weights));
            let (rotation, shift) = vectorized(
                #[inline(always)]
                || {
                    let (rotation, shift) = state.fit(batch, moments, gravity_m_s2);
                    state.weigh_shapes(batch, weights);
                    if let Some(green) = &batch.green {
                        let fitted = rotation.back_times(&state.fitted);
                        state.stretch = green.strain(&fitted, &batch.arms, &mut state.strains);
                    }
                    (rotation, shift)
                },
            );
            for (lane, &cell) in batch.cells.iter().enumerate() {
                let frame = &mut self.frames[cell];
                (frame.rotation, frame.shift) = (rotation.lane(lane), shift.lane(lane));
                frame.turn = state.turn.lane(lane);
                let own = |WideVec([x, y, z]): &WideVec<f32>| [x.0[lane], y.0[lane], z.0[lane]];
                let triples = frame.shape_weights.as_flattened_mut().as_chunks_mut::<3>().0;
                let arms = batch.arm_counts[lane];
                triples.iter_mut().zip(&weights[..arms]).for_each(|(to, from)| *to = own(from));
                triples[arms] = own(&weights[batch.arms.len()]);
            }
        }
    }

    fn gradient(&mut self, anatomy: &Anatomy, guess: &Guess, loads: &Loads, gradient: &mut [Vec3]) {
        gradient.iter_mut().zip(&loads.forces).for_each(|(entry, force)| *entry = -force);
        for (batch, state) in anatomy.batches.iter().zip(&self.batches) {
            if self.keeps_to_loose && !state.has_loose() {
                continue;
            }
            let scratch = self.scratch.each_mut().map(|part| &mut part[..batch.arms.len()]);
            state.past_strains.iter().for_each(|strains| prefetch(strains));
            prefetch(&state.strains);
            prefetch(&batch.arms);
            let mut torque = WideVec::default();
            for (lane, &cell) in batch.cells.iter().enumerate() {
                torque.set_lane(lane, &loads.torques[cell]);
            }
            batch.gather(guess.leads, &mut self.exchanged);
            vectorized(
                #[inline(always)]
                || state.find_forces(batch, torque, scratch, &mut self.exchanged),
            );
            batch.scatter(&self.exchanged, gradient);
        }
    }

    fn balance(&mut self, anatomy: &Anatomy, guess: &Guess, travel: &[Vec3]) -> Balance {
        let mut balance = Balance::default();
        for (batch, state) in anatomy.batches.iter().zip(&self.batches) {
            let [vector, product, _] =
                self.scratch.each_mut().map(|part| &mut part[..batch.arms.len()]);
            let exchanged = &mut self.exchanged[..batch.arms.len()];
            batch.gather(guess.leads, exchanged);
            let stored = vectorized(
                #[inline(always)]
                || {
                    let stored = state.stored(batch, vector, product);
                    state.find_inertias(batch, exchanged, vector, product);
                    stored
                },
            );
            batch.gather(travel, exchanged);
            let work = vectorized(
                #[inline(always)]
                || {
                    let (rotation, mut work) = (state.turn.matrix(), Wide::default());
                    for ((arm, inertia), &travel) in
                        batch.arms.iter().zip(&*product).zip(&*exchanged)
                    {
                        let force = inertia.component_mul(arm.mass_units).map(f64::from);
                        work += force.dot(rotation.apply_back(travel));
                    }
                    work
                },
            );
            balance.stored_j += stored.0[..batch.cells.len()].iter().sum::<f64>();
            balance.work_j -= work.0[..batch.cells.len()].iter().sum::<f64>();
        }
        balance
    }

    fn loosen(&mut self, anatomy: &Anatomy, is_loose: &dyn Fn(&Cell) -> bool) {
        for (batch, state) in anatomy.batches.iter().zip(&mut self.batches) {
            for (lane, &cell) in batch.cells.iter().enumerate() {
                let looseness = f64::from(is_loose(&anatomy.model.cells()[cell]));
                state.looseness.0[lane] = looseness;
                state.own_gravity_m_s2.set_lane(lane, &(anatomy.fall.gravity_m_s2 * looseness));
            }
        }
        let loose = anatomy.model.cells().iter().filter(|cell| is_loose(cell));
        refill(&mut self.loose_moments, loose.flat_map(|cell| cell.moments.iter().copied()));
        self.loose_moments.sort_unstable();
        self.loose_moments.dedup();
    }

    fn loose_moments(&self) -> &[u32] {
        &self.loose_moments
    }

    fn keep_to_loose(&mut self, is_on: bool) {
        self.keeps_to_loose = is_on;
    }

    fn turn_preconditioner(&mut self, anatomy: &Anatomy) {
        for (rotation, port) in self.port_rotations.iter_mut().zip(&anatomy.ports) {
            let [a, b] = port.cells.map(|cell| self.frames[cell as usize].turn.into_inner());
            let sum = if a.dot(&b) < 0.0 { a - b } else { a + b };
            *rotation = UnitQuaternion::new_normalize(sum).to_rotation_matrix().into_inner();
        }
    }

    fn begin_solve(&mut self, anatomy: &Anatomy, vector: &mut [Vec3], scratch: &mut SolveScratch) {
        self.turn_ports(anatomy, vector, Mat3::tr_mul);
        anatomy.factor.begin_solve(vector, scratch);
    }

    fn begin_solve_at_rest(
        &mut self,
        anatomy: &Anatomy,
        load: &mut [Vec3],
        scratch: &mut SolveScratch,
    ) {
        anatomy.factor.begin_solve(load, scratch);
    }

    fn finish_solve(&mut self, anatomy: &Anatomy, vector: &mut [Vec3], scratch: &mut SolveScratch) {
        anatomy.factor.finish_solve(vector, scratch);
        self.turn_ports(anatomy, vector, |rotation, entry| rotation * entry);
    }

    fn commit(&mut self, _: &Anatomy, _: &[Vec3]) -> Result<bool, NotPositiveDefinite> {
        for Strained { strains, past_strains, .. } in &mut self.batches {
            past_strains.swap(0, 1);
            past_strains[0].iter_mut().zip(strains).for_each(|(past, now)| *past = now.single());
        }
        Ok(false)
    }

    fn stop_at(&mut self, anatomy: &Anatomy, moments: &[Vec3], gravity_m_s2: &Vec3) {
        // A failed step may have left rotations that no fit could start from.
        self.batches.iter_mut().for_each(|state| state.turn = WideTurn::default());
        self.place(anatomy, moments, gravity_m_s2);
        for Strained { strains, past_strains, .. } in &mut self.batches {
            for past in past_strains {
                past.iter_mut().zip(&*strains).for_each(|(past, now)| *past = now.single());
            }
        }
    }
}

impl Strained {
    fn has_loose(&self) -> bool {
        self.looseness.0.contains(&1.0)
    }

    /// Returns the rotation and the shift.
    #[inline(always)]
    fn fit(&mut self, batch: &Batch, moments: &[Vec3], gravity_m_s2: &Vec3) -> (WideMat, WideVec) {
        let (mut moved, mut total, mut fitted): (WideVec, Wide, WideMat) = Default::default();
        batch.gather(moments, &mut self.strains);
        for (arm, strain) in batch.arms.iter().zip(&mut self.strains) {
            let value = *strain;
            moved += value * arm.weight;
            total += arm.weight * arm.weight;
            *strain = arm.lever + value;
            fitted += strain.outer(arm.lever);
        }
        self.fitted = fitted;
        self.turn.fit(&self.fitted);
        let (rotation, shift) = (self.turn.matrix(), moved * (Wide::splat(1.0) / total));
        self.gravity = rotation.apply_back(WideVec::splat(gravity_m_s2) + self.own_gravity_m_s2);
        for (arm, strain) in batch.arms.iter().zip(&mut self.strains) {
            *strain = rotation.apply_back(*strain - shift * arm.weight) - arm.lever;
        }
        (rotation, shift)
    }

    /// What the columns of the shapes are multiplied by: for each arm, and then for gravity.
    ///
    /// Gravity's shapes are a cell's sag between its ports. A loose piece falls freely or lies on
    /// its surface, and so has none. A thin flap's would swing wildly as the piece tumbles.
    #[inline(always)]
    fn weigh_shapes(&self, batch: &Batch, weights: &mut [WideVec<f32>]) {
        let arms = self.strains.len();
        for ((weight, strain), &units) in
            weights.iter_mut().zip(&self.strains).zip(&batch.shape_units)
        {
            *weight = strain.single().component_mul(units);
        }
        let sagging = self.gravity * (Wide::splat(1.0) - self.looseness);
        weights[arms] = sagging.single().component_mul(batch.shape_units[arms]);
    }

    #[inline(always)]
    fn stored(
        &self,
        batch: &Batch,
        strains: &mut [WideVec<f32>],
        stresses: &mut [WideVec<f32>],
    ) -> Wide {
        strains.iter_mut().zip(&self.strains).for_each(|(single, now)| *single = now.single());
        batch.stiffness.multiply(strains, stresses);
        let mut twice = Wide::default();
        strains.iter().zip(&*stresses).for_each(|(strain, stress)| twice += strain.dot(*stress));
        let crushed = batch.green.as_ref().map(|green| green.crushed_energy(&self.stretch));
        twice.map(|twice| 0.5 * f64::from(twice)) + crushed.unwrap_or_default()
    }

    /// `M (a - g)` in the frame and in the arms' units of mass, for the acceleration `a` of `leads`.
    #[inline(always)]
    fn find_inertias(
        &self,
        batch: &Batch,
        leads: &[WideVec],
        scratch: &mut [WideVec<f32>],
        inertias: &mut [WideVec<f32>],
    ) {
        let rotation = self.turn.matrix();
        for ((arm, &lead), scaled) in batch.arms.iter().zip(leads).zip(&mut *scratch) {
            let acceleration =
                rotation.apply_back(lead) * batch.inertia - self.gravity * arm.weight;
            *scaled = acceleration.single().component_mul(arm.mass_units);
        }
        match &batch.mass {
            Some(mass) => mass.multiply(scratch, inertias),
            None => {
                for (inertia, &scaled) in inertias.iter_mut().zip(&*scratch) {
                    *inertia = scaled * Wide::splat(f32::from(i16::MAX));
                }
            }
        }
    }

    /// Puts each arm's force in place of its lead in `exchanged`.
    ///
    /// The strain `d` gives `g = K d` on the arms. As the frame follows the moments, the torque
    /// `t = sum (P + d) x g` on it comes back to each arm as `-inv(H) t x P`, for the lever `P`
    /// and the Hessian `H` of the fit. With that, the force is the energy's exact gradient.
    /// `torque` begins as the part of the loads that also acts on the frame.
    #[inline(always)]
    fn find_forces(
        &self,
        batch: &Batch,
        mut torque: WideVec,
        [vector, stresses, inertias]: [&mut [WideVec<f32>]; 3],
        exchanged: &mut [WideVec],
    ) {
        let [last, older] = &self.past_strains;
        let (viscosity, third) = (batch.viscosity, Wide::splat(1.0 / 3.0));
        for (place, viscous) in vector.iter_mut().enumerate() {
            let (now, last) = (self.strains[place].single(), last[place]);
            *viscous = now + (now - last - (last - older[place]) * third) * viscosity;
        }
        batch.stiffness.multiply(vector, stresses);
        if let Some(green) = &batch.green {
            green.carry(&self.stretch, &batch.arms, stresses);
        } else {
            for ((arm, &strain), stress) in batch.arms.iter().zip(&self.strains).zip(&*stresses) {
                torque += (arm.lever + strain).cross(stress.map(f64::from));
            }
        }
        let rotation = self.turn.matrix();
        let hessian = wide_hessian(&rotation.back_times(&self.fitted));
        // A cell that is crushed onto a line has no frame to speak of.
        let steadying = WideMat::diagonal(hessian.trace().map(|trace| 1e-6 * trace.abs()));
        let (spin, determinant) = (hessian + steadying).solve_undivided(torque);
        let spin = spin * determinant.map(|value| if value == 0.0 { 0.0 } else { value.recip() });

        self.find_inertias(batch, exchanged, vector, inertias);
        for (place, (arm, force)) in batch.arms.iter().zip(exchanged).enumerate() {
            let sum = stresses[place] + inertias[place].component_mul(arm.mass_units);
            *force = rotation.apply(sum.map(f64::from) - spin.cross(arm.lever));
        }
    }
}
