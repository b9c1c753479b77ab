//! The measurements of the benchmark suite that no command makes. Each prints one JSON value.

#[expect(dead_code, reason = "nothing is cut here")]
#[path = "../../server/src/session/script.rs"]
mod script;

use std::hint::black_box;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use palpa_coarsen::{Options, coarsen};
use palpa_fem::{FineSolver, Load, Pull, Stepping};
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use palpa_model::Model;
use palpa_sim::{Dynamics, Inputs, Simulation};
use serde_json::{Value, json};

use crate::script::{APPROACH_S, Script};

const RATE_HZ: f64 = 60.0;
const BOX_STEPS: usize = 120;
/// As in a live step.
const TOLERANCE_M: f64 = 2e-5;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let result = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["coarsen-box", cubes, unknowns, path] => {
            let options = Options { unknowns: unknowns.parse()?, ..Options::default() };
            coarsen(cantilever(cubes.parse()?), &options, &|_| ())?.save(path.as_ref())?;
            Value::Null
        }
        ["coarse-box", path] => coarse_box(path.as_ref())?,
        ["fine-box", cubes] => fine_box(&cantilever(cubes.parse()?))?,
        ["fine-drag", path] => fine_drag(path.as_ref())?,
        ["sessions", path] => sessions(path.as_ref())?,
        ["bandwidth"] => bandwidth(),
        _ => bail!("run tests/bench/run, which calls this"),
    };
    println!("{result}");
    Ok(())
}

/// 0.2 x 0.1 x 0.1 m of 50 kPa, so many cubes high, held at one end under its own weight.
fn cantilever(cubes: usize) -> Body {
    let mesh = TetMesh::block([2 * cubes, cubes, cubes], 0.1 / cubes as f64);
    let labels = vec![0; mesh.tets.len()];
    let mut body = Body::new("box", mesh, vec![Tissue::new("gel", 5e4, 0.45)], labels);
    body.anchor(-Vec3::repeat(1.0), Vec3::new(1e-9, 1.0, 1.0));
    body.gravity_m_s2 = Vec3::z() * -9.81;
    body
}

fn is_free_end(at: Vec3) -> bool {
    (at - Vec3::new(0.2, 0.05, 0.05)).norm() < 1e-6
}

fn median_ms(steps: usize, mut step: impl FnMut(usize) -> Result<()>) -> Result<f64> {
    let mut times = Vec::new();
    for number in 0..steps {
        let start = Instant::now();
        step(number)?;
        times.push(1e3 * start.elapsed().as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    Ok(times[steps / 2])
}

fn dynamics(path: &Path) -> Result<Arc<Dynamics>> {
    Ok(Arc::new(Dynamics::new(Arc::new(Model::load(path)?), RATE_HZ)?))
}

fn coarse_box(path: &Path) -> Result<Value> {
    let dynamics = dynamics(path)?;
    let mut simulation = Simulation::new(dynamics.clone());
    let step_ms = median_ms(BOX_STEPS, |_| Ok(simulation.step(&Inputs::default())?))?;
    let mut rest = dynamics.model().body().surface.rest_positions.iter();
    let end =
        rest.position(|at| is_free_end(at.map(f64::from).into())).context("no middle node")?;
    Ok(json!({"step_ms": step_ms, "sag_mm": -1e3 * simulation.displacements()[end][2]}))
}

fn fine_box(body: &Body) -> Result<Value> {
    let mut solver = FineSolver::new(body, Stepping::new(RATE_HZ))?;
    let load = Load { gravity_m_s2: body.gravity_m_s2, pull: None };
    let step_ms = median_ms(BOX_STEPS, |_| Ok(solver.step(&load, TOLERANCE_M).map(drop)?))?;
    let end = body.mesh.nodes.iter().position(|&at| is_free_end(at)).context("no middle node")?;
    Ok(json!({"step_ms": step_ms, "sag_mm": -1e3 * solver.displacements()[end].z}))
}

/// The grasper's loop of `palpa bench`, on the fine mesh and without the probe.
fn fine_drag(path: &Path) -> Result<Value> {
    let model = Model::load(path)?;
    let (body, script) = (model.body(), Script::new(model.body())?);
    let hand = |step: usize| {
        let inputs = script.inputs(APPROACH_S + step as f64 / RATE_HZ);
        inputs.tools[0].world_from_hand.translation.vector
    };
    let grip = Pull::new(body, hand(0), 0.008, Vec3::zeros())?;
    let mut solver = FineSolver::new(body, Stepping::new(RATE_HZ))?;
    let step_ms = median_ms(30, |step| {
        let pull = Some(Pull { move_m: hand(step + 1) - hand(0), ..grip.clone() });
        Ok(solver.step(&Load { pull, gravity_m_s2: body.gravity_m_s2 }, TOLERANCE_M).map(drop)?)
    })?;
    Ok(json!({"step_ms": step_ms}))
}

fn resident_mb() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).context("no VmRSS")?;
    Ok(line.trim_end_matches("kB").trim().parse::<f64>()? * 1.024e-3)
}

/// The memory of a loaded model, and of each session with two tools at work in it.
fn sessions(path: &Path) -> Result<Value> {
    const SESSIONS: usize = 40;
    let empty = resident_mb()?;
    let dynamics = dynamics(path)?;
    let (script, loaded) = (Script::new(dynamics.model().body())?, resident_mb()?);
    let mut simulations = Vec::new();
    for _ in 0..SESSIONS {
        let mut simulation = Simulation::new(dynamics.clone());
        (0..60).try_for_each(|tick| simulation.step(&script.inputs(f64::from(tick) / RATE_HZ)))?;
        simulations.push(simulation);
    }
    Ok(
        json!({"model_mb": loaded - empty, "session_mb": (resident_mb()? - loaded) / SESSIONS as f64}),
    )
}

/// How fast one core reads what no cache holds.
fn bandwidth() -> Value {
    let words = vec![1_u64; 1 << 26];
    let read = |_| {
        let start = Instant::now();
        black_box(black_box(&words).iter().fold(0, |sum: u64, word| sum.wrapping_add(*word)));
        size_of_val(&words[..]) as f64 / 1e9 / start.elapsed().as_secs_f64()
    };
    json!({"gb_s": (0..5).map(read).fold(0.0, f64::max)})
}
