//! A step's inputs to a recording and back, with every bit kept. An attempt has no springs, and
//! hides no tissue from its tools.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use palpa_mesh::Vec3;
use palpa_proto::{RecordedStep, recorded_step, shape};
use palpa_sim::{Inputs, Shape, Simulation, TissueSet, ToolInput, ToolOutput};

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
        resumption: None,
    }
}

/// Takes the step again, and says whether it gave the same bits.
pub fn repeat(step: &RecordedStep, simulation: &mut Simulation) -> bool {
    if let Some(resumption) = &step.resumption {
        let shape: Vec<Vec3> =
            resumption.shape_m.chunks_exact(3).map(Vec3::from_column_slice).collect();
        simulation.reset();
        simulation.take_shape(&shape);
    }
    // A step that was undone then is undone now.
    _ = simulation.step(&inputs(step));
    state_crc(simulation.displacements(), simulation.tools()) == step.state_crc
}

fn inputs(step: &RecordedStep) -> Inputs {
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
fn state_crc(displacements: &[[f32; 3]], tools: &[ToolOutput]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let mut bytes = [[0; 4]; 1024];
    for moves in displacements.as_flattened().chunks(bytes.len()) {
        bytes
            .iter_mut()
            .zip(moves)
            .for_each(|(bytes, metres)| *bytes = (metres + 0.0).to_le_bytes());
        hasher.update(bytes[..moves.len()].as_flattened());
    }
    let forces = tools.iter().flat_map(|tool| tool.force_n.iter());
    forces.for_each(|newtons| hasher.update(&(newtons + 0.0).to_le_bytes()));
    hasher.finalize()
}
