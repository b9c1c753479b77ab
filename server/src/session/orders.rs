//! What clients ask of one tick, and how its outcome is told back to them.

use std::collections::BTreeMap;

use palpa_proto::{Blade, ContactModel, Cuts, Frame, Instrument, Jaws, SpringState, ToolState};
use palpa_sim::{CutReport, Fitting, Handling, Inputs, Operation};

use crate::wire;

#[derive(Debug, Default)]
pub struct Orders {
    pub inputs: Inputs,
    pub handling: Handling,
    /// By the id that a tool or a spring has in `inputs`. One that is missing has no owner.
    pub labels: BTreeMap<u64, Label>,
    pub applied_sequences: BTreeMap<u32, u32>,
    pub paused: bool,
    pub reset: bool,
    /// Those that a reset leaves the tissue with, as a checkpoint keeps them.
    pub first_cuts: Vec<u8>,
}

/// How clients know a tool or a spring.
#[derive(Clone, Copy, Debug, Default)]
pub struct Label {
    pub client_id: u32,
    pub own_id: u32,
    pub jaws: Jaws,
    pub blade: Blade,
    pub is_cutting: bool,
    pub instrument: Instrument,
    pub fitting: Fitting,
}

impl Orders {
    /// A frame with all but its epoch, its tick and its vertices.
    pub(super) fn describe(&self, operation: &Operation) -> Frame {
        let (world, CutReport { strokes, loose_pieces, crumbs, .. }) =
            (operation.world(), operation.report());
        let label = |id| self.labels.get(&id).copied().unwrap_or_default();
        // During a pause, the world still lists what its owner has since removed.
        let tools = world.tools().iter().filter_map(|tool| {
            let input = self.inputs.tools.iter().find(|input| input.id == tool.id)?;
            let Label { client_id, own_id, jaws, blade, is_cutting, instrument, fitting } =
                label(tool.id);
            Some(ToolState {
                client_id,
                tool_id: own_id,
                shape: wire::shape(input.shape),
                pose: wire::pose(tool.world_from_tool),
                force_n: wire::vector(tool.force_n),
                jaws: jaws.into(),
                holding: tool.holding,
                lifted: input.lifted,
                blade: blade.into(),
                cutting: is_cutting,
                port_m: fitting.port_m.and_then(wire::vector),
                opening: fitting.opening,
                instrument: instrument.into(),
                active: fitting.is_active,
                contact: tool.contact.map(|contact| ContactModel {
                    point_m: wire::vector(contact.point_m),
                    normal: wire::vector(contact.normal),
                    stiffness_n_m: contact.stiffness_n_m,
                }),
            })
        });
        let springs = world.springs().iter().filter_map(|spring| {
            let input = self.inputs.springs.iter().find(|input| input.id == spring.id)?;
            let Label { client_id, own_id, .. } = label(spring.id);
            Some(SpringState {
                client_id,
                spring_id: own_id,
                position_m: wire::vector(spring.position_m),
                target_m: wire::vector(input.target_m),
                force_n: wire::vector(spring.force_n),
            })
        });
        let (incision, severed) = (operation.fresh_incision(), world.severed_links());
        Frame {
            tools: tools.collect(),
            springs: springs.collect(),
            applied_sequences: self.applied_sequences.clone(),
            paused: self.paused,
            cuts: (strokes > 0 || !incision.is_empty()).then(|| Cuts {
                strokes,
                loose_pieces,
                crumbs,
                tray: world.tray().map(wire::floor),
                fresh_incision_m: incision
                    .as_flattened()
                    .iter()
                    .flatten()
                    .map(|&metres| metres as f32)
                    .collect(),
            }),
            strand_moves: wire::strand_moves(world.strand_displacements()),
            severed_links: wire::bits(if severed.contains(&true) { severed } else { &[] }),
            care: wire::care(operation.care()),
            front: world.front().map(wire::front),
            ..Frame::default()
        }
    }
}
