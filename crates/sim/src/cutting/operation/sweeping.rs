//! What edges, jaws and strain divide in a step.

use super::Operation;
use crate::cutting::blade::{Blade, Edges};
use crate::cutting::generation::Task;
use crate::cutting::handling::{Handling, Trouble};
use crate::cutting::history::MAX_SWEEPS;
use crate::cutting::incision::Incision;
use crate::cutting::ribbon::{self, Tissue};
use crate::cutting::tearing;
use crate::io::Fitting;
use crate::solid::Rod;
use crate::world::World;

/// Wounds are searched for threads once in so many steps that move the tissue.
const TEARING_STEPS: u32 = 20;
/// Links that are severed within this time of each other count as one stroke.
const SEVERING_S: f64 = 1.0;

impl Operation {
    /// Adds what each edge has swept to the history, and leaves plain tools and bites for the step.
    pub(super) fn follow_edges(&mut self, handling: &Handling) {
        self.world.bites.clear();
        if !self.incision.segments.is_empty()
            && self.is_up_to_date()
            && !self.edges.iter().any(Edges::is_in_tissue)
        {
            self.incision = Incision::default();
        }
        if handling.blades.is_empty() && self.edges.is_empty() {
            return;
        }
        let trouble = match &self.generations {
            Err(error) => Some(Trouble::Cut(error.clone())),
            Ok(_) => (self.history.sweeps.len() >= MAX_SWEEPS).then_some(Trouble::Blunt),
        };
        let blades = if trouble.is_some() { &[] } else { &handling.blades[..] };
        self.trouble = self.trouble.take().or(trouble.filter(|_| !handling.blades.is_empty()));
        if self.edges.is_empty() {
            self.world.capture(&mut self.before);
        }
        let (World { dynamics, state, bites, .. }, mut corners) = (&mut self.world, Vec::new());
        let query = self.collider.query(
            (dynamics.anatomy(), &dynamics.hierarchy),
            state.body.frames(),
            &state.patches,
        );
        let mut tissue =
            Tissue { query, topology: &dynamics.ground.topology, before: &self.before };
        for &(id, blade) in blades {
            if !self.edges.iter().any(|edges| (edges.id, edges.blade) == (id, blade)) {
                self.edges.extend(
                    self.inputs
                        .tools
                        .iter()
                        .find(|tool| tool.id == id)
                        .map(|tool| Edges::new(tool, blade)),
                );
            }
        }
        self.edges.retain_mut(|edges| {
            let input = self.inputs.tools.iter_mut().find(|tool| tool.id == edges.id);
            let input = input.filter(|_| blades.contains(&(edges.id, edges.blade)));
            let is_there = input.is_some();
            let held = state.instruments.tool_outputs.iter().find(|tool| tool.id == edges.id);
            match input {
                Some(input) => bites.extend(edges.follow(
                    (input, &Fitting::of(&handling.fittings, edges.id)),
                    held.map(|at| at.world_from_tool),
                    &mut tissue,
                    &mut corners,
                )),
                None => edges.end(&mut tissue, &mut corners),
            }
            for pass in edges.passes.drain(..).filter(|_| dynamics.rigging.links() > 0) {
                state.rig.sever_near(&dynamics.rigging, &mut tissue.query, &pass, false);
            }
            for corners in corners.drain(..) {
                let stroke = *edges.stroke.get_or_insert_with(|| self.history.last_stroke() + 1);
                let sweep = ribbon::sweep(corners, edges.blade == Blade::Wire);
                self.history.add_sweep(stroke, sweep, dynamics.anatomy().element_size_m);
            }
            edges.stroke = edges.stroke.filter(|_| edges.is_in_tissue());
            is_there
        });
        let element_m = dynamics.anatomy().element_size_m;
        self.incision.follow(self.edges.iter().flat_map(Edges::crossings), element_m);
        self.world.capture(&mut self.before);
    }

    /// A dissector's jaws part the adhesions round them as they open.
    pub(super) fn dissect(&mut self, handling: &Handling) {
        let World { dynamics, state, .. } = &mut self.world;
        let (anatomy, before) = (dynamics.anatomy(), &state.fittings);
        let is_spreading = |(id, now): &&(u64, Fitting)| {
            now.dissects
                && Fitting::of(before, *id)
                    .opening
                    .zip(now.opening)
                    .is_some_and(|(then, now)| now > then)
        };
        for (id, _) in handling.fittings.iter().filter(is_spreading) {
            let Some(handle) = state.instruments.handles.iter().find(|handle| handle.id == *id)
            else {
                continue;
            };
            let tip = handle.solid.pose.translation.vector;
            let jaws = Rod {
                ends: [tip; 2],
                radius_m: handle.solid.shape.radius() + anatomy.parameters.jaw_reach_m,
            };
            let mut query = self.collider.query(
                (anatomy, &dynamics.hierarchy),
                state.body.frames(),
                &state.patches,
            );
            state.rig.sever_near(&dynamics.rigging, &mut query, &jaws, true);
        }
    }

    /// A tear counts as part of the last stroke.
    pub(super) fn tear_threads(&mut self) {
        self.untorn_steps += u32::from(!self.wound_edges.is_empty() && !self.world.is_at_rest());
        let may_cut = self.history.sweeps.len() < MAX_SWEEPS
            && self.order.as_ref().is_none_or(|at| at.task == Task::Refine);
        if self.untorn_steps < TEARING_STEPS || !may_cut {
            return;
        }
        self.untorn_steps = 0;
        let (World { dynamics, state, .. }, stroke) = (&self.world, self.report.strokes);
        let mut query = self.collider.query(
            (dynamics.anatomy(), &dynamics.hierarchy),
            state.body.frames(),
            &state.patches,
        );
        let tears = tearing::tears(&self.wound_edges, &mut query);
        self.history
            .sweeps
            .extend(tears.into_iter().map(|corners| (stroke, ribbon::sweep(corners, false))));
    }

    pub(super) fn note_severings(&mut self) {
        let World { dynamics, state, .. } = &mut self.world;
        self.unsevered_s += dynamics.anatomy().stepping.step_s();
        if !state.rig.severings.is_empty() {
            let last = self.history.last_stroke();
            let goes_on = self.unsevered_s < SEVERING_S
                && self.history.severings.last().is_some_and(|at| at.0 == last);
            let own = self.edges.iter().find_map(|edges| edges.stroke);
            self.report.strokes = own.unwrap_or(last + u32::from(!goes_on)).max(last);
            self.history
                .severings
                .extend(state.rig.severings.drain(..).map(|link| (self.report.strokes, link)));
            self.unsevered_s = 0.0;
        }
    }
}
