//! A massless tool, which a spring couples to the hand.

use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::Vec3;

use super::touches::add_touches;
use crate::collide::Query;
use crate::constraint::{Action, Actor, Constraint, Coupling, End, Key, Twist};
use crate::io::{ToolInput, ToolOutput};
use crate::parameters::Parameters;
use crate::solid::Solid;

/// Features this much further away count too, as tissue can speed up.
const MARGIN_M: f64 = 0.001;
const MAX_SWEEPS: usize = 48;
const MAX_WITHDRAWALS: usize = 400;
/// Only a fault can bury a tool that is down, so that is looked for once in so many steps.
const BURIAL_STEPS: u32 = 8;
/// It then touches nothing for so long before it comes out, or its dent would spring back over it.
const BURIED_WAIT_S: f64 = 0.1;

#[derive(Clone, Debug)]
pub struct Tool {
    input: ToolInput,
    pose: Isometry3<f64>,
    /// The vertices in the jaws, in rising order, each with its place in the tool's frame.
    grip: Option<Arc<[(u32, Vec3)]>>,
    /// What the coupling would do in this step, if nothing resisted.
    lead: Twist,
    steps: u32,
    waiting_steps: u32,
}

impl Tool {
    pub fn new(input: &ToolInput) -> Self {
        let input = ToolInput { lifted: true, ..*input };
        Self {
            input,
            pose: input.world_from_hand,
            grip: None,
            lead: Twist::default(),
            steps: 0,
            waiting_steps: 0,
        }
    }

    pub fn id(&self) -> u64 {
        self.input.id
    }

    /// Goes toward the hand as far as the way is clear, and finds the constraints of the rest.
    pub fn follow(
        &mut self,
        input: &ToolInput,
        query: &mut Query,
        last: Option<&Action>,
        mut constraints: Vec<Constraint>,
    ) -> Action {
        let (before, parameters) =
            (std::mem::replace(&mut self.input, *input), &query.anatomy.parameters);
        let was_waiting = self.waiting_steps > 0;
        self.waiting_steps = self.waiting_steps.saturating_sub(1);
        let is_new = before.lifted
            || was_waiting
            || (input.shape, input.hidden) != (before.shape, before.hidden);
        self.steps = self.steps.wrapping_add(1);
        self.grip.take_if(|_| input.lifted || !input.jaws_shut || is_new);
        if input.lifted || before.lifted {
            self.pose = input.world_from_hand;
        }
        let may_be_buried = !(input.lifted || is_new)
            && self.grip.is_none()
            && self.steps.is_multiple_of(BURIAL_STEPS);
        if may_be_buried && self.is_buried(query) {
            self.waiting_steps = (BURIED_WAIT_S / query.anatomy.stepping.step_s()).ceil() as u32;
        }
        let is_down = !input.lifted && self.waiting_steps == 0;
        if is_down && self.grip.is_none() {
            self.approach(query, last, is_new);
        }
        let (way_m, turn_rad) = self.way_to_hand();
        let (lead_m, handle_m) = (parameters.tool_lead_m, self.handle(parameters));
        self.lead = Twist {
            way_m: way_m.cap_magnitude(lead_m),
            turn_rad: turn_rad.cap_magnitude(lead_m / handle_m),
        };
        if is_down {
            self.find_constraints(query, last.filter(|_| !is_new), &mut constraints);
        }
        let stiffness_n_m = parameters.tool_stiffness_n_m();
        let coupling = Coupling {
            origin: self.pose.translation.vector,
            lead: self.lead,
            compliance_m_n: stiffness_n_m.recip(),
            turning_compliance_rad_nm: (stiffness_n_m * handle_m * handle_m).recip(),
            cap_n: parameters.tool_force_cap_n,
            ..Coupling::default()
        };
        let hand = input.world_from_hand.translation.vector;
        let action = Action::new(Actor::Tool(self.id()), constraints, coupling, hand, last);
        Action { solid: Some(self.solid()), is_enriched: query.is_of_boundary(), ..action }
    }

    /// After a cut, the jaws keep those of their vertices that `renumber` gives a number.
    pub fn follow_cut(&mut self, renumber: impl Fn(u32) -> Option<u32>) {
        let held = self.grip.iter().flat_map(|grip| grip.iter());
        let kept: Vec<_> =
            held.filter_map(|&(vertex, place)| Some((renumber(vertex)?, place))).collect();
        self.grip = (!kept.is_empty()).then(|| kept.into());
    }

    /// Also returns how far the tool moved.
    pub fn finish(&mut self, action: Option<&Action>) -> (ToolOutput, f64) {
        let Twist { way_m, turn_rad } = action.map_or(self.lead, Action::reached);
        self.advance(&way_m, &turn_rad);
        let output = ToolOutput {
            id: self.id(),
            world_from_tool: self.pose,
            force_n: action.map_or(Vec3::zeros(), Action::felt_force_n),
            holding: self.grip.is_some(),
            contact: None,
        };
        (output, self.travel(&way_m, &turn_rad))
    }

    fn approach(&mut self, query: &mut Query, last: Option<&Action>, is_new: bool) {
        let constraints = last.iter().flat_map(|action| &action.constraints);
        let mut pressing = constraints.filter(|at| at.force_n != Vec3::zeros()).peekable();
        if is_new {
            self.withdraw(query);
            self.sweep(query);
        } else if pressing.peek().is_none() {
            self.sweep(query);
        } else if self.input.jaws_shut {
            let tip_m = 2.0 * self.input.shape.radius() + query.anatomy.parameters.tool_lead_m;
            let at_tip =
                pressing.filter(|at| at.lever().is_some_and(|(lever, _)| lever.norm() <= tip_m));
            let hardest = at_tip.max_by(|a, b| a.force_n.norm().total_cmp(&b.force_n.norm()));
            hardest.into_iter().for_each(|touch| self.grab(query, &touch.position_m));
        }
    }

    fn solid(&self) -> Solid {
        Solid { shape: self.input.shape, pose: self.pose }
    }

    fn handle(&self, parameters: &Parameters) -> f64 {
        self.input.shape.reach().max(parameters.tool_handle_m)
    }

    fn way_to_hand(&self) -> (Vec3, Vec3) {
        let hand = &self.input.world_from_hand;
        let turn = hand.rotation * self.pose.rotation.inverse();
        (hand.translation.vector - self.pose.translation.vector, turn.scaled_axis())
    }

    /// The furthest that any point of the tool goes.
    fn travel(&self, way: &Vec3, turn: &Vec3) -> f64 {
        way.norm() + turn.norm() * self.input.shape.reach()
    }

    fn advance(&mut self, way: &Vec3, turn: &Vec3) {
        self.pose.translation.vector += way;
        self.pose.rotation = UnitQuaternion::from_scaled_axis(*turn) * self.pose.rotation;
        self.pose.rotation.renormalize_fast();
    }

    fn is_buried(&self, query: &mut Query) -> bool {
        query.encloses(&self.pose.transform_point(&self.input.shape.core().into()).coords)
    }

    /// Draws the tool back along its shaft until it is clear.
    fn withdraw(&mut self, query: &mut Query) {
        let mut stride = MARGIN_M;
        for _ in 0..MAX_WITHDRAWALS {
            let cuts = query.features(&self.solid(), 0.0).first().is_some_and(|at| at.gap < 0.0);
            if !cuts && !self.is_buried(query) {
                return;
            }
            self.advance(&(self.pose.rotation * Vec3::z() * stride), &Vec3::zeros());
            stride *= 1.05;
        }
    }

    /// Conservative advancement: no stride is longer than the distance to the tissue.
    fn sweep(&mut self, query: &mut Query) {
        let parameters = &query.anatomy.parameters;
        let (lead_m, handle_m) = (parameters.tool_lead_m, self.handle(parameters));
        for _ in 0..MAX_SWEEPS {
            let (way, turn) = self.way_to_hand();
            if way.norm() <= lead_m && turn.norm() * handle_m <= lead_m {
                return;
            }
            let stride = query.clearance(&self.solid(), 2.0 * lead_m) - MARGIN_M;
            if stride < MARGIN_M {
                return;
            }
            let share = (stride / self.travel(&way, &turn)).min(1.0);
            self.advance(&(way * share), &(turn * share));
        }
    }

    fn grab(&mut self, query: &mut Query, at: &Vec3) {
        let Parameters { grip_radii, grip_vertices, .. } = &query.anatomy.parameters;
        let reach_m = grip_radii * self.input.shape.radius();
        // On a coarse mesh, the nearest vertices lie beyond the jaws.
        let searched_m = reach_m + 2.0 * query.anatomy.element_size_m;
        let vertices = query.vertices_near(|point| (point - at).norm(), searched_m).to_vec();
        let mut held: Vec<(u32, Vec3)> =
            vertices.into_iter().map(|vertex| (vertex, query.position(vertex))).collect();
        held.sort_by(|a, b| (a.1 - at).norm().total_cmp(&(b.1 - at).norm()));
        let within = held.partition_point(|(_, position)| (position - at).norm() <= reach_m);
        held.truncate(within.clamp(*grip_vertices.start(), *grip_vertices.end()));
        held.sort_by_key(|(vertex, _)| *vertex);
        for (_, position) in &mut held {
            *position = self.pose.inverse_transform_point(&(*position).into()).coords;
        }
        self.grip = (!held.is_empty()).then(|| held.into());
    }

    fn find_constraints(
        &self,
        query: &mut Query,
        last: Option<&Action>,
        all: &mut Vec<Constraint>,
    ) {
        let (grip, solid) = (self.grip.as_deref().unwrap_or_default(), self.solid());
        all.extend(grip.iter().map(|&(vertex, place)| {
            let site = query.site(&[[vertex; 2]], &[1.0]);
            let ends = [End::Tissue(site), End::Actor(solid.pose.rotation * place)];
            Constraint::new(Key::at(vertex), ends, None)
        }));
        let is_held = |vertex: &u32| grip.binary_search_by_key(vertex, |held| held.0).is_ok();
        let margin_m = self.travel(&self.lead.way_m, &self.lead.turn_rad) + MARGIN_M;
        let is_free = |key: &Key| !key.points.as_flattened().iter().any(is_held);
        add_touches(query, (&solid, margin_m), (last, self.steps), is_free, all);
    }
}
