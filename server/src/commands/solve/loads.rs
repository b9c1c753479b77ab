//! The loads file.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow, bail, ensure};
use palpa_fem::{Load, Pull};
use palpa_mesh::{Body, Sweep, Vec3};
use palpa_model::Model;
use palpa_sim::Press;
use serde::Deserialize;

const MAX_BYTES: u64 = 4 << 20;
const MAX_LOADS: usize = 1000;
const MAX_NAME_CHARACTERS: usize = 200;
/// All results are held until they are written.
const MAX_RESULT_NODES: usize = 100_000_000;
const MAX_GRAVITY_M_S2: f64 = 1000.0;
const MAX_CUTS: usize = 1000;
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
    #[serde(default)]
    cuts_m: Vec<[[f64; 3]; 4]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a pull or a press, with at_m, radius_m and move_m")]
struct PullKeys {
    at_m: [f64; 3],
    #[serde(default)]
    radius_m: f64,
    move_m: [f64; 3],
}

/// The model as the loads cut it, and each load with its name.
type Loads = (Arc<Model>, Vec<(String, Case)>);

pub fn read(path: &Path, model: Arc<Model>) -> anyhow::Result<Loads> {
    let text = palpa_formats::read_text(path, MAX_BYTES)?;
    parse(&text, model).with_context(|| path.display().to_string())
}

fn parse(text: &str, model: Arc<Model>) -> anyhow::Result<Loads> {
    let list: Vec<LoadKeys> = serde_json::from_str(text).map_err(|error| {
        match palpa_scene::unknown_key(&error.to_string()) {
            Some(problem) => anyhow!("line {}: {problem}", error.line()),
            None => anyhow!("not a JSON list of loads: {error}"),
        }
    })?;
    let (count, most) =
        (list.len(), MAX_LOADS.min(MAX_RESULT_NODES / model.body().mesh.nodes.len()));
    ensure!(count > 0, "the list is empty: add a load");
    ensure!(count <= most, "there are {count} loads, and the limit for this model is {most}");
    if let Some(other) = list.iter().position(|keys| keys.cuts_m != list[0].cuts_m) {
        bail!(
            "load {} has other cuts_m than load 1, and the output is one mesh: give it a file of its own",
            other + 1
        );
    }
    let model = cut(model, &list[0].cuts_m).context("cuts_m")?;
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
        let load = keys.on(model.body()).with_context(|| format!("load {number} ({name:?})"))?;
        loads.push((keys.name, load));
    }
    Ok((model, loads))
}

fn cut(model: Arc<Model>, cuts_m: &[[[f64; 3]; 4]]) -> anyhow::Result<Arc<Model>> {
    if cuts_m.is_empty() {
        return Ok(model);
    }
    ensure!(cuts_m.len() <= MAX_CUTS, "there are {}, and the limit is {MAX_CUTS}", cuts_m.len());
    let bounds = model.body().mesh.bounds();
    let is_near =
        |&corner: &[f64; 3]| bounds.distance(corner.into()) <= 10.0 * bounds.size().norm();
    ensure!(
        cuts_m.as_flattened().iter().all(is_near),
        "a corner is far from the body: give it in metres"
    );
    let sweep = |corners: &[[f64; 3]; 4]| Sweep {
        corners_m: corners.map(|at| at.map(|metres| metres as f32)),
        is_burnt: false,
    };
    let cut =
        palpa_coarsen::cuttable(model)?.cut(&cuts_m.iter().map(sweep).collect::<Vec<_>>(), &[])?;
    ensure!(
        cut.lineage.is_some(),
        "they cut no tissue: give each one's four corners in order, in metres"
    );
    let mut after = cut.after;
    while after.needs_refining() {
        after = after.refine().after;
    }
    Ok(after.model().clone())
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
