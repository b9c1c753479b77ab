//! How a thread slides through its eyelets in a step.
//!
//! Each span between two eyelets pulls with `k max(0, stretch)`. An eyelet holds the thread until the
//! tensions on its two sides differ by its grip, and then lets as much through as keeps them so.

const MAX_SWEEPS: usize = 400;
const TOLERANCE_M: f64 = 2e-8;

/// The thread from one eyelet to the next, or to its end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    /// With no tension, as the step begins.
    pub length_m: f64,
    pub stiffness_n_m: f64,
    pub stretch_m: f64,
    /// These two are of the eyelet that it starts from. A slip toward the needle is positive.
    pub grip_n: f64,
    pub slip_m: f64,
}

impl Span {
    pub fn tension_n(&self) -> f64 {
        self.stiffness_n_m * self.stretch_m.max(0.0)
    }
}

/// Takes the stretches that there would be with no slip, and starts from the slips that it last found.
pub fn slide(spans: &mut [Span]) {
    for at in 1..spans.len() {
        spans[at - 1].stretch_m += spans[at].slip_m;
        spans[at].stretch_m -= spans[at].slip_m;
    }
    for _ in 0..MAX_SWEEPS {
        let mut largest_m: f64 = 0.0;
        for at in (1..spans.len()).rev() {
            let [before, own] = [spans[at - 1], spans[at]];
            let behind = (before.stiffness_n_m, before.stretch_m - own.slip_m);
            let ahead = (own.stiffness_n_m, own.stretch_m + own.slip_m);
            let slip_m = drawn_m(behind, ahead, own.grip_n) - drawn_m(ahead, behind, own.grip_n);
            spans[at - 1].stretch_m = behind.1 + slip_m;
            (spans[at].stretch_m, spans[at].slip_m) = (ahead.1 - slip_m, slip_m);
            largest_m = largest_m.max((slip_m - own.slip_m).abs());
        }
        if largest_m < TOLERANCE_M {
            return;
        }
    }
}

/// How much thread the second span draws from the first. Each is a stiffness and a stretch.
fn drawn_m(
    (giving_n_m, giving_m): (f64, f64),
    (taking_n_m, taking_m): (f64, f64),
    grip_n: f64,
) -> f64 {
    let spare_n = taking_n_m * taking_m - grip_n;
    let against_both_m = (spare_n - giving_n_m * giving_m) / (giving_n_m + taking_n_m);
    against_both_m.min(spare_n / taking_n_m).max(0.0)
}

/// Ends the step with the slips that were last found.
pub fn settle(spans: &mut [Span]) {
    for at in 1..spans.len() {
        let slip_m = std::mem::take(&mut spans[at].slip_m);
        spans[at - 1].length_m -= slip_m;
        spans[at].length_m += slip_m;
    }
}
