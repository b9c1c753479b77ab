//! The floor: a touch under each outer node that is near it.
//!
//! A floor bears on a wide area, which the coarse model carries well, so it needs no patch. Each
//! touch has the compliance of the tissue just above it instead, and so answers on its own.

use palpa_mesh::{Floor, MaterialPoint, Vec3};

use super::{Constraint, End, Key, Site, Touch, bearing_force_n, inherit_forces};
use crate::body::{Anatomy, Frame, Loads, NodeSet};

/// An outer vertex's part of the boundary.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sole {
    pub area_m2: f64,
    pub young_pa: f64,
}

impl Sole {
    pub fn add(&mut self, area_m2: f64, young_pa: f64) {
        self.area_m2 += area_m2;
        self.young_pa += (young_pa - self.young_pa) * area_m2 / self.area_m2.max(f64::MIN_POSITIVE);
    }
}

#[derive(Debug, Default)]
pub struct Footing {
    touches: Vec<Constraint>,
    /// For each: as it first meets the floor, and at most. The first is less under a thin slice.
    stiffnesses_n_m: Vec<[f64; 2]>,
    nodes: NodeSet,
    /// The nodes' displacements, and then their forces.
    vectors: Vec<Vec3>,
}

impl Footing {
    /// Takes the nodes that may touch in this step, in rising order, each with where it is.
    pub fn follow(
        &mut self,
        anatomy: &Anatomy,
        (floor, last): (Floor, &Self),
        near: impl Iterator<Item = (u32, Vec3, Sole)>,
    ) {
        let (body, parameters) = (anatomy.model.body(), &anatomy.parameters);
        let most_pa_m = anatomy.firmest_layer_pa_m();
        let layer_m = parameters.floor_layer_cells * anatomy.cell_size_m;
        self.touches.clear();
        self.stiffnesses_n_m.clear();
        for (node, position, Sole { area_m2, young_pa }) in near {
            let site = Site::at(MaterialPoint::at_node(node), &body.mesh.nodes);
            // What starts below the floor is not thrown out of it.
            let height_m = floor.height_m.min(floor.normal.dot(&site.rest));
            let clearance_m = floor.normal.dot(&position) - height_m;
            let touch = Touch { normal: floor.normal, clearance_m, sunk_m: None };
            let ends = [End::Tissue(site), End::World(position)];
            self.touches.push(Constraint::new(Key::at(node), ends, Some(touch)));
            let full_pa_m = (young_pa / layer_m).min(most_pa_m);
            let first_pa_m = match anatomy.pieces[node as usize].is_cut {
                true => full_pa_m.min(anatomy.firmest_under_pa_m(node)),
                false => full_pa_m,
            };
            self.stiffnesses_n_m.push([area_m2 * first_pa_m, area_m2 * full_pa_m]);
        }
        inherit_forces(&mut self.touches, &last.touches);
        let nodes = self.touches.iter().map(|touch| touch.key.points[0][0]);
        self.nodes.reset(&anatomy.model, &anatomy.node_rows, nodes);
        self.vectors.resize(self.touches.len(), Vec3::zeros());
    }

    pub fn is_empty(&self) -> bool {
        self.touches.is_empty()
    }

    /// Finds each touch's force where `frames` put its node, and returns their work in the step.
    pub fn respond(&mut self, anatomy: &Anatomy, frames: &[Frame]) -> f64 {
        self.nodes.displace(&anatomy.model, frames, &mut self.vectors);
        let doubling_m = anatomy.parameters.contact_doubling_elements * anatomy.element_size_m;
        let mut work_j = 0.0;
        let parts = self.vectors.iter_mut().zip(&self.stiffnesses_n_m);
        for (constraint, (vector, &[first_n_m, full_n_m])) in self.touches.iter_mut().zip(parts) {
            let ([End::Tissue(site), End::World(start)], Some(touch)) =
                (&constraint.ends, constraint.touch)
            else {
                continue;
            };
            let (travel, normal) = (site.rest + *vector - start, touch.normal);
            let depth_m = (-touch.clearance_m - normal.dot(&travel)).max(0.0);
            let push_n = depth_m * full_n_m.min(first_n_m * (1.0 + (depth_m / doubling_m).powi(2)));
            let (last, friction) = (&constraint.last_force_n, anatomy.parameters.floor_friction);
            constraint.force_n =
                bearing_force_n((&normal, push_n), (last, &travel), first_n_m, friction);
            *vector = constraint.force_n;
            work_j += constraint.force_n.dot(&travel);
        }
        work_j
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        self.nodes.load(&anatomy.model, Some(frames), &self.vectors, loads);
    }
}
