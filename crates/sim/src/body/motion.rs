use palpa_fem::Stepping;
use palpa_mesh::Vec3;

/// Some unknowns' displacements and velocities after the last step, and their bases for the next.
#[derive(Clone, Debug)]
pub struct Motion {
    displacements: [Vec<Vec3>; 2],
    velocities: [Vec<Vec3>; 2],
}

impl Motion {
    pub fn at_rest(count: usize) -> Self {
        let zeros = [(); 2].map(|()| vec![Vec3::zeros(); count]);
        Self { displacements: zeros.clone(), velocities: zeros }
    }

    pub fn displacements(&self) -> &[Vec3] {
        &self.displacements[0]
    }

    pub fn velocities(&self) -> &[Vec3] {
        &self.velocities[0]
    }

    /// Sets where each would go under no force, and where under the last step's.
    pub fn predict(
        &self,
        stepping: impl Fn(usize) -> Stepping,
        coasting: &mut Vec<Vec3>,
        guess: &mut Vec<Vec3>,
    ) {
        let Self { displacements: [last, base], velocities: [velocities, base_velocities] } = self;
        coasting.clear();
        guess.clear();
        for moment in 0..last.len() {
            let stepping = stepping(moment);
            coasting.push(stepping.coasting(&base[moment], &base_velocities[moment]));
            let gained = stepping.gain(&velocities[moment], &base_velocities[moment]);
            guess.push(coasting[moment] + stepping.drift(&gained));
        }
    }

    pub fn advance(&mut self, stepping: Stepping, next: &[Vec3]) {
        let Self { displacements: [last, base], velocities: [velocities, base_velocities] } = self;
        for (moment, now) in next.iter().enumerate() {
            let velocity = stepping.velocity(now, &base[moment]);
            stepping.advance(&velocity, &mut velocities[moment], &mut base_velocities[moment]);
            stepping.advance(now, &mut last[moment], &mut base[moment]);
        }
    }

    /// Makes a linear change to all of its vectors.
    pub fn change(&mut self, change: impl Fn(&mut [Vec3])) {
        self.displacements.iter_mut().chain(&mut self.velocities).for_each(|field| change(field));
    }

    pub fn stop(&mut self) {
        let [last, base] = &mut self.displacements;
        base.clone_from(last);
        self.velocities.iter_mut().for_each(|velocities| velocities.fill(Vec3::zeros()));
    }
}
