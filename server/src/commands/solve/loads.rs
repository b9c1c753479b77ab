//! The loads file.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
use palpa_fem::{Load, Pull};
use palpa_mesh::{Body, Vec3};
use palpa_sim::Press;
use serde::Deserialize;

const MAX_BYTES: u64 = 4 << 20;
const MAX_LOADS: usize = 1000;
const MAX_NAME_CHARACTERS: usize = 200;
/// All results are held until they are written.
const MAX_RESULT_NODES: usize = 100_000_000;
const MAX_GRAVITY_M_S2: f64 = 1000.0;
const BALL_RADII_M: RangeInclusive<f64> = 2e-4..=0.1;

/// A press is never with a pull.
pub struct Case {
    pub load: Load,
    pub press: Option<Press>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a load, such as {\"name\": \"sag\", \"gravity_m_s2\": [0, 0, -9.81]}"
)]
struct LoadKeys {
    name: String,
    gravity_m_s2: Option<[f64; 3]>,
    pull: Option<PullKeys>,
    press: Option<PullKeys>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a pull or a press, with at_m, radius_m and move_m")]
struct PullKeys {
    at_m: [f64; 3],
    #[serde(default)]
    radius_m: f64,
    move_m: [f64; 3],
}

/// Each load with its name.
pub fn read(path: &Path, body: &Body) -> anyhow::Result<Vec<(String, Case)>> {
    let text = palpa_formats::read_text(path, MAX_BYTES)?;
    parse(&text, body).with_context(|| path.display().to_string())
}

fn parse(text: &str, body: &Body) -> anyhow::Result<Vec<(String, Case)>> {
    let list: Vec<LoadKeys> = serde_json::from_str(text).map_err(|error| {
        match palpa_scene::unknown_key(&error.to_string()) {
            Some(problem) => anyhow!("line {}: {problem}", error.line()),
            None => anyhow!("not a JSON list of loads: {error}"),
        }
    })?;
    let (count, most) = (list.len(), MAX_LOADS.min(MAX_RESULT_NODES / body.mesh.nodes.len()));
    ensure!(count > 0, "the list is empty: add a load");
    ensure!(count <= most, "there are {count} loads, and the limit for this model is {most}");
    let mut names = HashSet::new();
    let mut loads = Vec::new();
    for (number, keys) in (1..).zip(list) {
        let name = &keys.name;
        ensure!(
            (1..=MAX_NAME_CHARACTERS).contains(&name.chars().count())
                && !name.contains(char::is_control),
            "load {number}: a name has 1 to {MAX_NAME_CHARACTERS} characters, and no control character"
        );
        ensure!(
            names.insert(name.clone()),
            "load {number}: the name {name:?} is taken; use another"
        );
        let load = keys.on(body).with_context(|| format!("load {number} ({name:?})"))?;
        loads.push((keys.name, load));
    }
    Ok(loads)
}

impl LoadKeys {
    fn on(&self, body: &Body) -> anyhow::Result<Case> {
        let gravity_m_s2 = Vec3::from(self.gravity_m_s2.unwrap_or_default());
        ensure!(
            gravity_m_s2.norm() <= MAX_GRAVITY_M_S2,
            "gravity_m_s2 is above the limit of {MAX_GRAVITY_M_S2}: give it in metres, not millimetres"
        );
        ensure!(self.pull.is_none() || self.press.is_none(), "give a pull or a press, not both");
        let pull = self.pull.as_ref().map(|pull| pull.pull(body)).transpose()?;
        let press = self.press.as_ref().map(|press| press.press(body)).transpose()?;
        Ok(Case { load: Load { gravity_m_s2, pull }, press })
    }
}

impl PullKeys {
    fn pull(&self, body: &Body) -> anyhow::Result<Pull> {
        let (at_m, move_m) = self.path(body)?;
        Ok(Pull::new(body, at_m, self.radius_m, move_m)?)
    }

    fn press(&self, body: &Body) -> anyhow::Result<Press> {
        let ((at_m, move_m), (least, most)) = (self.path(body)?, BALL_RADII_M.into_inner());
        ensure!(
            BALL_RADII_M.contains(&self.radius_m),
            "a press needs a radius_m from {least} to {most}: give it in metres"
        );
        Ok(Press::new(at_m, self.radius_m, move_m))
    }

    /// Where it starts, and how far it goes.
    fn path(&self, body: &Body) -> anyhow::Result<(Vec3, Vec3)> {
        let (at_m, move_m, bounds) =
            (Vec3::from(self.at_m), Vec3::from(self.move_m), body.mesh.bounds());
        let size_m = (bounds.max - bounds.min).norm();
        ensure!(self.radius_m >= 0.0, "radius_m is negative");
        let apart_m = (bounds.min - at_m).sup(&(at_m - bounds.max)).sup(&Vec3::zeros()).norm();
        ensure!(
            apart_m <= 10.0 * size_m,
            "at_m is {apart_m:.3} m from a body that is {size_m:.3} m across: give it in metres"
        );
        ensure!(
            move_m.norm() <= 2.0 * size_m,
            "move_m is more than twice the body's size of {size_m:.3} m: give it in metres"
        );
        Ok((at_m, move_m))
    }
}
