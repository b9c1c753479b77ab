//! What a tool's jaws hold.
//!
//! Jaws that open by degrees hold by friction: `2 x friction x grip force`. Under a harder pull the
//! tissue slides through them, and at last comes out.

use std::sync::Arc;

use palpa_mesh::Vec3;

use crate::collide::Query;
use crate::constraint::{Action, Constraint, End, Key};
use crate::io::Fitting;
use crate::parameters::Parameters;
use crate::solid::Solid;

#[derive(Clone, Debug, Default)]
pub struct Jaws {
    /// The vertices in them, in rising order, each with its place in the tool's frame.
    grip: Option<Arc<[(u32, Vec3)]>>,
    /// How far those have slid since, in that frame.
    slid_m: Vec3,
    /// For how long they have been shut. None while they are open.
    shut_s: Option<f64>,
    /// The pull that they can hold. It is infinite for jaws that are only open or shut.
    hold_n: f64,
    /// Whether they have taken something since they shut, and so take nothing else.
    is_spent: bool,
}

impl Jaws {
    pub fn follow(
        &mut self,
        parameters: &Parameters,
        step_s: f64,
        is_shut: bool,
        fitting: &Fitting,
    ) {
        if !is_shut {
            return *self = Self::default();
        }
        self.shut_s = Some(self.shut_s.map_or(0.0, |shut_s| shut_s + step_s));
        self.hold_n = fitting.opening.map_or(f64::INFINITY, |opening| {
            let squeeze = (1.0 - opening / parameters.jaws_meet_opening).max(0.0);
            2.0 * parameters.jaw_frictions[usize::from(fitting.dissects)]
                * squeeze
                * parameters.grip_force_n
        });
    }

    pub fn is_holding(&self) -> bool {
        self.grip.is_some()
    }

    pub fn hold_n(&self) -> Option<f64> {
        self.shut_s.map(|_| self.hold_n)
    }

    /// Whether they would take what they meet. Those that open by degrees only push, once they are shut.
    pub fn is_closing(&self, parameters: &Parameters) -> bool {
        let is_fresh = |shut_s| self.hold_n.is_infinite() || shut_s <= parameters.jaw_closing_s;
        self.grip.is_none() && !self.is_spent && self.shut_s.is_some_and(is_fresh)
    }

    /// How far from the tool they take tissue that it does not press on.
    pub fn reach_m(&self, parameters: &Parameters) -> f64 {
        if self.hold_n.is_finite() && self.is_closing(parameters) {
            parameters.jaw_reach_m
        } else {
            f64::MIN
        }
    }

    /// For jaws that have taken a strand.
    pub fn fill(&mut self) {
        self.is_spent = true;
    }

    pub fn let_go(&mut self) {
        self.grip = None;
    }

    /// Takes the tissue at the tip, by the last step's touches.
    pub fn close(&mut self, query: &mut Query, solid: &Solid, last: &Action) {
        let parameters = &query.anatomy.parameters;
        let tip_m = 2.0 * solid.shape.radius() + parameters.tool_lead_m;
        let reach_m = self.reach_m(parameters);
        let gap_m = |at: &Constraint| at.touch.map_or(0.0, |touch| touch.clearance_m);
        let at_tip = last.constraints.iter().filter(|at| {
            (at.force_n != Vec3::zeros() || gap_m(at) < reach_m)
                && at.lever().is_some_and(|(lever, _)| lever.norm() <= tip_m)
        });
        let hardest = at_tip.max_by(|a, b| {
            a.force_n.norm().total_cmp(&b.force_n.norm()).then(gap_m(b).total_cmp(&gap_m(a)))
        });
        hardest.into_iter().for_each(|touch| self.grab(query, solid, &touch.position_m));
    }

    fn grab(&mut self, query: &mut Query, solid: &Solid, at: &Vec3) {
        let anatomy = query.anatomy;
        let Parameters { grip_radii, grip_vertices, .. } = &anatomy.parameters;
        let reach_m = grip_radii * solid.shape.radius();
        // On a coarse mesh, the nearest vertices lie beyond the jaws.
        let searched_m = reach_m + 2.0 * anatomy.element_size_m;
        let vertices = query.vertices_near(|point| (point - at).norm(), searched_m).to_vec();
        let mut held: Vec<(u32, Vec3)> =
            vertices.into_iter().map(|vertex| (vertex, query.position(vertex))).collect();
        held.sort_by(|a, b| (a.1 - at).norm().total_cmp(&(b.1 - at).norm()));
        // The organ behind, or the other side of a cut, is not between the jaws.
        let piece = |vertex: u32| anatomy.pieces[query.node(vertex) as usize].root;
        let own = held.first().map(|nearest| piece(nearest.0));
        held.retain(|(vertex, _)| Some(piece(*vertex)) == own);
        let within = held.partition_point(|(_, position)| (position - at).norm() <= reach_m);
        held.truncate(within.clamp(*grip_vertices.start(), *grip_vertices.end()));
        held.sort_by_key(|(vertex, _)| *vertex);
        for (_, position) in &mut held {
            *position = solid.pose.inverse_transform_point(&(*position).into()).coords;
        }
        (self.grip, self.slid_m) = ((!held.is_empty()).then(|| held.into()), Vec3::zeros());
    }

    /// After a cut, they keep those of their vertices that `renumber` gives a number.
    pub fn follow_cut(&mut self, renumber: impl Fn(u32) -> Option<u32>) {
        let held = self.grip.iter().flat_map(|grip| grip.iter());
        let kept: Vec<_> =
            held.filter_map(|&(vertex, place)| Some((renumber(vertex)?, place))).collect();
        self.grip = (!kept.is_empty()).then(|| kept.into());
    }

    pub fn add_ties(&self, query: &Query, solid: &Solid, all: &mut Vec<Constraint>) {
        all.extend(self.grip.iter().flat_map(|grip| grip.iter()).map(|&(vertex, place)| {
            let site = query.site(&[[vertex; 2]], &[1.0]);
            let ends = [End::Tissue(site), End::Actor(solid.pose.rotation * (place + self.slid_m))];
            Constraint::new(Key::at(vertex), ends, None)
        }));
    }

    pub fn holds(&self, vertex: u32) -> bool {
        self.grip
            .as_ref()
            .is_some_and(|grip| grip.binary_search_by_key(&vertex, |held| held.0).is_ok())
    }

    /// Lets the tissue slide as far as takes off, at once, the pull that they cannot hold. A push is
    /// borne by the hinge.
    pub fn slip(&mut self, parameters: &Parameters, solid: &Solid, action: &Action) {
        let ties = action.constraints.iter().filter(|constraint| constraint.touch.is_none());
        let mut pull_n = solid.pose.rotation.inverse() * -ties.map(|tie| tie.force_n).sum::<Vec3>();
        pull_n.z = pull_n.z.min(0.0);
        if pull_n.norm() > self.hold_n {
            let give_m_n = action.sudden_compliance_m_n.trace() / 3.0;
            self.slid_m += (pull_n * (1.0 - self.hold_n / pull_n.norm()) * give_m_n)
                .cap_magnitude(parameters.tool_lead_m);
        }
        if self.slid_m.norm() > parameters.jaw_bite_m {
            (self.grip, self.slid_m, self.is_spent) = (None, Vec3::zeros(), true);
        }
    }
}
