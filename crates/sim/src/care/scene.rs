//! The tissue and the strands as they lie after a step.

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::Vec3;

use crate::collide::{Chord, Query};
use crate::dynamics::Dynamics;
use crate::rigging::Rig;
use crate::solid::{Rod, Shape, Solid};
use crate::spot::Spot;
use crate::vessels::{Face, Tubes};

pub struct Scene<'a> {
    pub dynamics: &'a Dynamics,
    pub query: Query<'a>,
    pub rig: &'a mut Rig,
}

/// Takes z to a direction.
pub fn facing(direction: &Vec3) -> UnitQuaternion<f64> {
    let flipped = || UnitQuaternion::from_scaled_axis(Vec3::x() * std::f64::consts::PI);
    UnitQuaternion::rotation_between(&Vec3::z(), direction).unwrap_or_else(flipped)
}

impl<'a> Scene<'a> {
    pub fn tubes(&self) -> &'a Tubes {
        &self.dynamics.vessels.tubes
    }

    /// For each segment of the strands.
    pub fn severed(&self) -> &[bool] {
        &self.rig.severed[self.tubes().first_link..]
    }

    /// Whether a strand's node is still there: a scrap that nothing holds is not.
    pub fn has_node(&self, node: usize) -> bool {
        let mut segments = self.tubes().segments.iter().zip(self.severed());
        match self.dynamics.rigging.host(node) {
            Some(host) => !self.dynamics.is_gone(host),
            None => {
                self.tubes().nodes[node].mount == palpa_model::Mount::Pinned
                    || segments.any(|(ends, is_severed)| !is_severed && ends.contains(&node))
            }
        }
    }

    pub fn node_position(&self, node: usize) -> Vec3 {
        self.tubes().nodes[node].rest_m + self.rig.strands.displacements[node]
    }

    pub fn rest_rod(&self, segment: usize) -> Rod {
        let [a, b] = self.tubes().segments[segment].map(|node| &self.tubes().nodes[node]);
        Rod { ends: [a.rest_m, b.rest_m], radius_m: a.radius_m.midpoint(b.radius_m) }
    }

    pub fn rod(&self, segment: usize) -> Rod {
        let ends = self.tubes().segments[segment].map(|node| self.node_position(node));
        Rod { ends, ..self.rest_rod(segment) }
    }

    pub fn segment_tissue(&self, segment: usize) -> u16 {
        self.tubes().tissues[self.tubes().segments[segment][0]]
    }

    /// The segments that are not severed.
    pub fn rods(&self) -> impl Iterator<Item = (usize, Rod)> {
        let whole = self.severed().iter().enumerate().filter(|at| !at.1);
        whole.map(|(segment, _)| (segment, self.rod(segment)))
    }

    /// Whether a node of the mesh is in a piece that is still part of the patient.
    pub fn is_attached(&self, node: u32) -> bool {
        !self.dynamics.is_gone(node) && !self.rig.is_loose(self.dynamics.anatomy(), node)
    }

    pub fn face_position(&mut self, face: &Face) -> Vec3 {
        face.centre_m
            + face.nodes.map(|node| self.query.node_displacement(node)).iter().sum::<Vec3>() / 3.0
    }

    /// The boundary's nearest point, if that is within reach.
    pub fn nearest_tissue(&mut self, point: &Vec3, radius_m: f64, reach_m: f64) -> Option<Spot> {
        let ball = Solid { shape: Shape::Sphere { radius_m }, pose: Isometry3::from(*point) };
        let nearest =
            *self.query.features(&ball, reach_m).first().filter(|at| at.gap <= reach_m)?;
        Spot::under(
            &self.dynamics.ground,
            self.query.site(&nearest.samples, &nearest.weights).nodes(),
        )
    }

    /// Where a straight line runs through the tissue.
    pub fn chords(&mut self, from: &Vec3, to: &Vec3) -> Vec<Chord> {
        let pose = Isometry3::from_parts((*from).into(), facing(&(to - from)));
        self.query.chords(&self.dynamics.ground.topology, &pose, from.metric_distance(to))
    }

    /// The tissue on a chord that is nearest to a distance along it.
    pub fn spot_on(&self, chord: &Chord, along_m: f64) -> Option<Spot> {
        Spot::at(&self.dynamics.ground, &chord.nearest(along_m).point)
    }
}
