//! A step's inputs to a recording and back, with every bit kept. An attempt has no springs, and
//! hides no tissue from its tools.

use std::sync::Arc;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use palpa_mesh::Vec3;
use palpa_model::Model;
use palpa_proto::{Care, RecordedStep, recorded_step, shape};
use palpa_sim::{
    Dynamics, DynamicsError, Fitting, Handling, Inputs, Operation, Shape, SurfaceView, TissueSet,
    ToolInput, ToolOutput,
};

use crate::wire;

pub fn describe(
    inputs: &Inputs,
    handling: &Handling,
    displacements: &[[f32; 3]],
    tools: &[ToolOutput],
    care: Option<&Care>,
) -> RecordedStep {
    let blade = |id| wire::BLADES.into_iter().find(|pair| handling.blades.contains(&(id, pair.0)));
    let fitting =
        |id| handling.fittings.iter().find(|own| own.0 == id).map(|own| own.1).unwrap_or_default();
    let takeover = wire::TAKEOVERS.into_iter().find(|pair| pair.0 == handling.takeover);
    let tool = |tool: &ToolInput| recorded_step::Tool {
        id: tool.id,
        shape: wire::shape(tool.shape),
        hand: wire::pose(tool.world_from_hand),
        jaws_shut: tool.jaws_shut,
        lifted: tool.lifted,
        blade: blade(tool.id).map_or(0, |pair| pair.1.into()),
        port_m: fitting(tool.id).port_m.and_then(wire::vector),
        opening: fitting(tool.id).opening,
        dissects: fitting(tool.id).dissects,
        instrument: wire::instrument(fitting(tool.id).effector).into(),
        active: fitting(tool.id).is_active,
    };
    RecordedStep {
        tools: inputs.tools.iter().map(tool).collect(),
        state_crc: state_crc(displacements, tools),
        care_crc: Some(care_crc(care)),
        resumption: None,
        takes_out: handling.takes_out,
        undoes_cut: handling.undoes,
        takeover: takeover.map_or(0, |pair| pair.1.into()),
    }
}

/// Takes recorded steps again.
pub struct Player {
    pub operation: Operation,
    surface: SurfaceView,
}

impl Player {
    pub fn new(model: Arc<Model>, rate_hz: f64) -> Result<Self, DynamicsError> {
        let dynamics = Arc::new(Dynamics::new(model.clone(), rate_hz)?);
        let surface = SurfaceView::new(dynamics.clone());
        Ok(Self { operation: Operation::new(dynamics, palpa_coarsen::cuttable(model)), surface })
    }

    /// Says whether the step gave the same bits.
    pub fn repeat(&mut self, step: &RecordedStep) -> bool {
        if let Some(resumption) = &step.resumption {
            let shape: Vec<Vec3> =
                resumption.shape_m.chunks_exact(3).map(Vec3::from_column_slice).collect();
            let is_taken = self.operation.resume(&shape, &resumption.cuts);
            self.surface = SurfaceView::new(self.operation.world().dynamics().clone());
            self.draw(is_taken);
        }
        let mut handling = Handling::default();
        let takeover = wire::TAKEOVERS.into_iter().find(|pair| pair.1 == step.takeover());
        handling.takeover = takeover.map(|pair| pair.0).unwrap_or_default();
        (handling.takes_out, handling.undoes) = (step.takes_out, step.undoes_cut);
        for tool in &step.tools {
            let blade = wire::BLADES.into_iter().find(|pair| pair.1 == tool.blade());
            handling.blades.extend(blade.map(|pair| (tool.id, pair.0)));
            let mut fitting = Fitting::default();
            fitting.port_m = tool.port_m.map(|at| wire::from_vector(Some(at)));
            (fitting.opening, fitting.dissects) = (tool.opening, tool.dissects);
            (fitting.effector, fitting.is_active) =
                (wire::effector(tool.instrument()), tool.active);
            handling.fittings.extend((fitting != Fitting::default()).then_some((tool.id, fitting)));
        }
        // A step that was undone then is undone now.
        _ = self.operation.step(&inputs(step), &handling, &mut |_| ());
        self.draw(self.operation.world().report().has_moved);
        state_crc(self.surface.displacements(), self.operation.world().tools()) == step.state_crc
            && step
                .care_crc
                .is_none_or(|crc| crc == care_crc(wire::care(self.operation.care()).as_ref()))
    }

    fn draw(&mut self, has_moved: bool) {
        let world = self.operation.world();
        self.surface.follow(world.dynamics(), &world.posture(), has_moved);
    }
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

fn care_crc(care: Option<&Care>) -> u32 {
    let numbers = care.iter().flat_map(|care| {
        let [clips, burns] = [care.clips.len(), care.burns.len()].map(|count| count as f64);
        [care.blood_lost_ml, care.bile_lost_ml, care.pooled_ml, clips, burns]
    });
    crc32fast::hash(&numbers.flat_map(f64::to_le_bytes).collect::<Vec<_>>())
}
