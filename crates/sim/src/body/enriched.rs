//! Rods, shells and finer tets on the coarse model: it carries their regions, and they push back.
//!
//! Their nodes are unknowns of the step, after the moments.

use std::collections::BTreeMap;

use palpa_algebra::{BlockMatrix, NotPositiveDefinite};
use palpa_enrich::{Fabric, Joined};
use palpa_fem::Stepping;
use palpa_mesh::{Body, Locator, Mat3, Vec3, Weights};
use palpa_model::Model;

use super::frame::Frame;
use super::guess::{Balance, Guess};
use super::node_set::{Loads, NodeRows, NodeSet};

/// What sessions share.
#[derive(Debug)]
pub struct Weave {
    pub fabric: Fabric,
    /// With the enrichments in its tets, as a dent meets them.
    pub smeared: Body,
    stepping: Stepping,
    centroids: Samples,
    nodes: Samples,
    /// Vertices of the surface, each with the node whose detail it shows.
    drawn: Vec<[u32; 2]>,
}

#[derive(Debug)]
pub struct Enriched {
    joined: Joined,
    centroids: Samples,
    /// For each region, the tissue's displacement and then the force on it.
    vectors: Vec<Vec3>,
    gradient: Vec<Vec3>,
}

/// Finds how far the enrichments are from the tissue around them, for drawing.
#[derive(Debug)]
pub struct Relief {
    nodes: Samples,
    tissue: Vec<Vec3>,
}

/// Points of the tissue, as the coarse model moves them.
#[derive(Clone, Debug)]
struct Samples {
    /// The fine nodes that they lie between, in rising order.
    carriers: Vec<u32>,
    set: NodeSet,
    /// Each point's places among those, and its weights.
    points: Vec<([usize; 4], Weights)>,
    /// For each point, a cell that it turns with.
    cells: Vec<Option<usize>>,
    values: Vec<Vec3>,
}

impl Weave {
    /// None if the body has no enrichment.
    pub fn new(
        model: &Model,
        rows: &NodeRows,
        stepping: Stepping,
    ) -> Result<Option<Self>, NotPositiveDefinite> {
        let body = model.body();
        if body.enrichments.is_empty() {
            return Ok(None);
        }
        let (fabric, locator) = (Fabric::bonded(body, stepping)?, Locator::new(&body.mesh));
        let (mut drawn, mut first) = (Vec::new(), 0);
        for enrichment in &body.enrichments {
            drawn.extend(enrichment.drawn.iter().map(|&[vertex, node]| [vertex, first + node]));
            first += enrichment.nodes.len() as u32;
        }
        let [centroids, nodes] = [&fabric.regions.centroids, &fabric.nodes]
            .map(|points| Samples::new(model, rows, &locator, points));
        Ok(Some(Self {
            fabric,
            smeared: body.smeared().into_owned(),
            stepping,
            centroids,
            nodes,
            drawn,
        }))
    }

    /// The moments' matrix, with the enrichments' nodes after them.
    pub fn joined_to(&self, model: &Model, rows: &NodeRows, matrix: &BlockMatrix) -> BlockMatrix {
        let carrier = |(places, weights): &([usize; 4], Weights)| {
            let mut blocks: BTreeMap<u32, Mat3> = BTreeMap::new();
            for (&place, weight) in
                places.iter().zip(weights).filter(|(_, weight)| weight.abs() > 1e-9)
            {
                for &(cell, row) in rows.of(self.centroids.carriers[place]) {
                    let (cell, row) = (&model.cells()[cell as usize], row as usize);
                    for (arm, &moment) in cell.moments.iter().enumerate() {
                        let entry = |i: usize, j: usize| {
                            f32::from(cell.shapes.get(3 * row + i, 3 * arm + j))
                                * cell.shape_units[3 * arm + j]
                        };
                        *blocks.entry(moment).or_default() +=
                            (nalgebra::Matrix3::from_fn(entry) * cell.shares[row]).cast() * *weight;
                    }
                }
            }
            blocks.into_iter().collect()
        };
        let carriers: Vec<_> = self.centroids.points.iter().map(carrier).collect();
        self.fabric.joined_to(matrix, &carriers)
    }

    /// For each node, a cell that it turns with.
    pub fn node_cells(&self) -> impl Iterator<Item = usize> {
        let regions = self.fabric.regions.of_nodes().iter();
        regions.map(|&region| self.centroids.cells[region as usize].unwrap_or(0))
    }
}

impl Enriched {
    pub fn at_rest(weave: &Weave) -> Self {
        Self {
            joined: Joined::at_rest(&weave.fabric),
            centroids: weave.centroids.clone(),
            vectors: Vec::new(),
            gradient: vec![Vec3::zeros(); weave.fabric.nodes.len()],
        }
    }

    /// Adds their forces on the cells, and all forces on their own nodes.
    pub fn add_loads(
        &mut self,
        (model, weave): (&Model, &Weave),
        frames: &[Frame],
        guess: &Guess,
        loads: &mut Loads,
    ) {
        self.stored_j((model, weave), frames, guess.moments);
        self.centroids.load(model, frames, &self.vectors, loads);
        let inertias = inertias(model, weave, guess);
        let own = self.gradient.iter().zip(inertias).map(|(elastic, inertia)| -elastic - inertia);
        loads.forces.extend(own);
    }

    pub fn balance(
        &mut self,
        (model, weave): (&Model, &Weave),
        frames: &[Frame],
        guess: &Guess,
        travel: &[Vec3],
    ) -> Balance {
        let works = inertias(model, weave, guess).zip(&travel[model.moments().len()..]);
        Balance {
            stored_j: self.stored_j((model, weave), frames, guess.moments),
            work_j: works.map(|(inertia, travel)| -inertia.dot(travel)).sum(),
        }
    }

    fn stored_j(
        &mut self,
        (model, weave): (&Model, &Weave),
        frames: &[Frame],
        unknowns: &[Vec3],
    ) -> f64 {
        self.centroids.displace(model, frames, &mut self.vectors);
        self.gradient.fill(Vec3::zeros());
        let moved = &unknowns[model.moments().len()..];
        self.joined.add_gradient(&weave.fabric, moved, &mut self.vectors, &mut self.gradient)
    }
}

/// `m (a - g)` at each node.
fn inertias(model: &Model, weave: &Weave, guess: &Guess) -> impl Iterator<Item = Vec3> {
    let leads = guess.leads[model.moments().len()..].iter().zip(weave.fabric.masses_kg());
    leads.map(|(lead, &mass)| (lead * weave.stepping.inertia() - guess.gravity_m_s2) * mass)
}

impl Relief {
    pub fn new(weave: &Weave) -> Self {
        Self { nodes: weave.nodes.clone(), tissue: Vec::new() }
    }

    /// The displacement of the tissue at each of their nodes.
    pub fn carried(&mut self, model: &Model, frames: &[Frame]) -> &[Vec3] {
        self.nodes.displace(model, frames, &mut self.tissue);
        &self.tissue
    }

    /// For each vertex that shows one of their nodes, which are displaced by `own`.
    pub fn offsets(
        &mut self,
        (model, weave): (&Model, &Weave),
        frames: &[Frame],
        own: &[Vec3],
    ) -> impl Iterator<Item = (u32, Vec3)> {
        self.carried(model, frames);
        let offset = |node: u32| own[node as usize] - self.tissue[node as usize];
        weave.drawn.iter().map(move |&[vertex, node]| (vertex, offset(node)))
    }
}

impl Samples {
    fn new(model: &Model, rows: &NodeRows, locator: &Locator, points: &[Vec3]) -> Self {
        let mesh = &model.body().mesh;
        let locate = |&point: &Vec3| {
            let (tet, weights) = locator.extended(mesh, point);
            // A node that has no weight need not be placed.
            let heaviest = mesh.tets[tet][weights.imax()];
            let nodes = [0, 1, 2, 3]
                .map(|at| if weights[at].abs() < 1e-9 { heaviest } else { mesh.tets[tet][at] });
            (nodes, weights)
        };
        let located: Vec<([u32; 4], Weights)> = points.iter().map(locate).collect();
        let mut carriers: Vec<u32> = located.iter().flat_map(|(nodes, _)| *nodes).collect();
        carriers.sort_unstable();
        carriers.dedup();
        let place = |node: u32| carriers.partition_point(|&other| other < node);
        let cell = |(nodes, _): &([u32; 4], Weights)| {
            nodes.iter().find_map(|&node| Some(rows.of(node).first()?.0 as usize))
        };
        Self {
            set: NodeSet::new(model, rows, carriers.iter().copied()),
            points: located.iter().map(|&(nodes, weights)| (nodes.map(place), weights)).collect(),
            cells: located.iter().map(cell).collect(),
            values: vec![Vec3::zeros(); carriers.len()],
            carriers,
        }
    }

    fn displace(&mut self, model: &Model, frames: &[Frame], displacements: &mut Vec<Vec3>) {
        self.set.displace(model, frames, &mut self.values);
        let point = |(places, weights): &([usize; 4], Weights)| {
            (0..4).map(|at| self.values[places[at]] * weights[at]).sum::<Vec3>()
        };
        displacements.clear();
        displacements.extend(self.points.iter().map(point));
    }

    fn load(&mut self, model: &Model, frames: &[Frame], forces: &[Vec3], loads: &mut Loads) {
        self.values.fill(Vec3::zeros());
        for ((places, weights), force) in self.points.iter().zip(forces) {
            (0..4).for_each(|at| self.values[places[at]] += force * weights[at]);
        }
        self.set.load(model, Some(frames), &self.values, loads);
    }
}
