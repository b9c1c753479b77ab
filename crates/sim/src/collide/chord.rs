//! Where a straight edge runs through the tissue, as that is now.
//!
//! The edge's line is followed from each triangle that it enters by, tet after tet. Seen along the
//! line, a face that it passes through winds round the origin, and exactly one other face of the
//! tet then does. That holds in a tet that is flat or inside out too.

use nalgebra::Isometry3;
use palpa_mesh::{Mat3, MaterialPoint, Vec3};

use super::query::Query;
use crate::patch::Topology;

const MAX_TETS: usize = 20_000;

/// Where the line passes through a face.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    /// From the edge's origin.
    pub along_m: f64,
    pub point: MaterialPoint,
    pub rest: Vec3,
    /// Roughly how the tissue there has turned.
    pub rotation: Mat3,
}

/// One passage through the tissue, with at most one crossing past each end of the edge.
#[derive(Clone, Debug)]
pub struct Chord {
    crossings: Vec<Crossing>,
    axis: Vec3,
    /// The part of the edge that it covers.
    pub span_m: [f64; 2],
}

impl Chord {
    /// Those on the edge itself.
    pub fn crossings(&self) -> impl Iterator<Item = &Crossing> {
        self.crossings.iter().filter(|at| (self.span_m[0]..=self.span_m[1]).contains(&at.along_m))
    }

    /// Where it passes through the boundary, at rest. `length_m` is the edge's.
    pub fn ends_on_boundary(&self, length_m: f64) -> impl Iterator<Item = Vec3> {
        let ends =
            self.span_m.into_iter().filter(move |&along_m| 0.0 < along_m && along_m < length_m);
        ends.map(|along_m| self.rest_at(along_m))
    }

    pub fn nearest(&self, along_m: f64) -> &Crossing {
        let apart = |at: &Crossing| (at.along_m - along_m).abs();
        self.crossings
            .iter()
            .min_by(|a, b| apart(a).total_cmp(&apart(b)))
            .unwrap_or(&self.crossings[0])
    }

    /// Where a point of the line rests. Past the chord's ends, the tissue is taken to go on rigidly.
    pub fn rest_at(&self, along_m: f64) -> Vec3 {
        let spans = |pair: &&[Crossing]| pair[0].along_m <= along_m && along_m < pair[1].along_m;
        if let Some([from, to]) = self.crossings.windows(2).find(spans) {
            return from
                .rest
                .lerp(&to.rest, (along_m - from.along_m) / (to.along_m - from.along_m));
        }
        let end = self.nearest(along_m);
        end.rest + end.rotation.tr_mul(&self.axis) * (along_m - end.along_m)
    }
}

/// Negative if the turn from `a` to `b` about the line is clockwise.
fn side(a: &Vec3, b: &Vec3) -> f64 {
    a.x * b.y - a.y * b.x
}

impl Query<'_> {
    /// Of the edge that runs from the origin of `pose` along its z.
    pub fn chords(
        &mut self,
        topology: &Topology,
        pose: &Isometry3<f64>,
        length_m: f64,
    ) -> Vec<Chord> {
        let back = pose.rotation.inverse().to_rotation_matrix();
        // A little askew, so that the line meets no edge of a regular mesh.
        let local = |point: Vec3| {
            let local = back * (point - pose.translation.vector);
            local + Vec3::new(6.1e-8 + 3.7e-6 * local.z, 2.3e-8 - 1.9e-6 * local.z, 0.0)
        };
        let mut entries = Vec::new();
        self.leaves(
            &|sphere| {
                let centre = local(sphere.centre);
                centre.xy().norm() <= sphere.radius && centre.z - sphere.radius <= length_m
            },
            &mut |query, leaf, _| {
                let positions = query.positions(leaf, local);
                for places in leaf.triangles.iter().map(|triangle| triangle.map(usize::from)) {
                    let [a, b, c] = places.map(|place| positions[place]);
                    if side(&a, &b) < 0.0 && side(&b, &c) < 0.0 && side(&c, &a) < 0.0 {
                        entries.push(
                            places
                                .map(|place| (query.node(leaf.vertices[place]), positions[place])),
                        );
                    }
                }
            },
        );
        let axis = pose.rotation * Vec3::z();
        let chord = |face| {
            let mut crossings = self.walk(topology, face, &local, length_m);
            let first = crossings.iter().position(|at| at.along_m > 0.0)?;
            crossings.drain(..first.saturating_sub(1));
            let span_m = [crossings[0].along_m.max(0.0), crossings.last()?.along_m.min(length_m)];
            (span_m[0] < span_m[1]).then_some(Chord { crossings, axis, span_m })
        };
        let mut chords: Vec<Chord> = entries.into_iter().filter_map(chord).collect();
        chords.sort_by(|a, b| a.span_m[0].total_cmp(&b.span_m[0]));
        chords
    }

    /// From a face of the boundary, until the line leaves the tissue or has passed `length_m`.
    fn walk(
        &mut self,
        topology: &Topology,
        mut face: [(u32, Vec3); 3],
        local: &dyn Fn(Vec3) -> Vec3,
        length_m: f64,
    ) -> Vec<Crossing> {
        let mesh = &self.anatomy.model.body().mesh;
        let (mut crossings, mut last_tet) = (vec![self.crossing(&face)], u32::MAX);
        while crossings.len() < MAX_TETS && crossings[crossings.len() - 1].along_m <= length_m {
            let has_face =
                |tet: u32| face.iter().all(|(node, _)| mesh.tets[tet as usize].contains(node));
            let Some(&tet) =
                topology.tets(face[0].0).iter().find(|&&tet| tet != last_tet && has_face(tet))
            else {
                break;
            };
            let is_apex = |node: &u32| face.iter().all(|(own, _)| own != node);
            let Some(apex) = mesh.tets[tet as usize].into_iter().find(is_apex) else { break };
            let position = local(mesh.nodes[apex as usize] + self.node_displacement(apex));
            let is_left = |corner: usize| side(&position, &face[corner % 3].1) < 0.0;
            let Some(lost) = (0..3).find(|&at| is_left(at + 1) && !is_left(at + 2)) else { break };
            (face[lost], last_tet) = ((apex, position), tet);
            crossings.push(self.crossing(&face));
        }
        crossings
    }

    fn crossing(&self, face: &[(u32, Vec3); 3]) -> Crossing {
        let areas =
            Vec3::from_fn(|at, _| side(&face[(at + 1) % 3].1, &face[(at + 2) % 3].1).min(-1e-30));
        let (weights, [a, b, c]) = (areas / areas.sum(), face.map(|(node, _)| node));
        let point = MaterialPoint { nodes: [a, b, c, c], weights: weights.cast().push(0.0).into() };
        let cell = [a, b, c].into_iter().find_map(|node| self.anatomy.node_rows.of(node).first());
        Crossing {
            along_m: (0..3).map(|at| weights[at] * face[at].1.z).sum(),
            rest: point.interpolate(&self.anatomy.model.body().mesh.nodes),
            rotation: cell
                .map_or(Mat3::identity(), |&(cell, _)| self.frames[cell as usize].rotation),
            point,
        }
    }
}
