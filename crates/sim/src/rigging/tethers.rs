//! The pull of springy anchors, ligaments and adhesions.

use palpa_mesh::Vec3;
use palpa_model::{HoldKind, Tether};

use crate::body::{Anatomy, Frame, Loads, MovedNodes};
use crate::collide::Query;
use crate::solid::Rod;

/// An edge severs a tether within this share of the width of the tissue that it stands for.
const REACH_WIDTHS: f64 = 0.6;

/// A tether, in series with the layers of tissue at its ends.
#[derive(Clone, Copy, Debug)]
pub struct Fibre {
    pub kind: HoldKind,
    pub tether: Tether,
    /// It pulls with `k s (1 + (s / D)^2)` at the stretch `s`, for this stiffness `k` and this length `D`.
    stiffness_n_m: f64,
    doubling_m: f64,
}

impl Fibre {
    /// `young_pa` gives the modulus at a node.
    pub fn new(
        anatomy: &Anatomy,
        (kind, tether): (HoldKind, &Tether),
        young_pa: impl Fn(u32) -> f64,
    ) -> Self {
        let ends = [young_pa(tether.node), tether.far_node.map_or(f64::INFINITY, young_pa)];
        let give_m_n =
            tether.stiffness_n_m.recip() + (tether.area_m2 * anatomy.layer_pa_m(ends)).recip();
        let doubling_m = match kind {
            HoldKind::Adhesion => {
                anatomy.parameters.adhesion_doubling_elements * anatomy.element_size_m
            }
            _ => f64::INFINITY,
        };
        Self { kind, tether: *tether, stiffness_n_m: give_m_n.recip(), doubling_m }
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> + use<> {
        self.tether.far_node.into_iter().chain([self.tether.node])
    }

    /// The tissue that it stands for, as that is now.
    pub fn rod(&self, query: &mut Query) -> Rod {
        let Tether { node, far_node, point_m, area_m2, .. } = self.tether;
        let rest = &query.anatomy.model.body().mesh.nodes;
        let mut position = |node: u32| rest[node as usize] + query.node_displacement(node);
        let ends = [position(node), far_node.map_or(point_m, position)];
        Rod { ends, radius_m: REACH_WIDTHS * area_m2.sqrt() }
    }
}

#[derive(Debug, Default)]
pub struct Tethers {
    nodes: MovedNodes,
    /// For each fibre, the places of its ends among those, and its tension.
    places: Vec<(usize, Option<usize>)>,
    pub tensions_n: Vec<f64>,
}

impl Tethers {
    pub fn new(anatomy: &Anatomy, fibres: &[Fibre]) -> Self {
        let mut nodes = MovedNodes::default();
        nodes.choose(anatomy, fibres.iter().flat_map(Fibre::nodes));
        let place = |node: u32| nodes.place_of(node);
        let places = fibres.iter().map(|at| (place(at.tether.node), at.tether.far_node.map(place)));
        Self { places: places.collect(), tensions_n: vec![0.0; fibres.len()], nodes }
    }

    pub fn begin_step(&mut self, anatomy: &Anatomy, frames: &[Frame]) {
        self.nodes.begin_step(anatomy, frames);
    }

    /// Finds each tension where `frames` put the ends, and returns their work in the step.
    pub fn respond(
        &mut self,
        anatomy: &Anatomy,
        frames: &[Frame],
        (fibres, severed): (&[Fibre], &[bool]),
    ) -> f64 {
        let (nodes, rest) = (&mut self.nodes, &anatomy.model.body().mesh.nodes);
        nodes.follow(anatomy, frames);
        self.tensions_n.fill(0.0);
        for (index, Fibre { tether, stiffness_n_m, doubling_m, .. }) in
            fibres.iter().enumerate().filter(|at| !severed[at.0])
        {
            let (near, far) = self.places[index];
            let position =
                |(node, place): (u32, usize)| rest[node as usize] + nodes.displacements[place];
            let span: Vec3 = tether.far_node.zip(far).map_or(tether.point_m, position)
                - position((tether.node, near));
            let stretch_m = span.norm() - tether.length_m;
            if stretch_m > 0.0 {
                self.tensions_n[index] =
                    stiffness_n_m * stretch_m * (1.0 + (stretch_m / doubling_m).powi(2));
                let pull_n = span.normalize() * self.tensions_n[index];
                nodes.forces[near] += pull_n;
                far.into_iter().for_each(|far| nodes.forces[far] -= pull_n);
            }
        }
        nodes.work_j()
    }

    pub fn add_loads(&mut self, anatomy: &Anatomy, frames: &[Frame], loads: &mut Loads) {
        self.nodes.add_loads(anatomy, frames, loads);
    }
}
