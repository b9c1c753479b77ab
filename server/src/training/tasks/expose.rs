//! Move tissue out of the line of sight to a target, and keep it out.

use std::sync::Arc;

use palpa_mesh::Vec3;
use palpa_model::Model;
use palpa_proto::AttemptState;
use palpa_proto::attempt_state::{Outcome, Target};

use super::{Moment, Task, check_near, outer_positions};
use crate::training::anatomy::double;
use crate::training::exercise::Expose;
use crate::training::findings::Standing;
use crate::wire;

pub struct Exposing {
    model: Arc<Model>,
    target_m: Vec3,
    radius_m: f64,
    eye_m: Vec3,
    hold_s: f64,
    held_s: f64,
    longest_s: f64,
}

impl Exposing {
    pub fn new(expose: &Expose, model: Arc<Model>) -> Result<Self, String> {
        let &Expose { target_m, radius_m, eye_m, hold_s } = expose;
        check_near("target_m", target_m.0, model.body())?;
        check_near("eye_m", eye_m.0, model.body())?;
        let task = Self {
            model,
            target_m: target_m.0,
            radius_m,
            eye_m: eye_m.0,
            hold_s,
            held_s: 0.0,
            longest_s: 0.0,
        };
        if task.is_in_sight(&vec![[0.0; 3]; task.model.body().surface.outer_vertices]) {
            return Err(
                "no tissue lies between `eye_m` and `target_m`, so there is nothing to retract"
                    .to_owned(),
            );
        }
        Ok(task)
    }

    /// Whether no triangle covers the target's centre, and no vertex any of it, as the eye sees them.
    fn is_in_sight(&self, displacements: &[[f32; 3]]) -> bool {
        let (body, sight) = (self.model.body(), self.target_m - self.eye_m);
        let back =
            nalgebra::Rotation3::face_towards(&sight, &Vec3::ith(sight.iamin(), 1.0)).inverse();
        let project = |(rest, &moved): (Vec3, _)| {
            let at = back * (rest + double(moved) - self.eye_m);
            (at.z > 0.0 && at.z < sight.norm()).then(|| at.xy() * (sight.norm() / at.z))
        };
        let points: Vec<_> = outer_positions(body).zip(displacements).map(project).collect();
        let covers = |triangle: &[u32; 3]| {
            let [Some(a), Some(b), Some(c)] = triangle.map(|vertex| points[vertex as usize]) else {
                return false;
            };
            let sides = [a.perp(&b), b.perp(&c), c.perp(&a)];
            sides.iter().all(|&side| side > 0.0) || sides.iter().all(|&side| side < 0.0)
        };
        points.iter().flatten().all(|point| point.norm() > self.radius_m)
            && !body.surface.triangles[..body.surface.outer_triangles].iter().any(covers)
    }
}

impl Task for Exposing {
    fn resume(&mut self, last: &AttemptState, _: &Standing) -> Result<(), String> {
        self.longest_s = last.progress * self.hold_s;
        Ok(())
    }

    fn judge(&mut self, moment: &Moment, state: &mut AttemptState) {
        let reached = state.started && self.is_in_sight(moment.displacements);
        self.held_s =
            if reached && !state.over_force_limit { self.held_s + moment.step_s } else { 0.0 };
        self.longest_s = self.longest_s.max(self.held_s);
        state.eye_m = wire::vector(self.eye_m);
        state.targets = vec![Target {
            position_m: wire::vector(self.target_m),
            radius_m: self.radius_m,
            reached,
            current: true,
        }];
        state.progress = (self.longest_s / self.hold_s).min(1.0);
        state.status = match self.held_s > 0.0 {
            true => format!("Held for {:.1} of {} s", self.held_s, self.hold_s),
            false => format!("Longest hold: {:.1} of {} s", self.longest_s, self.hold_s),
        };
        if self.held_s >= self.hold_s {
            state.set_outcome(Outcome::Passed);
        }
    }
}
