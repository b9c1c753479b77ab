//! A tool's constraints as one plane and a stiffness, for a haptic device.

use palpa_mesh::Vec3;

use crate::body::Anatomy;
use crate::constraint::{Action, Constraint, End};
use crate::io::{ContactModel, ToolOutput};

/// Before a touch: a dent gives way about so many times as much as one node with its neighbours held.
const DENT_GIVE: f64 = 3.0;
/// Tissue that has moved further for its force was moved by something else.
const MOST_RELAXATION: f64 = 30.0;

pub fn contact_model(
    anatomy: &Anatomy,
    action: &Action,
    tool: &ToolOutput,
) -> Option<ContactModel> {
    let (nearest, coupling) = (action.nearest()?, &action.coupling);
    let Some(normal) = tool.force_n.try_normalize(1e-9) else {
        let own = |(node, weight): (u32, f64)| {
            weight * f64::from(anatomy.nodes.compliances_m_n[node as usize])
        };
        let dent_m_n: f64 = nearest.sites().flat_map(|site| site.nodes()).map(own).sum();
        let origin = tool.world_from_tool.translation.vector;
        let (normal, gap_m) = match nearest.touch.zip(nearest.lever()) {
            Some((touch, (lever, _))) => {
                let moved = nearest.position_m - lever - origin;
                (-touch.normal, (touch.clearance_m + touch.normal.dot(&moved)).max(0.0))
            }
            None => (tool.world_from_tool * Vec3::z(), 0.0),
        };
        let stiffness_n_m = (coupling.compliance_m_n + DENT_GIVE * dent_m_n).recip();
        return Some(ContactModel { point_m: origin - normal * gap_m, normal, stiffness_n_m });
    };
    let sudden_m_n =
        normal.dot(&(action.sudden_compliance_m_n * normal)).max(coupling.compliance_m_n);
    // A device keeps a model for many steps, in which the tissue gives as far as it has so far.
    let work = |at: &Constraint| match &at.ends[0] {
        End::Tissue(site) => at.force_n.dot(&(at.position_m - site.rest)),
        _ => 0.0,
    };
    let work_j: f64 = action.constraints.iter().map(work).sum();
    let settled_m_n = coupling.compliance_m_n + work_j / tool.force_n.norm_squared();
    let stiffness_n_m = settled_m_n.clamp(sudden_m_n, MOST_RELAXATION * sudden_m_n).recip();
    Some(ContactModel {
        point_m: action.hand + tool.force_n / stiffness_n_m,
        normal,
        stiffness_n_m,
    })
}
