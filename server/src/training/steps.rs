//! A step's inputs to a recording and back, with every bit kept. An attempt has no springs, and
//! hides no tissue from its tools.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use palpa_proto::{RecordedStep, recorded_step, shape};
use palpa_sim::{Inputs, Shape, TissueSet, ToolInput, ToolOutput};

use crate::wire;

pub fn describe(inputs: &Inputs, displacements: &[[f32; 3]], tools: &[ToolOutput]) -> RecordedStep {
    let tool = |tool: &ToolInput| recorded_step::Tool {
        id: tool.id,
        shape: wire::shape(tool.shape),
        hand: wire::pose(tool.world_from_hand),
        jaws_shut: tool.jaws_shut,
        lifted: tool.lifted,
    };
    RecordedStep {
        tools: inputs.tools.iter().map(tool).collect(),
        state_crc: state_crc(displacements, tools),
    }
}

pub fn inputs(step: &RecordedStep) -> Inputs {
    let tool = |tool: &recorded_step::Tool| {
        let (solid, hand) = (tool.shape.unwrap_or_default(), tool.hand.unwrap_or_default());
        let (radius_m, length_m, turn) =
            (solid.radius_m, solid.length_m, hand.rotation.unwrap_or_default());
        let rotation =
            UnitQuaternion::new_unchecked(Quaternion::new(turn.w, turn.x, turn.y, turn.z));
        ToolInput {
            id: tool.id,
            shape: match solid.kind() {
                shape::Kind::Capsule => Shape::Capsule { radius_m, length_m },
                shape::Kind::Cylinder => Shape::Cylinder { radius_m, length_m },
                shape::Kind::Sphere | shape::Kind::Unspecified => Shape::Sphere { radius_m },
            },
            world_from_hand: Isometry3::from_parts(
                wire::from_vector(hand.position_m).into(),
                rotation,
            ),
            jaws_shut: tool.jaws_shut,
            lifted: tool.lifted,
            hidden: TissueSet::default(),
        }
    };
    Inputs { tools: step.tools.iter().map(tool).collect(), springs: Vec::new() }
}

/// Protobuf drops the sign of a zero, so none counts here.
pub fn state_crc(displacements: &[[f32; 3]], tools: &[ToolOutput]) -> u32 {
    let moves = displacements.as_flattened().iter();
    let forces = tools.iter().flat_map(|tool| tool.force_n.iter());
    let mut bytes: Vec<u8> = moves.flat_map(|metres| (metres + 0.0).to_le_bytes()).collect();
    bytes.extend(forces.flat_map(|newtons| (newtons + 0.0).to_le_bytes()));
    crc32fast::hash(&bytes)
}
