//! Touch points of the surface in turn.

use palpa_mesh::{Body, Vec3};
use palpa_proto::attempt_state::{Outcome, Target};
use palpa_proto::{AttemptState, ToolState};

use super::{Moment, Task, check_near, is_pressing, outer_positions};
use crate::training::anatomy::double;
use crate::training::exercise::Touch;
use crate::training::findings::Standing;
use crate::wire;

/// A target further than this share of the body's size from it is a mistake, as of units.
const MAX_DISTANCE: f64 = 0.25;

pub struct Touching {
    /// Each one's vertex, and where that is at rest.
    targets: Vec<(usize, Vec3)>,
    radius_m: f64,
    entry_m: Option<Vec3>,
    touched: usize,
}

impl Touching {
    pub fn new(touch: &Touch, body: &Body) -> Result<Self, String> {
        touch.entry_m.iter().try_for_each(|entry| check_near("entry_m", entry.0, body))?;
        let (mut targets, reach_m) = (Vec::new(), MAX_DISTANCE * body.mesh.bounds().size().norm());
        for (number, target) in (1..).zip(&touch.targets_m) {
            let distance = |(_, at): &(usize, Vec3)| at.metric_distance(&target.0);
            let nearest = outer_positions(body)
                .enumerate()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let nearest = nearest.filter(|nearest| distance(nearest) <= reach_m);
            targets.push(nearest.ok_or_else(|| {
                format!("target {number} is far from the body: give it in metres")
            })?);
        }
        Ok(Self {
            targets,
            radius_m: touch.radius_m,
            entry_m: touch.entry_m.map(|entry| entry.0),
            touched: 0,
        })
    }
}

impl Task for Touching {
    fn resume(&mut self, last: &AttemptState, _: &Standing) -> Result<(), String> {
        let reached = last.targets.iter().filter(|target| target.reached);
        self.touched = reached.take(self.targets.len()).count();
        Ok(())
    }

    fn judge(&mut self, moment: &Moment, state: &mut AttemptState) {
        let position =
            |&(vertex, rest): &(usize, Vec3)| rest + double(moment.displacements[vertex]);
        let touches = |tool: &&ToolState| {
            let tip = wire::from_vector(tool.pose.and_then(|pose| pose.position_m));
            // A fat tool must not reach several at once.
            let own_m = tool.shape.map_or(0.0, |shape| shape.radius_m).min(2.0 * self.radius_m);
            is_pressing(tool)
                && (self.targets.get(self.touched)).is_some_and(|target| {
                    tip.metric_distance(&position(target)) <= own_m + self.radius_m
                })
        };
        self.touched += usize::from(moment.tools.iter().any(touches));
        let target = |(index, target)| Target {
            position_m: wire::vector(position(target)),
            radius_m: self.radius_m,
            reached: index < self.touched,
            current: index == self.touched,
        };
        state.targets = self.targets.iter().enumerate().map(target).collect();
        state.entry_m = self.entry_m.and_then(wire::vector);
        state.progress = self.touched as f64 / self.targets.len() as f64;
        state.status = format!("{} of {} touched", self.touched, self.targets.len());
        if self.touched == self.targets.len() {
            state.set_outcome(Outcome::Passed);
        }
    }
}
