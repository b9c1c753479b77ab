//! What an exercise asks for, and how much of it is done.

mod expose;
mod find;
mod touch;

use palpa_mesh::{Body, Vec3};
use palpa_proto::{AttemptState, ToolState};

pub use self::find::hidden_tissue;
use super::exercise::Exercise;
use crate::session::Broadcast;

/// What a task may judge by, after a tick.
pub struct Moment<'a> {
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
    fn resume(&mut self, _last: &AttemptState) {}
}

/// The error says why this session cannot have it.
pub fn prepare(exercise: &Exercise, session: &Broadcast) -> Result<Box<dyn Task>, String> {
    let model = &session.model.model;
    if !exercise.is_for(&model.body().name) {
        return Err("this exercise is for another model".to_owned());
    }
    Ok(match exercise {
        Exercise { find: Some(find), .. } => {
            Box::new(find::Finding::new(find, model.body(), &session.epoch.partial.concealed)?)
        }
        Exercise { expose: Some(expose), .. } => {
            Box::new(expose::Exposing::new(expose, model.clone())?)
        }
        Exercise { touch: Some(touch), .. } => Box::new(touch::Touching::new(touch, model.body())?),
        _ => return Err("this exercise has no task".to_owned()),
    })
}

fn single(vector: [f32; 3]) -> Vec3 {
    vector.map(f64::from).into()
}

fn outer_positions(body: &Body) -> impl Iterator<Item = Vec3> {
    body.surface.rest_positions[..body.surface.outer_vertices].iter().copied().map(single)
}
