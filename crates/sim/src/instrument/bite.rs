//! The tissue along a blade's edge, which that edge carries for one step.

use palpa_mesh::{MaterialPoint, Vec3};

use crate::collide::Query;
use crate::constraint::{Action, Actor, Constraint, Coupling, End, Key, Site, Twist};

#[derive(Clone, Debug)]
pub struct Bite {
    pub id: u64,
    pub points: Vec<MaterialPoint>,
    pub origin_m: Vec3,
    pub hand_m: Vec3,
    /// How far the hand is ahead, in the directions that the tissue resists.
    pub lead_m: Vec3,
    pub cap_n: f64,
}

impl Bite {
    pub fn action(
        &self,
        query: &mut Query,
        last: Option<&Action>,
        mut ties: Vec<Constraint>,
    ) -> Action {
        let (rest, parameters) =
            (&query.anatomy.model.body().mesh.nodes, &query.anatomy.parameters);
        ties.extend((0..).zip(&self.points).map(|(index, &point)| {
            let site = Site::at(point, rest);
            let ends = [End::Tissue(site), End::Actor(query.position_of(&site) - self.origin_m)];
            Constraint::new(Key::at(index), ends, None)
        }));
        let compliance_m_n = parameters.tool_stiffness_n_m().recip();
        let coupling = Coupling {
            origin: self.origin_m,
            lead: Twist { way_m: self.lead_m, ..Twist::default() },
            compliance_m_n,
            turning_compliance_rad_nm: compliance_m_n / parameters.tool_handle_m.powi(2),
            cap_n: self.cap_n,
            ..Coupling::default()
        };
        Action::new(Actor::Blade(self.id), ties, coupling, self.hand_m, last)
    }
}
