//! A spring, which holds a small rigid plug of tissue.

use std::sync::Arc;

use nalgebra::UnitQuaternion;
use palpa_mesh::{MaterialPoint, Vec3};

use crate::collide::Query;
use crate::constraint::{Action, Actor, Constraint, Coupling, End, Key, Site, Twist};
use crate::io::{SpringInput, SpringOutput};
use crate::parameters::Parameters;
use crate::patch::Topology;

#[derive(Clone, Debug)]
pub struct Spring {
    id: u64,
    point: MaterialPoint,
    /// Each with its offset from the point when it was taken, and how the plug has turned since.
    plug: Arc<[(Site, Vec3)]>,
    turn: UnitQuaternion<f64>,
    position_m: Vec3,
}

impl Spring {
    /// Takes the free nodes nearest to the point, as they are now.
    pub fn new(input: &SpringInput, query: &mut Query, topology: &Topology) -> Self {
        let anatomy = query.anatomy;
        let (body, point) = (anatomy.model.body(), input.point);
        let site = Site::at(point, &body.mesh.nodes);
        let is_free = |node: &u32| !body.fixed[*node as usize];
        let own = site.nodes().map(|(node, _)| node).filter(is_free);
        let mut near: Vec<u32> =
            own.flat_map(|node| topology.neighbours(node)).copied().filter(is_free).collect();
        let apart = |node: u32| body.mesh.nodes[node as usize].metric_distance(&site.rest);
        near.sort_by(|&a, &b| apart(a).total_cmp(&apart(b)).then(a.cmp(&b)));
        near.dedup();
        near.truncate(anatomy.parameters.spring_nodes);

        let position_m = query.position_of(&site);
        let nodes =
            near.iter().map(|&node| Site::at(MaterialPoint::at_node(node), &body.mesh.nodes));
        let sites = nodes.chain(near.is_empty().then_some(site));
        let plug = sites.map(|site| (site, query.position_of(&site) - position_m)).collect();
        Self { id: input.id, point, plug, turn: UnitQuaternion::identity(), position_m }
    }

    pub fn id(&self) -> u64 {
        self.id
    }

    pub fn holds(&self, is_wanted: impl Fn(u32) -> bool) -> bool {
        self.plug.iter().flat_map(|(site, _)| site.nodes()).any(|(node, _)| is_wanted(node))
    }

    pub fn continues(&self, input: &SpringInput) -> bool {
        self.id == input.id && self.point == input.point
    }

    pub fn action(
        &self,
        input: &SpringInput,
        parameters: &Parameters,
        last: Option<&Action>,
        mut ties: Vec<Constraint>,
    ) -> Action {
        ties.extend((0..).zip(self.plug.iter()).map(|(index, (site, offset))| {
            let ends = [End::Tissue(*site), End::Actor(self.turn * offset)];
            Constraint::new(Key::at(index), ends, None)
        }));
        // As the plug turns, its forces' levers swing. The step takes them to be still, so it must
        // be given that stiffness, or a hard pull would rock the plug to and fro.
        let swing = |tie: &Constraint| Some(tie.lever()?.0.norm() * tie.force_n.norm());
        let swing_nm_rad: f64 = last.iter().flat_map(|at| &at.constraints).filter_map(swing).sum();
        let turning_nm_rad = parameters.spring_turning_compliance_rad_nm.recip() + swing_nm_rad;
        let coupling = Coupling {
            origin: self.position_m,
            lead: Twist { way_m: input.target_m - self.position_m, ..Twist::default() },
            compliance_m_n: input.stiffness_n_m.recip(),
            turning_compliance_rad_nm: turning_nm_rad.recip(),
            cap_n: parameters.spring_force_cap_n,
            ..Coupling::default()
        };
        Action::new(Actor::Spring(self.id), ties, coupling, input.target_m, last)
    }

    pub fn finish(&mut self, action: &Action) -> SpringOutput {
        let Twist { way_m, turn_rad } = action.reached();
        self.position_m += way_m;
        self.turn = UnitQuaternion::from_scaled_axis(turn_rad) * self.turn;
        self.turn.renormalize_fast();
        SpringOutput { id: self.id, position_m: self.position_m, force_n: action.felt_force_n() }
    }
}
