//! Carries a world's state over to the model after a cut. New moments, and their rates, are those
//! of the fine nodes as the old cells move them. Old dents are left for new patches to take over.

use std::mem;
use std::sync::Arc;

use palpa_mesh::Vec3;
use palpa_model::{Descent, Lineage};

use crate::body::NodeSet;
use crate::dynamics::Dynamics;
use crate::state::State;
use crate::world::World;

pub fn take_over(world: &mut World, dynamics: Arc<Dynamics>, lineage: &Lineage) {
    let mut next = World::new(dynamics.clone());
    next.effort = world.effort;
    let World { dynamics: earlier, state: mut old, .. } = mem::replace(world, next);
    let (before, after, gravity_m_s2) = (earlier.anatomy(), dynamics.anatomy(), old.gravity_m_s2);
    let carried = |node| before.node_rows.displacement(&before.model, old.body.frames(), node);
    old.patches.follow_cut(after, lineage, carried);
    old.instruments.follow_cut([before, after], lineage);

    let mut nodes = Vec::new();
    for descent in &lineage.moments {
        if let Descent::Fresh(terms) = descent {
            nodes.extend(terms.iter().map(|term| term.0));
        }
    }
    nodes.sort_unstable();
    nodes.dedup();
    let mut set = NodeSet::new(&before.model, &before.node_rows, nodes.iter().copied());
    let (mut moved, step_s) = (vec![Vec3::zeros(); nodes.len()], after.stepping.step_s());
    let motion = old.motion.converted(step_s, |moments| {
        old.body.place(before, moments, &gravity_m_s2);
        set.displace(&before.model, old.body.frames(), &mut moved);
        let part =
            |&(node, weight): &(u32, f64)| moved[nodes.partition_point(|&at| at < node)] * weight;
        let value = |descent: &Descent| match descent {
            Descent::Kept(moment) => moments[*moment],
            Descent::Fresh(terms) => terms.iter().map(part).sum(),
        };
        lineage.moments.iter().map(value).collect()
    });

    // The cells' viscosity needs their strains of one step ago.
    let rates = motion.displacements().iter().zip(motion.velocities());
    let past: Vec<Vec3> = rates.map(|(moved, rate)| moved - rate * step_s).collect();
    old.rig.follow_cut(after, &dynamics.rigging);
    (world.state.rig, world.state.contacts) = (old.rig, old.contacts.after_cut());
    world.state.weigh_loose_pieces(after, &dynamics.rigging);
    let State { body, .. } = &mut world.state;
    body.stop_at(after, &past, &gravity_m_s2);
    body.place(after, motion.displacements(), &gravity_m_s2);
    _ = body.commit(after, motion.displacements());
    let state = &mut world.state;
    (state.motion, state.patches, state.instruments) = (motion, old.patches, old.instruments);
    state.inputs = old.inputs;
    world.take_stock();
}
