//! Searches of the surface as it is now: the boundary, or the tissues that a tool's user leaves shown.

use palpa_mesh::{MaterialPoint, Vec3};

use super::bounds::{Sphere, Spheres};
use super::feature::Feature;
use super::hierarchy::{Branch, Hierarchy, Leaf, MAX_LEAF_VERTICES};
use crate::body::{Anatomy, Frame};
use crate::constraint::{MeshPoint, Site, Sole};
use crate::io::TissueSet;
use crate::patch::Patches;

/// What searches keep between steps.
#[derive(Debug, Default)]
pub struct Collider {
    spheres: Spheres,
    /// For each node, its displacement and the step that it was found in.
    known: Vec<([f32; 3], u32)>,
    step: u32,
    pub(super) features: Vec<Feature>,
    vertices: Vec<u32>,
}

pub struct Query<'a> {
    pub anatomy: &'a Anatomy,
    pub hierarchy: &'a Hierarchy,
    pub(super) collider: &'a mut Collider,
    pub frames: &'a [Frame],
    patches: &'a Patches,
    /// None if the boundary is what there is to touch.
    hidden: Option<TissueSet>,
}

impl Collider {
    pub fn query<'a>(
        &'a mut self,
        (anatomy, hierarchy): (&'a Anatomy, &'a Hierarchy),
        frames: &'a [Frame],
        patches: &'a Patches,
    ) -> Query<'a> {
        self.spheres.follow(anatomy, frames, patches);
        self.step = self.step.wrapping_add(1);
        if self.step <= 1 {
            (self.known, self.step) = (vec![([0.0; 3], 0); anatomy.pieces.len()], 1);
        }
        for (node, moved) in patches.nodes() {
            self.known[node as usize] = (moved.cast().into(), self.step);
        }
        Query { anatomy, hierarchy, collider: self, frames, patches, hidden: None }
    }
}

impl<'a> Query<'a> {
    pub fn hide(&mut self, hidden: TissueSet) {
        self.hidden = Some(hidden).filter(|hidden| self.hierarchy.is_opened_by(hidden));
    }

    pub fn is_of_boundary(&self) -> bool {
        self.hidden.is_none()
    }

    pub fn node_displacement(&mut self, node: u32) -> Vec3 {
        let (moved, step) = &mut self.collider.known[node as usize];
        if *step != self.collider.step {
            let Anatomy { model, node_rows, .. } = self.anatomy;
            let found = node_rows.displacement(model, self.frames, node);
            (*moved, *step) = (found.cast().into(), self.collider.step);
        }
        moved.map(f64::from).into()
    }

    pub fn position(&mut self, vertex: u32) -> Vec3 {
        let carrier = &self.anatomy.model.body().surface.carriers[vertex as usize];
        let mut position = self.hierarchy.rest_positions[vertex as usize];
        for (&node, weight) in carrier.nodes.iter().zip(carrier.weights).filter(|at| at.1 != 0.0) {
            position += self.node_displacement(node) * f64::from(weight);
        }
        position
    }

    /// Of a leaf's vertices, as `place` would have them.
    pub(super) fn positions(
        &mut self,
        leaf: &Leaf,
        place: impl Fn(Vec3) -> Vec3,
    ) -> [Vec3; MAX_LEAF_VERTICES] {
        let mut positions = [Vec3::zeros(); MAX_LEAF_VERTICES];
        for (position, &vertex) in positions.iter_mut().zip(&leaf.vertices) {
            *position = place(self.position(vertex));
        }
        positions
    }

    pub fn position_at(&mut self, point: &MaterialPoint) -> Vec3 {
        self.position_of(&Site::at(*point, &self.anatomy.model.body().mesh.nodes))
    }

    pub fn position_of(&mut self, site: &Site) -> Vec3 {
        let mut position = site.rest;
        for (point @ MeshPoint([a, b]), weight) in site.terms() {
            let curved = (a != b).then(|| self.patches.displacement(point)).flatten();
            let straight = || (self.node_displacement(a) + self.node_displacement(b)) / 2.0;
            position += curved.unwrap_or_else(straight) * weight;
        }
        position
    }

    /// Of a vertex of the boundary.
    pub fn node(&self, vertex: u32) -> u32 {
        self.anatomy.model.body().surface.carriers[vertex as usize].nodes[0]
    }

    /// Where the middle of an edge of the boundary is, if a patch has made that edge quadratic.
    pub(super) fn middle(&self, [a, b]: [u32; 2]) -> Option<Vec3> {
        let moved = self.patches.displacement(MeshPoint::between(self.node(a), self.node(b)))?;
        let rest = &self.hierarchy.rest_positions;
        Some((rest[a as usize] + rest[b as usize]) / 2.0 + moved)
    }

    /// Calls `visit` for each shown leaf whose sphere, and each sphere above it, is wanted.
    pub(super) fn leaves(
        &mut self,
        is_wanted: &dyn Fn(&Sphere) -> bool,
        visit: &mut dyn FnMut(&mut Self, &'a Leaf, &Sphere),
    ) {
        let hierarchy = self.hierarchy;
        let Some(hidden) = self.hidden else {
            return self.descend(hierarchy.outer_root, is_wanted, visit);
        };
        for (_, root) in hierarchy.inner_roots.iter().filter(|at| !hidden.contains(at.0)) {
            self.descend(*root, is_wanted, visit);
        }
    }

    fn descend(
        &mut self,
        branch: usize,
        is_wanted: &dyn Fn(&Sphere) -> bool,
        visit: &mut dyn FnMut(&mut Self, &'a Leaf, &Sphere),
    ) {
        let sphere = self.collider.spheres.around(branch, &self.hierarchy.extents);
        match &self.hierarchy.branches[branch] {
            _ if !is_wanted(&sphere) => {}
            Branch::Leaf(leaf) => visit(self, leaf, &sphere),
            Branch::Fork(children) => {
                children.iter().for_each(|&child| self.descend(child, is_wanted, visit));
            }
        }
    }

    /// A lower bound of `distance` over the surface. It must grow by at most a metre per metre.
    pub(super) fn least(&mut self, distance: impl Fn(&Vec3) -> f64) -> f64 {
        let least = std::cell::Cell::new(f64::INFINITY);
        let bound = |sphere: &Sphere| distance(&sphere.centre) - sphere.radius;
        self.leaves(&|sphere| bound(sphere) < least.get(), &mut |_, _, at| least.set(bound(at)));
        least.get()
    }

    /// The vertices that may come within `margin` of where `distance` is zero, in rising order.
    pub fn vertices_near(&mut self, distance: impl Fn(&Vec3) -> f64, margin: f64) -> &[u32] {
        let reach = |sphere: &Sphere| margin + 1.5 * sphere.travel;
        self.collider.vertices.clear();
        self.leaves(
            &|sphere| distance(&sphere.centre) - sphere.radius <= reach(sphere),
            &mut |query, leaf, sphere| {
                for &vertex in &leaf.vertices {
                    if distance(&query.position(vertex)) <= reach(sphere) {
                        query.collider.vertices.push(vertex);
                    }
                }
            },
        );
        self.collider.vertices.sort_unstable();
        self.collider.vertices.dedup();
        &self.collider.vertices
    }

    /// The nodes of the boundary near a plane, in rising order, each with its place and its sole.
    pub fn soles_near(
        &mut self,
        height: impl Fn(&Vec3) -> f64,
        margin: f64,
    ) -> impl Iterator<Item = (u32, Vec3, Sole)> {
        self.hidden = None;
        self.vertices_near(height, margin);
        let mut vertices = std::mem::take(&mut self.collider.vertices);
        vertices.sort_unstable_by_key(|&vertex| self.node(vertex));
        self.collider.vertices = vertices;
        (0..self.collider.vertices.len()).map(|index| {
            let vertex = self.collider.vertices[index];
            (self.node(vertex), self.position(vertex), self.hierarchy.soles[vertex as usize])
        })
    }

    /// Whether a ray from the point leaves the tissue more often than it enters.
    pub fn encloses(&mut self, point: &Vec3) -> bool {
        // Askew, so that it meets no edge of a regular mesh.
        let (ray, mut exits) = (Vec3::new(0.437_182_9, 0.583_712_3, 0.684_213_7).normalize(), 0.0);
        let is_on_ray = |sphere: &Sphere| {
            let apart = sphere.centre - point;
            (apart - ray * apart.dot(&ray).max(0.0)).norm() <= sphere.radius
        };
        self.leaves(&is_on_ray, &mut |query, leaf, _| {
            let positions = query.positions(leaf, |position| position - point);
            for triangle in &leaf.triangles {
                let [a, b, c] = triangle.map(|corner| positions[usize::from(corner)]);
                let sides = [a.cross(&b), b.cross(&c), c.cross(&a)].map(|edge| edge.dot(&ray));
                let volume = a.cross(&b).dot(&c);
                if sides.iter().all(|side| side * volume > 0.0) {
                    exits += volume.signum();
                }
            }
        });
        exits > 0.5
    }
}
