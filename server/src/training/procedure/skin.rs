//! The boundary of the model as it is cut now, where a frame has it.

use palpa_mesh::{Body, Vec3};

use crate::training::anatomy::{Carrier, Posed, Site, double, mean};

#[derive(Clone, Copy)]
pub struct Skin<'a> {
    pub posed: Posed<'a>,
    pub body: &'a Body,
}

impl Skin<'_> {
    pub fn faces(&self) -> &[[u32; 3]] {
        &self.body.surface.triangles[..self.body.surface.outer_triangles]
    }

    /// Of each of its vertices.
    pub fn places(&self) -> impl Iterator<Item = Vec3> {
        let surface = &self.body.surface;
        (0..)
            .zip(&surface.rest_positions[..surface.outer_vertices])
            .map(|(vertex, &rest)| double(rest) + self.posed.moved(self.in_frames(vertex)))
    }

    pub fn site(&self, face: [u32; 3]) -> Site {
        let rest = &self.body.surface.rest_positions;
        Site {
            rest_m: mean(face.map(|vertex| double(rest[vertex as usize]))),
            radius_m: 0.0,
            is_buried: false,
            carrier: Carrier::Face(face.map(|vertex| self.in_frames(vertex))),
        }
    }

    /// Frames have the vertices that cuts add after all of the uncut surface's.
    fn in_frames(&self, vertex: u32) -> u32 {
        let uncut = &self.posed.anatomy.body().surface;
        let added = vertex.checked_sub(uncut.outer_vertices as u32);
        added.map_or(vertex, |added| uncut.carriers.len() as u32 + added)
    }
}
