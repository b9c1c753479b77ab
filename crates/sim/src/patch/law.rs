//! The stress in sixteen tets at once.

use super::polar::{Polar, Symmetric, plus_skew, turned_back, twist};
use super::simd::{Matrix, Scalar, WIDTH, all};

/// A stiffening tissue's secant shear modulus grows no further than by this factor.
const MAX_HARDENING: f32 = 20.0;
/// The determinant of a stretch's peak is 8 at rest, and zero where a tet is so crushed that it has
/// no one rotation. It is taken to be at least this.
const LEAST_PEAK: f32 = 0.05;

/// The moduli are times the volume.
#[derive(Debug, Default)]
pub struct Materials {
    pub mu: Scalar,
    pub lambda: Scalar,
    /// The retardation time over the step's.
    pub viscosity: Scalar,
    /// For all lanes, if any is anisotropic.
    pub tensor: Option<Box<[Symmetric; 6]>>,
    /// If any is neo-Hookean. The others are corotational.
    pub neo_hookean: Option<Box<NeoHookean>>,
}

#[derive(Debug, Default)]
pub struct NeoHookean {
    /// One for those that are, and else zero.
    pub share: Scalar,
    pub stiffening: Option<Scalar>,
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
    pub fn stretched(&self, squared_strain: Scalar, materials: &Materials) -> (Scalar, Scalar) {
        let [corotational, neo_hookean] = self.squared_strains;
        let share = materials.neo_hookean.as_ref().map_or(all(0.0), |solid| solid.share);
        let limit = all(corotational).plus(share, all(neo_hookean - corotational));
        let beyond = (squared_strain - limit).positive_part();
        (beyond * beyond * all(self.stiffness), beyond * all(2.0 * self.stiffness))
    }

    /// Twice `mu crushing_stiffness (1 - J / crushed_volume)^3` for a volume `J` under that, with
    /// its first Piola stress.
    #[inline(always)]
    pub fn crushed(&self, slope: &Matrix, mu: Scalar) -> (Scalar, Matrix) {
        let (cofactors, volume) = slope.plus_diagonal(all(1.0)).cofactors();
        let short = all(1.0).less(volume, all(self.crushed_volume.recip())).positive_part();
        let square = mu * all(self.crushing_stiffness) * short * short;
        let stress = Matrix::default().plus(cofactors, square * all(-3.0 / self.crushed_volume));
        (square * (short + short), stress)
    }
}

impl Materials {
    #[inline(always)]
    fn hooke(&self, strain: &Symmetric) -> Symmetric {
        let mut stress = Symmetric::default();
        let Some(tensor) = &self.tensor else {
            return stress
                .plus(strain, self.mu + self.mu)
                .plus_diagonal(self.lambda * strain.trace());
        };
        for (at, column) in tensor.iter().enumerate() {
            stress = stress.plus(column, strain.0[at] * all(if at < 3 { 1.0 } else { 2.0 }));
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
    pub fn viscous(&self, slope: &Matrix, last: &Polar) -> (Scalar, Matrix) {
        let (turned, strain) = (turned_back(&last.turning, slope), last.strain.full());
        let spin = plus_skew(Matrix::default(), twist(&turned).times(all(0.5)));
        let change = Symmetric::part_of(&(turned - strain - spin.product(&strain)));
        let mut stress = self.hooke(&change);
        if let Some(solid) = &self.neo_hookean {
            let stretch = last.strain.full().plus_diagonal(all(1.0));
            let (cofactors, lambda) =
                (Symmetric::part_of(&stretch.cofactors().0), self.lambda * solid.share);
            stress = stress
                .plus(&cofactors, lambda * cofactors.dot(&change))
                .plus_diagonal(all(0.0).less(lambda, change.trace()));
        }
        let stress = Symmetric::default().plus(&stress, self.viscosity);
        let biot =
            plus_skew(stress.full(), twist(&stress.full().product(&strain)).times(all(-0.5)));
        (stress.dot(&change), biot + last.turning.product(&biot))
    }

    /// Twice the elastic energy, and its first Piola stress with the Biot stress `extra e` added.
    ///
    /// With Hooke's tensor `C` and the strain `e`, a corotational tet stores `e : C : e / 2`. An
    /// anisotropic stress `T` does not commute with the stretch `S`, so the energy changes as `R`
    /// follows `F`. That takes `[inv(tr(S) I - S) axial(TS - ST)]x` from `T`.
    #[inline(always)]
    pub fn elastic(
        &self,
        slope: &Matrix,
        Polar { turning, strain }: &Polar,
        extra: Scalar,
    ) -> (Scalar, Matrix) {
        let mut stress = self.hooke(strain);
        if let Some(solid) = &self.neo_hookean {
            stress = stress.plus(&stress, all(0.0) - solid.share);
        }
        let (stored, mut biot) = (stress.dot(strain), stress.plus(strain, extra).full());
        if self.tensor.is_some() {
            let (cofactors, determinant) = strain.peak().cofactors();
            let scale = determinant
                .with(all(LEAST_PEAK), |own, least| -1.0 / if own > least { own } else { least });
            biot =
                plus_skew(biot, cofactors.apply(twist(&biot.product(&strain.full()))).times(scale));
        }
        let piola = biot + turning.product(&biot);
        let Some(solid) = &self.neo_hookean else { return (stored, piola) };
        let (energy, stress) = self.neo_hookean(solid, slope);
        (stored.plus(energy, solid.share), piola.plus(stress, solid.share))
    }

    /// The stable solid of Smith, de Goes and Kim 2018, which may stiffen as Fung's does.
    ///
    /// With `J = det F`, the distortion `a = |F|^2 - 3 - 2 (J - 1)` and the stiffening `b`, twice
    /// its energy is `mu (exp(b a) - 1) / b + (lambda + mu) (J - 1)^2`.
    #[inline(always)]
    fn neo_hookean(&self, solid: &NeoHookean, slope: &Matrix) -> (Scalar, Matrix) {
        let ([x, y, z], (minors, determinant)) = (slope.0, slope.cofactors());
        let higher = minors.trace() + determinant;
        let swelling = slope.trace() + higher;
        let mut distortion = x.dot(x) + y.dot(y) + z.dot(z) - higher - higher;
        let mut shear = self.mu;
        if let Some(stiffening) = &solid.stiffening {
            harden(stiffening, &mut distortion, &mut shear);
        }
        // The cofactors of `F`, less the identity.
        let cofactors = (minors - slope.transpose()).plus_diagonal(slope.trace());
        let pressure = (self.lambda + self.mu) * swelling;
        let stress = Matrix::default().plus(*slope - cofactors, shear).plus(cofactors, pressure);
        ((self.mu * distortion).plus(pressure, swelling), stress.plus_diagonal(pressure))
    }
}

/// Makes `a` into `(exp(b a) - 1) / b`, and multiplies the modulus by that one's slope.
#[inline(never)]
fn harden(stiffening: &Scalar, distortion: &mut Scalar, shear: &mut Scalar) {
    for lane in (0..WIDTH).filter(|&lane| stiffening.0[lane] > 0.0) {
        let (rate, most) = (stiffening.0[lane], MAX_HARDENING.ln());
        let power = rate * distortion.0[lane];
        let gain = match power.abs() < 0.1 {
            true => power * (1.0 + power * (0.5 + power * (1.0 / 6.0 + power / 24.0))),
            false => power.min(most).exp() - 1.0,
        };
        distortion.0[lane] = (gain + MAX_HARDENING * (power - most).max(0.0)) / rate;
        shear.0[lane] *= 1.0 + gain;
    }
}
