//! The stress in many tets at once.

use pulp::Simd;

use super::polar::{Polar, Symmetric, turned_back};
use super::simd::{Matrix, Part, Scalar, Stored};

/// A stiffening tissue's secant shear modulus grows no further than by this factor.
const MAX_HARDENING: f32 = 20.0;
/// The determinant of a stretch's peak is 8 at rest, and zero where a tet is so crushed that it has
/// no one rotation. It is taken to be at least this.
const LEAST_PEAK: f32 = 0.05;

/// Of sixteen tets. The moduli are times the volume.
#[derive(Debug, Default)]
pub struct Materials {
    /// Lamé's `mu` and `lambda`, and the retardation time over the step's.
    pub moduli: Stored<3>,
    /// For all, if any is anisotropic: the columns of Hooke's tensor.
    pub tensor: Option<Box<[Stored<6>; 6]>>,
    /// If any is neo-Hookean: one for those that are. The others are corotational.
    pub neo_hookean: Option<Box<Stored<1>>>,
    pub stiffening: Option<Box<Stored<1>>>,
}

/// A part of some [`Materials`].
pub struct Law<'a, S: Simd> {
    part: Part<S>,
    materials: &'a Materials,
    pub mu: Scalar<S>,
    lambda: Scalar<S>,
    viscosity: Scalar<S>,
    neo_hookean: Option<Scalar<S>>,
}

/// What keeps any tet from collapsing. Both laws give way under a deep press, and let tets turn
/// inside out, where real tissue stiffens.
#[derive(Clone, Copy, Debug)]
pub struct Locking {
    /// Of a corotational tet, and of a neo-Hookean one.
    pub squared_strains: [f32; 2],
    pub stiffness: f32,
    pub crushed_volume: f32,
    pub crushing_stiffness: f32,
}

impl Locking {
    /// Twice `stiffness (s - limit)^2 / 2` for a squared strain `s` beyond its law's limit, with its
    /// slope. Both are over the shear modulus.
    #[inline(always)]
    pub fn stretched<S: Simd>(&self, squared_strain: Scalar<S>, law: &Law<S>) -> [Scalar<S>; 2] {
        let [corotational, neo_hookean] = self.squared_strains;
        let mut beyond = squared_strain - corotational;
        if let Some(share) = law.neo_hookean {
            beyond = beyond - share * (neo_hookean - corotational);
        }
        let beyond = beyond.positive_part();
        [beyond * beyond * self.stiffness, beyond * (2.0 * self.stiffness)]
    }

    /// Twice `mu crushing_stiffness (1 - J / crushed_volume)^3` for a volume `J` under that. Adds
    /// its first Piola stress.
    #[inline(always)]
    pub fn crushed<S: Simd>(
        &self,
        slope: &Matrix<S>,
        mu: Scalar<S>,
        piola: &mut Matrix<S>,
    ) -> Scalar<S> {
        let (cofactors, volume) = slope.plus_identity().cofactors();
        let short = (volume * -self.crushed_volume.recip() + 1.0).positive_part();
        let square = mu * self.crushing_stiffness * short * short;
        *piola = piola.plus(cofactors, square * (-3.0 / self.crushed_volume));
        square * (short + short)
    }
}

impl<'a, S: Simd> Law<'a, S> {
    #[inline(always)]
    pub fn of(materials: &'a Materials, part: Part<S>) -> Self {
        let ([mu, lambda, viscosity], mut neo_hookean) = (part.load(&materials.moduli), None);
        if let Some(share) = &materials.neo_hookean {
            neo_hookean = Some(part.load(share)[0]);
        }
        Self { part, materials, mu, lambda, viscosity, neo_hookean }
    }

    #[inline(always)]
    fn hooke(&self, strain: &Symmetric<S>) -> Symmetric<S> {
        let Some(tensor) = &self.materials.tensor else {
            return strain.times(self.mu + self.mu).plus_diagonal(self.lambda * strain.trace());
        };
        let mut stress = Symmetric([self.mu.all(0.0); 6]);
        for (at, column) in tensor.iter().enumerate() {
            let factor = strain.0[at] * if at < 3 { 1.0 } else { 2.0 };
            stress = stress.plus(&Symmetric(self.part.load(column)), factor);
        }
        stress
    }

    /// Twice the Kelvin-Voigt potential `viscosity D : C : D / 2`, and its first Piola stress.
    ///
    /// `D` is the change of `R'F` for the last step's `R`, less what its spin `W` does to the last
    /// strain, `W e`. That is linear, so the potential is convex even where a tet turns inside out.
    /// In a neo-Hookean tet it is the change of volume that `lambda`
    /// resists. That is `cof(S) : D` for the last stretch `S`, and is the trace only at small strain.
    #[inline(always)]
    pub fn viscous(&self, slope: &Matrix<S>, last: &Polar<S>) -> (Scalar<S>, Matrix<S>) {
        let (turned, strain) = (turned_back(&last.turning, slope), last.strain.full());
        let unspin = turned.twist().times(self.mu.all(-0.5));
        let [x, y, z] = strain.0;
        let unspun = Matrix([unspin.cross(x), unspin.cross(y), unspin.cross(z)]);
        let change = Symmetric::part_of(&(turned + unspun)).plus(&last.strain, self.mu.all(-1.0));
        let mut stress = self.hooke(&change);
        if let Some(share) = self.neo_hookean {
            let cofactors = last.strain.plus_diagonal(share.all(1.0)).cofactors().0;
            let lambda = self.lambda * share;
            stress = stress
                .plus(&cofactors, lambda * cofactors.dot(&change))
                .plus_diagonal(-lambda * change.trace());
        }
        let stress = stress.times(self.viscosity);
        let twist = stress.full().product(&strain).twist();
        let biot = stress.full().plus_skew(twist.times(self.mu.all(-0.5)));
        (stress.dot(&change), biot.plus_product(&last.turning, &biot))
    }

    /// Twice the elastic energy. Adds its first Piola stress, and that of the Biot stress `extra e`.
    ///
    /// With Hooke's tensor `C` and the strain `e`, a corotational tet stores `e : C : e / 2`. An
    /// anisotropic stress `T` does not commute with the stretch `S`, so the energy changes as `R`
    /// follows `F`. That takes `[inv(tr(S) I - S) axial(TS - ST)]x` from `T`.
    #[inline(always)]
    pub fn elastic(
        &self,
        slope: &Matrix<S>,
        Polar { turning, strain }: &Polar<S>,
        extra: Scalar<S>,
        piola: &mut Matrix<S>,
    ) -> Scalar<S> {
        let mut stress = self.hooke(strain);
        if let Some(share) = self.neo_hookean {
            stress = stress.plus(&stress, -share);
        }
        let (stored, mut biot) = (stress.dot(strain), stress.plus(strain, extra).full());
        if self.materials.tensor.is_some() {
            let (cofactors, determinant) = strain.peak().cofactors();
            let scale = -((determinant - LEAST_PEAK).positive_part() + LEAST_PEAK).recip();
            let twist = biot.product(&strain.full()).twist();
            biot = biot.plus_skew(cofactors.full().apply(twist).times(scale));
        }
        *piola = (*piola + biot).plus_product(turning, &biot);
        let Some(share) = self.neo_hookean else { return stored };
        let (energy, stress) = self.neo_hookean(slope);
        *piola = piola.plus(stress, share);
        stored.plus(energy, share)
    }

    /// The stable solid of Smith, de Goes and Kim 2018, which may stiffen as Fung's does.
    ///
    /// With `J = det F`, the distortion `a = |F|^2 - 3 - 2 (J - 1)` and the stiffening `b`, twice
    /// its energy is `mu (exp(b a) - 1) / b + (lambda + mu) (J - 1)^2`.
    #[inline(always)]
    fn neo_hookean(&self, slope: &Matrix<S>) -> (Scalar<S>, Matrix<S>) {
        let ([x, y, z], (minors, determinant)) = (slope.0, slope.cofactors());
        let higher = minors.trace() + determinant;
        let swelling = slope.trace() + higher;
        let (mut distortion, mut shear) =
            (x.dot(x) + y.dot(y) + z.dot(z) - higher - higher, self.mu);
        if let Some(stiffening) = &self.materials.stiffening {
            let [hardened, factor] = harden(self.part.load(stiffening)[0], distortion);
            (distortion, shear) = (hardened, shear * factor);
        }
        // The cofactors of `F`, less the identity.
        let cofactors = (minors - slope.transpose()).plus_diagonal(slope.trace());
        let pressure = (self.lambda + self.mu) * swelling;
        let stress = (*slope - cofactors).times(shear).plus(cofactors, pressure);
        ((self.mu * distortion).plus(pressure, swelling), stress.plus_diagonal(pressure))
    }
}

/// `(exp(b a) - 1) / b` and its slope. It goes on straight once that has changed
/// [`MAX_HARDENING`] times.
#[inline(always)]
fn harden<S: Simd>(stiffening: Scalar<S>, distortion: Scalar<S>) -> [Scalar<S>; 2] {
    const HALVINGS: i32 = 4;
    let most = stiffening.all(MAX_HARDENING.ln()) / (stiffening + f32::EPSILON);
    let curved = (distortion - most).if_positive(most, distortion);
    let curved = (curved + most).if_positive(curved, -most);
    // With `b a` halved a few times, a short series is exact to rounding. Each doubling is then
    // `exp(2x) - 1 = (exp(x) - 1) (exp(x) + 1)`.
    let mut hardened = curved * 0.5_f32.powi(HALVINGS);
    let (power, mut series) = (stiffening * hardened, stiffening.all(1.0));
    for order in [5.0, 4.0, 3.0, 2.0] {
        series = stiffening.all(1.0).plus(power * f32::recip(order), series);
    }
    hardened = hardened * series;
    for _ in 0..HALVINGS {
        hardened = hardened * stiffening.all(2.0).plus(stiffening, hardened);
    }
    let slope = stiffening.all(1.0).plus(stiffening, hardened);
    [hardened.plus(slope, distortion - curved), slope]
}
