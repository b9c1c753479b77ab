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

    /// The same motion in other unknowns, which `convert` gives for any displacements of these.
    pub fn converted(&self, step_s: f64, mut convert: impl FnMut(&[Vec3]) -> Vec<Vec3>) -> Self {
        let displacements = self.displacements.each_ref().map(|field| convert(field));
        let velocities = self.velocities.each_ref().map(|field| {
            let ahead: Vec<Vec3> = self
                .displacements()
                .iter()
                .zip(field)
                .map(|(at, rate)| at + rate * step_s)
                .collect();
            convert(&ahead)
                .iter()
                .zip(&displacements[0])
                .map(|(ahead, at)| (ahead - at) / step_s)
                .collect()
        });
        Self { displacements, velocities }
    }

    pub fn stop(&mut self) {
        let [last, base] = &mut self.displacements;
        base.clone_from(last);
        self.velocities.iter_mut().for_each(|velocities| velocities.fill(Vec3::zeros()));
    }
}
