use palpa_mesh::Vec3;

/// Damps every motion alike, per second, as an organ's surroundings do.
const MASS_DAMPING: f64 = 5.0;
/// Kelvin-Voigt viscosity over stiffness, in seconds.
const RETARDATION_S: f64 = 0.01;
/// The pure midpoint rule keeps all of a ringing that is too fast for its step, and turning cells
/// then feed that until it bursts.
const MIDPOINT_RINGING: f64 = 0.9;

/// The time integration that the fine and the coarse models share.
///
/// A quantity's rate is `rate_per_s * (now - base)`. The rule for the next base is the two-step one
/// of second order that keeps the share `ringing` of the fastest motions in each step: BDF2 at none,
/// and the implicit midpoint rule at all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stepping {
    rate_per_s: f64,
    ringing: f64,
    mass_damping: f64,
    retardation_s: f64,
}

impl Stepping {
    /// BDF2 with Rayleigh damping.
    pub fn new(rate_hz: f64) -> Self {
        Self {
            rate_per_s: 1.5 * rate_hz,
            ringing: 0.0,
            mass_damping: MASS_DAMPING,
            retardation_s: RETARDATION_S,
        }
    }

    /// Undamped. What it solves for is the middle of each step, and a base is where a step begins.
    pub fn midpoint(rate_hz: f64) -> Self {
        let ringing = MIDPOINT_RINGING;
        Self {
            rate_per_s: (3.0 + ringing) / 2.0 * rate_hz,
            ringing,
            mass_damping: 0.0,
            retardation_s: 0.0,
        }
    }

    /// Equilibrium is found by steps so long that inertia only steadies what nothing else holds.
    pub fn quasi_static() -> Self {
        Self::new(0.5)
    }

    /// The same rule with other damping: a drag on absolute velocity, and a Kelvin-Voigt
    /// retardation time.
    pub fn with_damping(self, drag_per_s: f64, retardation_s: f64) -> Self {
        Self { mass_damping: drag_per_s, retardation_s, ..self }
    }

    /// Whether it is the rule of [`Self::quasi_static`].
    pub fn is_quasi_static(&self) -> bool {
        *self == Self::quasi_static()
    }

    /// Whether it has a drag on absolute velocity.
    pub fn is_damped(&self) -> bool {
        self.mass_damping > 0.0
    }

    /// The length of one step.
    pub fn step_s(&self) -> f64 {
        (3.0 + self.ringing) / 2.0 / self.rate_per_s
    }

    /// Makes `now` the last value, and finds the next step's base.
    #[inline]
    pub fn advance(&self, now: &Vec3, last: &mut Vec3, base: &mut Vec3) {
        let history = (1.0 - self.ringing) / (3.0 + self.ringing);
        *base = now + (now - *base) * self.ringing + (now - *last) * history;
        *last = *now;
    }

    /// About how much a quantity grew in the last step.
    #[inline]
    pub fn gain(&self, last: &Vec3, base: &Vec3) -> Vec3 {
        (base - last) * ((3.0 + self.ringing) / (1.0 + self.ringing))
    }

    /// The rate of a quantity, from its value now and the base that [`Self::advance`] gave.
    #[inline]
    pub fn velocity(&self, now: &Vec3, base: &Vec3) -> Vec3 {
        (now - base) * self.rate_per_s
    }

    /// Inertia and mass damping come to `inertia() * mass * (now - coasting(..))`.
    #[inline]
    pub fn inertia(&self) -> f64 {
        self.rate_per_s * (self.rate_per_s + self.mass_damping)
    }

    /// Where a point would be with no force on it.
    #[inline]
    pub fn coasting(&self, base: &Vec3, base_velocity: &Vec3) -> Vec3 {
        base + base_velocity * (self.rate_per_s + self.mass_damping).recip()
    }

    /// How far beyond `coasting` a force takes a point, if it adds so much velocity in each step.
    #[inline]
    pub fn drift(&self, gained_velocity: &Vec3) -> Vec3 {
        gained_velocity * (self.step_s() * self.inertia()).recip()
    }

    /// Stress comes from `strain + viscosity() * (strain - base strain)`.
    #[inline]
    pub fn viscosity(&self) -> f64 {
        self.retardation_s * self.rate_per_s
    }
}
