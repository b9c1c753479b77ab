//! Tools and springs: from a tick's inputs to constraints, and from their forces to its outputs.

mod bite;
mod jaws;
mod plane;
mod shaft;
mod spring;
mod tool;
mod touches;

use palpa_mesh::Vec3;
use palpa_model::Lineage;

pub use self::bite::Bite;
use self::plane::contact_model;
use self::spring::Spring;
use self::tool::{Obstacles, Tool};
use crate::body::Anatomy;
use crate::collide::Query;
use crate::constraint::{Action, Actor, Constraint};
use crate::io::{Fitting, Inputs, SpringOutput, ToolOutput};
use crate::patch::Topology;
use crate::reuse::refill;
use crate::rigging::{Handle, Rig, Rigging};

#[derive(Debug, Default)]
pub struct Instruments {
    tools: Vec<Tool>,
    springs: Vec<Spring>,
    /// Of those that may touch the tissue in this step.
    pub actions: Vec<Action>,
    pub tool_outputs: Vec<ToolOutput>,
    pub spring_outputs: Vec<SpringOutput>,
    /// The tools that are down.
    pub handles: Vec<Handle>,
    obstacles: Obstacles,
    /// Empty lists, kept for their memory.
    spare: Vec<Vec<Constraint>>,
}

impl Instruments {
    /// Becomes the `last` ones at the start of the next step, with their constraints.
    pub fn follow(
        &mut self,
        last: &Self,
        (inputs, fittings, bites): (&Inputs, &[(u64, Fitting)], &[Bite]),
        (query, topology): (&mut Query, &Topology),
        (rig, rigging): (&Rig, &Rigging),
    ) {
        self.clear();
        let stays = |tool: &&Tool| inputs.tools.iter().any(|at| at.id == tool.id() && !at.lifted);
        refill(&mut self.obstacles.shafts, last.tools.iter().filter(stays).filter_map(Tool::shaft));
        refill(&mut self.obstacles.strands, rig.bare_rods(rigging));
        for input in &inputs.tools {
            let known = last.tools.iter().find(|tool| tool.id() == input.id);
            let mut tool = known.cloned().unwrap_or_else(|| Tool::new(input));
            query.hide(input.hidden);
            let list = self.spare.pop().unwrap_or_default();
            let (fitting, before) =
                (Fitting::of(fittings, input.id), last.action(Actor::Tool(input.id)));
            let action = tool.follow((input, &fitting), (query, &self.obstacles), before, list);
            self.obstacles.follow(&tool);
            self.handles.extend(tool.handle(&query.anatomy.parameters));
            match action.constraints.is_empty() {
                true => self.spare.push(action.constraints),
                false => self.actions.push(action),
            }
            self.tools.push(tool);
        }
        for input in &inputs.springs {
            let known = last.springs.iter().find(|spring| spring.continues(input));
            let spring = known.cloned().unwrap_or_else(|| Spring::new(input, query, topology));
            let before = known.and(last.action(Actor::Spring(input.id)));
            let list = self.spare.pop().unwrap_or_default();
            self.actions.push(spring.action(input, &query.anatomy.parameters, before, list));
            self.springs.push(spring);
        }
        for bite in bites {
            let list = self.spare.pop().unwrap_or_default();
            self.actions.push(bite.action(query, last.action(Actor::Blade(bite.id)), list));
        }
    }

    /// Lets go of the nodes that a cut has moved, parted or taken away. `earlier` is the anatomy before it.
    pub fn follow_cut(&mut self, [earlier, anatomy]: [&Anatomy; 2], lineage: &Lineage) {
        let is_lost = |node: u32| lineage.origins.contains_key(&node) || anatomy.is_gone(node);
        let [before, after] = [earlier, anatomy].map(|at| &at.model.body().surface);
        let renumber = |vertex: u32| {
            let carrier = &before.carriers[vertex as usize];
            let shift = if (vertex as usize) < before.outer_vertices {
                0
            } else {
                after.outer_vertices - before.outer_vertices
            };
            (!carrier.nodes.into_iter().any(is_lost)).then_some(vertex + shift as u32)
        };
        self.tools.iter_mut().for_each(|tool| tool.jaws.follow_cut(renumber));
        self.springs.retain(|spring| !spring.holds(is_lost));
        for action in
            self.actions.iter_mut().filter(|action| !matches!(action.actor, Actor::Blade(_)))
        {
            let is_changed = |(node, _): (u32, f64)| is_lost(node);
            action
                .constraints
                .retain(|at| !at.sites().flat_map(|site| site.nodes()).any(is_changed));
        }
    }

    /// Forgets all of them.
    pub fn clear(&mut self) {
        self.let_go();
        self.tool_outputs.clear();
        self.spring_outputs.clear();
    }

    /// Forgets all but their last outputs.
    pub fn let_go(&mut self) {
        for Action { mut constraints, .. } in self.actions.drain(..).rev() {
            constraints.clear();
            self.spare.push(constraints);
        }
        self.handles.clear();
        self.tools.clear();
        self.springs.clear();
    }

    pub fn action(&self, actor: Actor) -> Option<&Action> {
        self.actions.iter().find(|action| action.actor == actor)
    }

    /// Lets each give way to its constraints' forces, and returns the furthest that a tool which
    /// may touch has moved.
    pub fn finish(&mut self, anatomy: &Anatomy, rig: &Rig) -> f64 {
        let action = |actor| self.actions.iter().find(|action| action.actor == actor);
        let mut furthest: f64 = 0.0;
        for tool in &mut self.tools {
            let action = action(Actor::Tool(tool.id()));
            let forces = (action, rig.force_on(tool.id()));
            let (mut output, travel) =
                tool.finish(&anatomy.parameters, forces, &self.obstacles.shafts);
            self.obstacles.follow(tool);
            if rig.strands.is_held_by(tool.id()) {
                output.holding = true;
                tool.jaws.fill();
            }
            output.contact = action.and_then(|action| contact_model(anatomy, action, &output));
            furthest = furthest.max(if action.is_some() { travel } else { 0.0 });
            self.tool_outputs.push(output);
        }
        for (clash, force_n) in self.tools.iter().filter_map(|tool| tool.clash) {
            let Some(other) = self.tools.iter().position(|tool| tool.id() == clash.other) else {
                continue;
            };
            // Where both press, the harder one says how hard.
            let (own_n, reaction_n) = (
                self.tools[other].clash.map_or(Vec3::zeros(), |own| own.1),
                clash.reaction * force_n.norm(),
            );
            if reaction_n.norm() > own_n.norm() {
                let felt_n = &mut self.tool_outputs[other].force_n;
                *felt_n = (*felt_n + reaction_n - own_n)
                    .cap_magnitude(anatomy.parameters.tool_force_cap_n);
            }
        }
        for spring in &mut self.springs {
            let action = action(Actor::Spring(spring.id()));
            self.spring_outputs.extend(action.map(|action| spring.finish(action)));
        }
        furthest
    }
}
