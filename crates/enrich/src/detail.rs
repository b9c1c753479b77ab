//! The enrichments' motion: an implicit step of their nodes, with each region's mean given.

use palpa_mesh::{Mat3, Vec3};

use crate::Fabric;
use crate::fabric::Poses;
use crate::modified_cg::{Effort, ModifiedCg, add_scaled, longest};

const MAX_HALVINGS: usize = 6;

/// How the tissue carries each region.
#[derive(Debug, Default)]
pub struct Carriage {
    /// Of its centroid.
    pub displacements: Vec<Vec3>,
    /// Roughly. They only guide the solver.
    pub turns: Vec<Mat3>,
}

/// The moving state of a [`Fabric`].
#[derive(Debug)]
pub struct Detail {
    now: Vec<Vec3>,
    /// After the last step, and their bases for the next.
    displacements: [Vec<Vec3>; 2],
    velocities: [Vec<Vec3>; 2],
    poses: Poses,
    gradient: Vec<Vec3>,
    solver: ModifiedCg,
}

impl Detail {
    /// With no displacement and no speed.
    pub fn at_rest(fabric: &Fabric) -> Self {
        let zeros = vec![Vec3::zeros(); fabric.nodes.len()];
        Self {
            displacements: [zeros.clone(), zeros.clone()],
            velocities: [zeros.clone(), zeros.clone()],
            poses: fabric.elements.at_rest(),
            gradient: zeros.clone(),
            solver: ModifiedCg::default(),
            now: zeros,
        }
    }

    /// Of the nodes, in full.
    pub fn displacements(&self) -> &[Vec3] {
        &self.now
    }

    /// Of conjugate gradients, so far.
    pub fn iterations(&self) -> usize {
        self.solver.iterations
    }

    /// Solves this step for the tissue as it is now, and returns each region's force on it.
    pub fn settle(
        &mut self,
        fabric: &Fabric,
        carriage: &Carriage,
        gravity_m_s2: &Vec3,
        effort: Effort,
    ) -> Vec<Vec3> {
        self.follow(fabric, carriage);
        let (mut forces, mut last_energy) = (Vec::new(), f64::INFINITY);
        for done in 0..effort.max_newton_steps {
            let mut energy = self.evaluate(fabric, gravity_m_s2);
            for _ in 0..MAX_HALVINGS {
                if energy <= last_energy {
                    break;
                }
                self.solver.step.iter_mut().for_each(|step| *step *= 0.5);
                add_scaled(&mut self.now, -1.0, &self.solver.step);
                energy = self.evaluate(fabric, gravity_m_s2);
            }
            // The first step also moves the means, which may take work.
            if done > 0 {
                last_energy = energy + 1e-12 * energy.abs();
            }
            let (lags, system) =
                (self.lags(fabric, carriage), (fabric, &self.poses, &carriage.turns[..]));
            forces = self.solver.solve(system, &mut self.gradient, &lags, effort);
            add_scaled(&mut self.now, 1.0, &self.solver.step);
            if longest(&self.solver.step) < effort.tolerance_m {
                break;
            }
        }
        forces
    }

    /// Takes the nodes smoothly to about where the tissue is. Moved region by region, they would
    /// be torn too far apart for a Newton step.
    fn follow(&mut self, fabric: &Fabric, carriage: &Carriage) {
        let mut pulls = self.lags(fabric, carriage);
        pulls.iter_mut().zip(&fabric.holds).for_each(|(pull, hold)| *pull *= *hold);
        self.gradient.fill(Vec3::zeros());
        fabric.regions.spread(1.0, &pulls, &mut self.gradient);
        fabric.precondition(&carriage.turns, &mut self.gradient, &mut self.solver.scratch);
        add_scaled(&mut self.now, 1.0, &self.gradient);
    }

    /// Ends the step, with the tissue a little further than it was last settled for. Returns how
    /// far any node went in it.
    pub fn advance(&mut self, fabric: &Fabric, carriage: &Carriage) -> f64 {
        self.follow(fabric, carriage);
        fabric.regions.spread(1.0, &self.lags(fabric, carriage), &mut self.now);
        let Self { displacements: [last, base], velocities: [velocities, base_velocities], .. } =
            self;
        let (stepping, mut furthest) = (fabric.stepping, 0.0_f64);
        for (node, now) in self.now.iter().enumerate() {
            furthest = furthest.max(now.metric_distance(&last[node]));
            let velocity = stepping.velocity(now, &base[node]);
            stepping.advance(&velocity, &mut velocities[node], &mut base_velocities[node]);
            stepping.advance(now, &mut last[node], &mut base[node]);
        }
        furthest
    }

    /// Stands still where the last step ended.
    pub fn stop(&mut self) {
        let [last, base] = &mut self.displacements;
        base.clone_from(last);
        self.now.clone_from(last);
        self.velocities.iter_mut().for_each(|velocities| velocities.fill(Vec3::zeros()));
    }

    /// And forgets all that a failed step may have left.
    pub fn roll_back(&mut self, fabric: &Fabric) {
        self.stop();
        (self.poses, self.solver) = (fabric.elements.at_rest(), ModifiedCg::default());
    }

    fn lags(&self, fabric: &Fabric, carriage: &Carriage) -> Vec<Vec3> {
        let means = fabric.regions.means(&self.now);
        carriage.displacements.iter().zip(means).map(|(wanted, mean)| wanted - mean).collect()
    }

    /// Sets the gradient of the step's objective (equation 6), and returns its value.
    fn evaluate(&mut self, fabric: &Fabric, gravity_m_s2: &Vec3) -> f64 {
        let (stepping, mut energy) = (fabric.stepping, 0.0);
        for (node, mass) in fabric.elements.masses.iter().enumerate() {
            let lead = self.now[node]
                - stepping.coasting(&self.displacements[1][node], &self.velocities[1][node]);
            self.gradient[node] = (lead * stepping.inertia() - gravity_m_s2) * *mass;
            energy += mass * lead.dot(&(lead * (0.5 * stepping.inertia()) - gravity_m_s2));
        }
        energy + fabric.elements.add_gradient(&mut self.poses, &self.now, &mut self.gradient)
    }
}
