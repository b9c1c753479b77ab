//! Orders each cut model from another thread, and lets it take over.

use std::mem;

use palpa_mesh::MaterialPoint;
use palpa_model::CutError;

use super::Operation;
use crate::collide::Collider;
use crate::cutting::blade::Edges;
use crate::cutting::generation::{Generation, Order, Task};
use crate::cutting::handling::{Handling, Takeover};
use crate::cutting::incision::Incision;
use crate::cutting::placement::{self, Placement};
use crate::cutting::takeover::take_over;
use crate::cutting::tearing;
use crate::solver::Background;
use crate::state::State;
use crate::world::World;

/// To refine a model, or to cut all strokes but one anew, takes so many times a cut's delay.
const LONG_DELAYS: usize = 4;
/// A model is refined once no edge has been in the tissue for this long.
const QUIET_S: f64 = 0.5;

impl Operation {
    pub(super) fn order_next_model(&mut self, handling: &Handling) {
        let (undoes, extent) =
            (handling.undoes && self.history.last_stroke() > 0, self.history.extent());
        // A link that is joined again across a gap would only break again, so all goes back to rest.
        if undoes && self.history.undo() {
            self.lay_out(None, &[]);
        }
        let is_undone = self.history.extent() != extent;
        let Ok([first, present]) = &self.generations else { return };
        let (anatomy, rig) = (self.world.dynamics.anatomy(), &self.world.state.rig);
        if handling.takes_out && rig.loose_pieces() > 0 {
            let stroke = self.history.last_stroke() + 1;
            self.history.removals.extend(
                rig.points_in_loose_pieces(anatomy).into_iter().map(|point| (stroke, point)),
            );
        }
        let is_busy =
            self.edges.iter().any(Edges::is_in_tissue) || self.history.extent() != present.extent;
        self.quiet_s = if is_busy { 0.0 } else { self.quiet_s + anatomy.stepping.step_s() };
        let task = match self.order.as_ref().map(|order| order.task) {
            _ if is_undone => {
                self.edges.clear();
                Task::CutAfresh
            }
            None | Some(Task::Refine) if self.history.extent() != present.extent => Task::Cut,
            None if self.quiet_s > QUIET_S && present.cuttable.needs_refining() => Task::Refine,
            _ => return,
        };
        let (from, extent) =
            (if task == Task::CutAfresh { first } else { present }.clone(), self.history.extent());
        let (work, parameters) = (self.history.since(from.extent), &anatomy.parameters);
        let tets = self.uncut.model().body().mesh.tets.len() as f64;
        let steps = (parameters.cut_delay_s + parameters.cut_delay_per_tet_s * tets)
            / anatomy.stepping.step_s();
        let delay_steps =
            (steps.round() as usize).max(1) * if task == Task::Cut { 1 } else { LONG_DELAYS };
        let made = Background::start_long(move || match task {
            Task::Refine => from.with(from.cuttable.refine(), extent),
            _ => from.after(&work, extent),
        });
        self.order = Some(Order { age_steps: 0, delay_steps, task, extent, made });
    }

    /// What a session with a clock asks, so that it never waits: [`Takeover::Now`] once the next model is made.
    pub fn timely_takeover(&self) -> Takeover {
        let anatomy = self.world.dynamics.anatomy();
        let is_due = |order: &Order| {
            (order.age_steps + 1) as f64 * anatomy.stepping.step_s()
                >= anatomy.parameters.cut_delay_s
                && order.made.is_done()
        };
        if self.order.as_ref().is_some_and(is_due) { Takeover::Now } else { Takeover::Later }
    }

    pub(super) fn take_due_model(&mut self, takeover: Takeover) {
        self.order.iter_mut().for_each(|order| order.age_steps += 1);
        let is_due = |order: &mut Order| {
            takeover == Takeover::Now
                || takeover == Takeover::AfterDelay && order.age_steps >= order.delay_steps
        };
        let Some(Order { task, extent, made, .. }) = self.order.take_if(is_due) else {
            return;
        };
        let Ok([first, present]) = &mut self.generations else { return };
        let is_afresh = task == Task::CutAfresh;
        match made.finish().unwrap_or_else(|| Err(CutError::Failed("of a fault in Palpa".into()))) {
            Ok((next, _)) if is_afresh => {
                let placements =
                    Placement::all_of(self.world.dynamics.anatomy(), &self.world.state);
                self.lay_out(Some(next), &placements);
            }
            Ok((next, lineage)) => {
                if let Some(lineage) = lineage {
                    take_over(&mut self.world, next.dynamics.clone(), &lineage);
                    self.care.follow_model(&mut self.world, true);
                    let is_changed = |point: &MaterialPoint| {
                        point.nodes.iter().any(|&at| lineage.changed_nodes[at as usize])
                    };
                    self.springs.retain(|(_, now)| !now.as_ref().is_some_and(is_changed));
                }
                *present = next;
                self.note_model();
            }
            // The model works as it is, and is not tried again before the next cut.
            Err(_) if task == Task::Refine => self.quiet_s = f64::NEG_INFINITY,
            Err(error) => {
                self.history.forget(if is_afresh { first.extent } else { present.extent }, extent);
                self.trouble = Some(error.into());
                if is_afresh {
                    let first = first.clone();
                    self.lay_out(Some(first), &[]);
                }
            }
        }
    }

    /// Begins anew with a model, or with the present one, standing still as the placements say.
    pub(in crate::cutting) fn lay_out(
        &mut self,
        generation: Option<Generation>,
        placements: &[Placement],
    ) {
        let dynamics = generation.as_ref().map_or(&self.world.dynamics, |at| &at.dynamics).clone();
        let World { effort, state: State { rig, .. }, .. } =
            mem::replace(&mut self.world, World::new(dynamics.clone()));
        (self.world.effort, self.world.state.rig.sutures) = (effort, rig.sutures);
        let state = &mut self.world.state;
        self.history.severings.iter().for_each(|&(_, link)| state.rig.sever(link as usize));
        state.rig.severings.clear();
        state.weigh_loose_pieces(dynamics.anatomy(), &dynamics.rigging);
        let shape = placement::moments(dynamics.anatomy(), state, placements);
        self.world.stand_at(&shape);
        self.care.follow_model(&mut self.world, false);
        if let (Ok([_, present]), Some(generation)) = (&mut self.generations, generation) {
            *present = generation;
        }
        self.incision = Incision::default();
        self.edges.clear();
        self.springs.clear();
        self.note_model();
    }

    fn note_model(&mut self) {
        self.report.strokes = self.history.last_stroke();
        self.report.crumbs =
            self.generations.as_ref().map_or(0, |[_, present]| present.crumbs as u32);
        (self.collider, self.wound_edges) =
            (Collider::default(), tearing::wound_edges(&self.world.dynamics));
        self.world.capture(&mut self.before);
    }
}
