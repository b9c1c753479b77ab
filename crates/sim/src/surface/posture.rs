use palpa_mesh::{Floor, MaterialPoint, Vec3};

use crate::body::{Anatomy, Frame, NodeSet};
use crate::reuse::reusing_clone;

/// The little that decides where all nodes are.
#[derive(Debug, Default)]
pub struct Posture {
    pub(crate) frames: Vec<Frame>,
    /// The nodes inside patches, with their displacements.
    pub(crate) dents: Vec<(u32, Vec3)>,
    /// The displacements of any enrichments' nodes.
    pub(crate) details: Vec<Vec3>,
    pub(crate) floor: Option<Floor>,
    /// How far a drawing of it may lag.
    pub(crate) slack_m: f32,
}
reusing_clone!(Posture { frames, dents, details, floor, slack_m });

impl Posture {
    pub(crate) fn position(&self, anatomy: &Anatomy, point: &MaterialPoint) -> Vec3 {
        let part = |(node, weight): (u32, f32)| {
            let dented = self.dents.iter().rfind(|dent| dent.0 == node).map(|dent| dent.1);
            let moved = dented.unwrap_or_else(|| {
                anatomy.node_rows.displacement(&anatomy.model, &self.frames, node)
            });
            moved * f64::from(weight)
        };
        let moved: Vec3 = point.nodes.into_iter().zip(point.weights).map(part).sum();
        point.interpolate(&anatomy.model.body().mesh.nodes) + moved
    }

    /// Of every fine node, all of which `nodes` holds.
    pub(crate) fn displacements(&self, anatomy: &Anatomy, nodes: &mut NodeSet) -> Vec<Vec3> {
        let rest_positions = &anatomy.model.body().mesh.nodes;
        let mut displacements = vec![Vec3::zeros(); rest_positions.len()];
        nodes.displace(&anatomy.model, &self.frames, &mut displacements);
        self.dents.iter().for_each(|&(node, moved)| displacements[node as usize] = moved);
        if let Some(floor) = self.floor {
            for (moved, rest) in displacements.iter_mut().zip(rest_positions) {
                let lowest = (floor.height_m - floor.normal.dot(rest)).min(0.0);
                *moved += floor.normal * (lowest - floor.normal.dot(moved)).max(0.0);
            }
        }
        displacements
    }
}
