//! What an exercise asks for, and how much of it is done.

mod expose;
mod find;
mod touch;

use std::sync::Arc;

use palpa_mesh::{Body, Vec3};
use palpa_proto::{AttemptState, Frame, ToolState};
use palpa_sim::Dynamics;

pub use self::find::{Hiding, check_hideable, hidden_tissue};
use super::anatomy::double;
use super::exercise::Exercise;
use super::findings::{Finding, Standing};
use crate::session::Broadcast;
use crate::wire;

const LEAST_FORCE_N: f64 = 0.01;
/// Nobody operates from further away, so a point beyond this has the wrong unit.
const FURTHEST_M: f64 = 2.0;

/// What a task may judge by, after a tick.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub frame: &'a Frame,
    pub displacements: &'a [[f32; 3]],
    /// The trainee's.
    pub tools: &'a [&'a ToolState],
    pub mark: Option<Vec3>,
    /// Zero unless the clock runs.
    pub step_s: f64,
}

pub trait Task: Send {
    /// Writes its targets, progress and status, and the outcome once there is one.
    fn judge(&mut self, moment: &Moment, state: &mut AttemptState);

    /// Takes back the progress that it last wrote.
    fn resume(&mut self, _last: &AttemptState, _standing: &Standing) -> Result<(), String> {
        Ok(())
    }

    /// Has its last word, once there is an outcome.
    fn conclude(&mut self, _state: &mut AttemptState) {}

    /// Is shown the model as it is cut, after each frame.
    fn follow(&mut self, _cut: &Arc<Dynamics>, _frame: &Frame) {}

    /// Those that are to be recorded now.
    fn take_findings(&mut self, _elapsed_s: f64) -> Vec<Finding> {
        Vec::new()
    }
}

/// That of an exercise of format 1. The error says why this session cannot have it.
pub fn prepare(exercise: &Exercise, session: &Broadcast) -> Result<Box<dyn Task>, String> {
    let model = &session.model.model;

    Ok(match exercise {
        Exercise { find: Some(find), .. } => {
            let (body, concealed) = (model.body(), &session.epoch.partial.concealed);
            Box::new(Hiding::new(body, &[hidden_tissue(find, body)?], find.within_m, concealed)?)
        }
        Exercise { expose: Some(expose), .. } => {
            Box::new(expose::Exposing::new(expose, model.clone())?)
        }
        Exercise { touch: Some(touch), .. } => Box::new(touch::Touching::new(touch, model.body())?),
        _ => return Err("this exercise has no task".to_owned()),
    })
}

pub fn is_pressing(tool: &ToolState) -> bool {
    wire::from_vector(tool.force_n).norm() >= LEAST_FORCE_N
}

pub fn check_near(key: &str, point: Vec3, body: &Body) -> Result<(), String> {
    let bounds = body.mesh.bounds();
    let away_m = point.metric_distance(&((bounds.min + bounds.max) / 2.0));
    (away_m <= FURTHEST_M + bounds.size().norm())
        .then_some(())
        .ok_or_else(|| format!("`{key}` is {away_m:.0} m from the body: give it in metres"))
}

fn outer_positions(body: &Body) -> impl Iterator<Item = Vec3> {
    body.surface.rest_positions[..body.surface.outer_vertices].iter().copied().map(double)
}
