//! A massless tool, which a spring couples to the hand.

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::Vec3;

use super::jaws::Jaws;
use super::shaft::{Clash, Shaft};
use super::touches::add_touches;
use crate::collide::Query;
use crate::constraint::{Action, Actor, Constraint, Coupling, Key, Twist, swing};
use crate::io::{Effector, Fitting, ToolInput, ToolOutput};
use crate::parameters::Parameters;
use crate::rigging::Handle;
use crate::solid::{Rod, Shape, Solid};

/// Features this much further away count too, as tissue can speed up.
const MARGIN_M: f64 = 0.001;
const MAX_SWEEPS: usize = 48;
const MAX_WITHDRAWALS: usize = 400;
/// Only a fault can bury a tool that is down, so that is looked for once in so many steps.
const BURIAL_STEPS: u32 = 8;
/// It then touches nothing for so long before it comes out, or its dent would spring back over it.
const BURIED_WAIT_S: f64 = 0.1;

/// What is in a tool's way besides the tissue.
#[derive(Debug, Default)]
pub struct Obstacles {
    pub shafts: Vec<Shaft>,
    pub strands: Vec<Rod>,
}

impl Obstacles {
    /// For a tool that has moved.
    pub fn follow(&mut self, tool: &Tool) {
        self.shafts.retain(|shaft| shaft.id != tool.id());
        self.shafts.extend(tool.shaft());
    }
}

#[derive(Clone, Debug)]
pub struct Tool {
    input: ToolInput,
    pose: Isometry3<f64>,
    /// If it is in a port. Its tip is not kept up to date.
    shaft: Option<Shaft>,
    /// As near to the hand as the port and the other shafts allow.
    goal: Isometry3<f64>,
    /// Another shaft that keeps it from the hand, with the force of that.
    pub clash: Option<(Clash, Vec3)>,
    pub jaws: Jaws,
    /// Of this step.
    coupling: Coupling,
    is_down: bool,
    /// With no port, it still rolls as fast as it would in one.
    is_driver: bool,
    steps: u32,
    waiting_steps: u32,
}

impl Tool {
    pub fn new(input: &ToolInput) -> Self {
        let input = ToolInput { lifted: true, ..*input };
        Self {
            input,
            pose: input.world_from_hand,
            shaft: None,
            goal: input.world_from_hand,
            clash: None,
            jaws: Jaws::default(),
            coupling: Coupling::default(),
            is_down: false,
            is_driver: false,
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
        (input, fitting): (&ToolInput, &Fitting),
        (query, obstacles): (&mut Query, &Obstacles),
        last: Option<&Action>,
        mut constraints: Vec<Constraint>,
    ) -> Action {
        let (parameters, step_s) = (&query.anatomy.parameters, query.anatomy.stepping.step_s());
        let is_new = self.take_input(parameters, input, fitting, &obstacles.shafts);
        self.jaws.follow(parameters, step_s, input.jaws_shut && !input.lifted, fitting);
        if is_new {
            self.jaws.let_go();
        }
        let may_be_buried = !(input.lifted || is_new || self.jaws.is_holding())
            && self.steps.is_multiple_of(BURIAL_STEPS);
        if may_be_buried && self.is_buried(query) {
            self.waiting_steps = (BURIED_WAIT_S / step_s).ceil() as u32;
        }
        self.is_down = !input.lifted && self.waiting_steps == 0;
        if self.is_down && !self.jaws.is_holding() {
            self.approach((query, &obstacles.strands), last, is_new);
        }
        self.couple(parameters);
        if self.is_down {
            self.find_constraints(query, last.filter(|_| !is_new), &mut constraints);
        }
        let hand = self.goal.translation.vector;
        let action = Action::new(Actor::Tool(self.id()), constraints, self.coupling, hand, last);
        Action { solid: Some(self.solid()), is_enriched: query.is_of_boundary(), ..action }
    }

    /// Sets the goal, and says whether the tool must find its place among the tissue anew.
    fn take_input(
        &mut self,
        parameters: &Parameters,
        input: &ToolInput,
        fitting: &Fitting,
        shafts: &[Shaft],
    ) -> bool {
        let before = std::mem::replace(&mut self.input, *input);
        self.is_driver = fitting.effector == Some(Effector::NeedleDriver);
        let has_moved_port = self.shaft.map(|shaft| shaft.port) != fitting.port_m;
        self.shaft = fitting.port_m.map(|port| Shaft {
            id: input.id,
            tip: port,
            port,
            radius_m: input.shape.radius(),
            length_m: input.shape.length(),
            sleeve_m: parameters.sleeve_m,
        });
        let was_waiting = self.waiting_steps > 0;
        self.waiting_steps = self.waiting_steps.saturating_sub(1);
        self.steps = self.steps.wrapping_add(1);
        let hand =
            self.shaft.map_or(input.world_from_hand, |shaft| shaft.aimed(&input.world_from_hand));
        if input.lifted || before.lifted || has_moved_port {
            let inserted =
                self.shaft.filter(|_| !input.lifted).map(|shaft| shaft.drawn_back(&hand));
            self.pose = inserted.unwrap_or(hand);
        }
        (self.goal, self.clash) = (hand, None);
        if let Some(shaft) = self.shaft() {
            let (tip, clash) = shaft.steer(&hand.translation.vector, shafts);
            let force_n = (tip - hand.translation.vector) * parameters.tool_stiffness_n_m();
            self.clash =
                clash.map(|clash| (clash, force_n.cap_magnitude(parameters.tool_force_cap_n)));
            self.goal = shaft.aimed(&Isometry3::from_parts(tip.into(), hand.rotation));
        }
        before.lifted
            || was_waiting
            || has_moved_port
            || (input.shape, input.hidden) != (before.shape, before.hidden)
    }

    fn couple(&mut self, parameters: &Parameters) {
        let (way_m, turn_rad) = self.way_to_goal();
        let (lead_m, handle_m) = (parameters.tool_lead_m, self.handle_m(parameters));
        let (way_m, pivot) =
            (way_m.cap_magnitude(lead_m), self.shaft.map(|shaft| shaft.port - self.tip()));
        let free_rad = self.without_roll(&turn_rad).cap_magnitude(lead_m / handle_m)
            + (turn_rad - self.without_roll(&turn_rad)).cap_magnitude(parameters.roll_lead_rad);
        let turn_rad = pivot.map_or(free_rad, |pivot| {
            let roll_rad = pivot * turn_rad.dot(&pivot) / pivot.norm_squared();
            swing(&pivot, &way_m) + roll_rad.cap_magnitude(parameters.roll_lead_rad)
        });
        let compliance_m_n = parameters.tool_stiffness_n_m().recip();
        self.coupling = Coupling {
            origin: self.tip(),
            lead: Twist { way_m, turn_rad },
            compliance_m_n,
            turning_compliance_rad_nm: compliance_m_n / (handle_m * handle_m),
            cap_n: parameters.tool_force_cap_n,
            yielded_m_n: compliance_m_n,
            pivot,
        };
    }

    /// While it is down.
    pub fn handle(&self, parameters: &Parameters) -> Option<Handle> {
        self.is_down.then(|| Handle {
            id: self.id(),
            solid: self.solid(),
            coupling: self.coupling,
            is_closing: self.jaws.is_closing(parameters),
            hold_n: self.jaws.hold_n(),
        })
    }

    /// As it is now, while it is in a port.
    pub fn shaft(&self) -> Option<Shaft> {
        self.shaft.filter(|_| !self.input.lifted).map(|shaft| Shaft { tip: self.tip(), ..shaft })
    }

    /// Also returns how far the tool moved. `strands_n` is their force on it.
    pub fn finish(
        &mut self,
        parameters: &Parameters,
        (action, strands_n): (Option<&Action>, Vec3),
        shafts: &[Shaft],
    ) -> (ToolOutput, f64) {
        if let Some(action) = action.filter(|_| self.jaws.is_holding()) {
            self.jaws.slip(parameters, &self.solid(), action);
        }
        let Twist { mut way_m, turn_rad } = action.map_or(self.coupling.lead, Action::reached);
        way_m +=
            (strands_n * self.coupling.compliance_m_n).cap_magnitude(2.0 * parameters.tool_lead_m);
        if let Some(shaft) = self.shaft() {
            way_m = shaft.steer(&(shaft.tip + way_m), shafts).0 - shaft.tip;
        }
        self.advance(&way_m, &turn_rad);
        let others_n = strands_n + self.clash.map_or(Vec3::zeros(), |clash| clash.1);
        let tissue_n = action.map_or(Vec3::zeros(), Action::felt_force_n);
        let output = ToolOutput {
            id: self.id(),
            world_from_tool: self.pose,
            force_n: (tissue_n + others_n).cap_magnitude(parameters.tool_force_cap_n),
            holding: self.jaws.is_holding(),
            contact: None,
        };
        (output, self.travel(&way_m, &turn_rad))
    }

    fn approach(
        &mut self,
        (query, strands): (&mut Query, &[Rod]),
        last: Option<&Action>,
        is_new: bool,
    ) {
        let is_pressing =
            last.is_some_and(|last| last.constraints.iter().any(|at| at.force_n != Vec3::zeros()));
        if is_new {
            self.withdraw(query);
        } else if let Some(last) = last.filter(|_| self.jaws.is_closing(&query.anatomy.parameters))
        {
            let (solid, reach_m) = (self.solid(), query.anatomy.parameters.jaw_reach_m);
            let tip = Rod { ends: [self.tip(); 2], ..solid.rod() };
            // A strand lies on top of the tissue, and is taken first.
            if strands.iter().all(|strand| strand.approach(&tip).gap_m >= reach_m) {
                self.jaws.close(query, &solid, last);
            }
        }
        if is_new || !(is_pressing || self.jaws.is_holding()) {
            self.sweep(query, strands);
        }
    }

    fn tip(&self) -> Vec3 {
        self.pose.translation.vector
    }

    /// In a port, that is only what is out of the sleeve.
    fn solid(&self) -> Solid {
        let bare = |shaft: Shaft| {
            let Rod { ends: [tip, end], radius_m } = Shaft { tip: self.tip(), ..shaft }.rod();
            Shape::Capsule { radius_m, length_m: tip.metric_distance(&end) }
        };
        Solid { shape: self.shaft.map_or(self.input.shape, bare), pose: self.pose }
    }

    fn handle_m(&self, parameters: &Parameters) -> f64 {
        self.input.shape.reach().max(parameters.tool_handle_m)
    }

    fn way_to_goal(&self) -> (Vec3, Vec3) {
        let turn = self.goal.rotation * self.pose.rotation.inverse();
        (self.goal.translation.vector - self.tip(), turn.scaled_axis())
    }

    /// The furthest that any point of the tool goes. In a port, that is about its tip.
    fn travel(&self, way: &Vec3, turn: &Vec3) -> f64 {
        let shape = &self.input.shape;
        way.norm()
            + match self.shaft {
                Some(_) => turn.norm() * shape.radius(),
                None => self.without_roll(turn).norm() * shape.reach(),
            }
    }

    /// A needle driver's roll moves none of its surface. Any other tool's turn is left whole.
    fn without_roll(&self, turn: &Vec3) -> Vec3 {
        let axis = self.pose.rotation * Vec3::z();
        if self.is_driver { turn - axis * axis.dot(turn) } else { *turn }
    }

    fn advance(&mut self, way: &Vec3, turn: &Vec3) {
        self.pose.translation.vector += way;
        self.pose.rotation = UnitQuaternion::from_scaled_axis(*turn) * self.pose.rotation;
        self.pose.rotation.renormalize_fast();
        self.pose = self.shaft.map_or(self.pose, |shaft| shaft.aimed(&self.pose));
    }

    fn is_buried(&self, query: &mut Query) -> bool {
        query.encloses(&self.pose.transform_point(&self.input.shape.core().into()).coords)
    }

    /// Draws the tool back along its shaft until it is clear, or is in its sleeve.
    fn withdraw(&mut self, query: &mut Query) {
        let mut stride = MARGIN_M;
        for _ in 0..MAX_WITHDRAWALS {
            let cuts = query.features(&self.solid(), 0.0).first().is_some_and(|at| at.gap < 0.0);
            if !cuts && !self.is_buried(query) {
                return;
            }
            let before = self.tip();
            self.advance(&(self.pose.rotation * Vec3::z() * stride), &Vec3::zeros());
            if self.tip().metric_distance(&before) < 0.5 * stride {
                return;
            }
            stride *= 1.05;
        }
    }

    /// Conservative advancement: no stride is longer than the distance to the tissue or a strand.
    fn sweep(&mut self, query: &mut Query, strands: &[Rod]) {
        let parameters = &query.anatomy.parameters;
        let lead_m = parameters.tool_lead_m;
        let handle_m = if self.shaft.is_some() { 0.0 } else { self.handle_m(parameters) };
        for _ in 0..MAX_SWEEPS {
            let (way, turn) = self.way_to_goal();
            if way.norm() <= lead_m && turn.norm() * handle_m <= lead_m {
                return;
            }
            let (solid, rod) = (self.solid(), self.solid().rod());
            let gaps = strands.iter().map(|strand| strand.approach(&rod).gap_m);
            let stride = gaps.fold(query.clearance(&solid, 2.0 * lead_m), f64::min) - MARGIN_M;
            if stride < MARGIN_M {
                return;
            }
            let share = (stride / self.travel(&way, &turn)).min(1.0);
            self.advance(&(way * share), &(turn * share));
        }
    }

    fn find_constraints(
        &self,
        query: &mut Query,
        last: Option<&Action>,
        all: &mut Vec<Constraint>,
    ) {
        let (solid, Twist { way_m, turn_rad }) = (self.solid(), self.coupling.lead);
        self.jaws.add_ties(query, &solid, all);
        let reach_m = self.jaws.reach_m(&query.anatomy.parameters);
        let margin_m = (self.travel(&way_m, &turn_rad) + MARGIN_M).max(reach_m);
        let is_free = |key: &Key| !key.points.as_flattened().iter().any(|&at| self.jaws.holds(at));
        add_touches(query, (&solid, margin_m), (last, self.steps), is_free, all);
    }
}
