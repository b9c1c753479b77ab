//! Anatomy as one frame has it.

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use palpa_mesh::Vec3;
use palpa_proto::{Frame, Pose};

use super::part::{Carrier, Part, Site};
use super::{Anatomy, End, Mover, double, mean};

/// Of a strand's moves in a frame.
const STRAND_STEP_M: f64 = 5e-5;

#[derive(Clone, Copy)]
pub struct Posed<'a> {
    pub anatomy: &'a Anatomy,
    pub frame: &'a Frame,
    /// Of the whole surface, with the uncut one's vertices first.
    pub displacements: &'a [[f32; 3]],
}

impl Posed<'_> {
    pub fn place(&self, site: &Site) -> Vec3 {
        site.rest_m + self.displacement(site)
    }

    pub fn displacement(&self, site: &Site) -> Vec3 {
        match site.carrier {
            Carrier::Face(face) => mean(face.map(|vertex| self.moved(vertex))),
            Carrier::Link(link) => mean(self.anatomy.links[link as usize].map(|end| self.at(&end))),
        }
    }

    pub fn centre(&self, sites: &[Site]) -> Vec3 {
        mean(sites.iter().map(|site| self.place(site)))
    }

    /// From a point to a site's skin. All of a link's length counts.
    pub fn gap(&self, site: &Site, point: Vec3) -> f64 {
        let Carrier::Link(link) = site.carrier else {
            return self.place(site).metric_distance(&point);
        };
        let [from, to] = self.anatomy.links[link as usize].map(|end| end.rest_m + self.at(&end));
        let along = (point - from).dot(&(to - from)) / (to - from).norm_squared().max(1e-18);
        from.lerp(&to, along.clamp(0.0, 1.0)).metric_distance(&point) - site.radius_m
    }

    /// The cosine of the angle from a face's normal to a point. A link faces all ways.
    pub fn facing(&self, site: &Site, point: Vec3) -> f64 {
        let Carrier::Face(face) = site.carrier else { return 1.0 };
        let rest = &self.anatomy.body().surface.rest_positions;
        let [a, b, c] = face.map(|vertex| double(rest[vertex as usize]) + self.moved(vertex));
        (b - a).cross(&(c - a)).normalize().dot(&(point - mean([a, b, c])).normalize())
    }

    pub fn is_severed(&self, link: u32) -> bool {
        has_bit(&self.frame.severed_links, link as usize)
    }

    /// Where a part's links are that still hold.
    pub fn intact(&self, part: &Part) -> Vec<Vec3> {
        let links = part.links().filter(|&link| !self.is_severed(link));
        links.map(|link| self.place(&self.anatomy.link_site(link))).collect()
    }

    pub fn moved(&self, vertex: u32) -> Vec3 {
        self.displacements.get(vertex as usize).copied().map_or(Vec3::zeros(), double)
    }

    fn at(&self, end: &End) -> Vec3 {
        match end.mover {
            Mover::Nothing => Vec3::zeros(),
            Mover::Vertex(vertex) => self.moved(vertex),
            Mover::StrandNode(node) => {
                let steps = self.frame.strand_moves.as_chunks().0.get(node as usize);
                Vec3::from(steps.unwrap_or(&[0; 3]).map(f64::from)) * STRAND_STEP_M
            }
        }
    }
}

pub fn pose_of(pose: Option<Pose>) -> Isometry3<f64> {
    let Pose { position_m, rotation } = pose.unwrap_or_default();
    let turn =
        rotation.map(|at| UnitQuaternion::new_normalize(Quaternion::new(at.w, at.x, at.y, at.z)));
    Isometry3::from_parts(crate::wire::from_vector(position_m).into(), turn.unwrap_or_default())
}

/// The turn whose z runs along a direction, and whose y is as near to another as it can be.
pub fn facing(z_along: Vec3, y_toward: Vec3) -> UnitQuaternion<f64> {
    let is_along = z_along.cross(&y_toward).norm() <= 1e-6 * z_along.norm() * y_toward.norm();
    let y_toward = if is_along { Vec3::ith(z_along.iamin(), 1.0) } else { y_toward };
    UnitQuaternion::face_towards(&z_along, &y_toward)
}

/// The lowest comes first.
pub fn has_bit(bits: &[u8], number: usize) -> bool {
    bits.get(number / 8).is_some_and(|byte| byte >> (number % 8) & 1 == 1)
}
