//! The live model against its whole fine mesh, under the same hands.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use palpa_mesh::Vec3;
use palpa_model::Model;
use palpa_sim::{Dynamics, Inputs, Simulation, Stage};
use serde::Serialize;

use super::RATE_HZ;

/// The errors over time are given once in so many ticks.
const SAMPLE_TICKS: usize = 15;

#[derive(Serialize)]
pub struct FineReport {
    /// The root mean square of the error in the tools' forces, over that of the fine forces.
    force_error_percent: f64,
    /// The largest error in any tick, over the largest fine force.
    worst_force_error_percent: f64,
    /// The largest error at any vertex in any tick, over the largest fine displacement.
    shape_error_percent: f64,
    /// The median of a fine step's time, over that of a live one.
    step_ratio: f64,
    over_time: Vec<Sample>,
}

#[derive(Clone, Copy, Serialize)]
struct Sample {
    time_s: f64,
    force_n: f64,
    force_error_n: f64,
    displacement_m: f64,
    shape_error_m: f64,
}

pub fn compare(
    model: Arc<Model>,
    ticks: impl Iterator<Item = Inputs>,
) -> anyhow::Result<FineReport> {
    ensure!(model.body().floor.is_none(), "the fine mesh has no floor: leave out `--fine`");
    let dynamics = Arc::new(Dynamics::new(model.clone(), RATE_HZ)?);
    let [mut live, mut timed] = [dynamics.clone(), dynamics].map(Simulation::new);
    let mut fine = Simulation::new(Arc::new(Dynamics::fine(model, RATE_HZ)?));
    let ticks: Vec<Inputs> = ticks.collect();
    // The live steps are timed apart, since each fine one would empty the caches under them.
    let (mut shown, mut times) = (Vec::new(), [Vec::new(), Vec::new()]);
    for inputs in &ticks {
        times[0].push(timed_step(&mut timed, inputs)?);
    }
    for (tick, inputs) in (1..).zip(&ticks) {
        live.step(inputs)?;
        times[1].push(timed_step(&mut fine, inputs).with_context(|| format!("fine tick {tick}"))?);
        shown.push(Sample::of(f64::from(tick) / RATE_HZ, &live, &fine));
    }

    let largest = |part: fn(&Sample) -> f64| shown.iter().map(part).fold(0.0, f64::max);
    let norm =
        |part: fn(&Sample) -> f64| shown.iter().map(|at| part(at).powi(2)).sum::<f64>().sqrt();
    let [live_s, fine_s] = times.map(|mut times| {
        times.sort_unstable();
        times[times.len() / 2].as_secs_f64()
    });
    Ok(FineReport {
        force_error_percent: 100.0 * norm(|at| at.force_error_n) / norm(|at| at.force_n),
        worst_force_error_percent: 100.0 * largest(|at| at.force_error_n)
            / largest(|at| at.force_n),
        shape_error_percent: 100.0 * largest(|at| at.shape_error_m)
            / largest(|at| at.displacement_m),
        step_ratio: fine_s / live_s,
        over_time: shown.iter().skip(SAMPLE_TICKS - 1).step_by(SAMPLE_TICKS).copied().collect(),
    })
}

/// Without the drawing of the surface.
fn timed_step(simulation: &mut Simulation, inputs: &Inputs) -> anyhow::Result<Duration> {
    let (start, mut time) = (Instant::now(), Duration::ZERO);
    simulation.step_in_stages(inputs, &mut |stage| {
        if stage != Stage::Surface {
            time = start.elapsed();
        }
    })?;
    Ok(time)
}

impl Sample {
    fn of(time_s: f64, live: &Simulation, fine: &Simulation) -> Self {
        let vector = |moved: &[f32; 3]| Vec3::from(moved.map(f64::from));
        let vertices =
            || live.displacements().iter().map(vector).zip(fine.displacements().iter().map(vector));
        let tools = || live.tools().iter().zip(fine.tools()).map(|(a, b)| (a.force_n, b.force_n));
        Self {
            time_s,
            force_n: tools().map(|(_, fine)| fine.norm_squared()).sum::<f64>().sqrt(),
            force_error_n: tools()
                .map(|(live, fine)| (live - fine).norm_squared())
                .sum::<f64>()
                .sqrt(),
            displacement_m: vertices().map(|(_, fine)| fine.norm()).fold(0.0, f64::max),
            shape_error_m: vertices().map(|(live, fine)| (live - fine).norm()).fold(0.0, f64::max),
        }
    }
}

impl Display for FineReport {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(
            f,
            "against the whole fine mesh:\n     s  force, N     error  moved, mm     error"
        )?;
        for Sample { time_s, force_n, force_error_n, displacement_m, shape_error_m } in
            &self.over_time
        {
            let (moved, error) = (1e3 * displacement_m, 1e3 * shape_error_m);
            writeln!(f, "{time_s:6.2} {force_n:9.4} {force_error_n:9.4} {moved:10.2} {error:9.2}")?;
        }
        writeln!(
            f,
            "forces {:.1}% off ({:.1}% at worst) and shapes {:.1}%, at a step {:.0} times cheaper",
            self.force_error_percent,
            self.worst_force_error_percent,
            self.shape_error_percent,
            self.step_ratio
        )
    }
}
