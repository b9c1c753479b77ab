//! All of a body's enrichments as one set of nodes and elements: what never changes about them.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use nalgebra::UnitQuaternion;
use palpa_algebra::{BlockMatrix, NotPositiveDefinite, PackedCholesky, Precision, SolveScratch};
use palpa_fem::Stepping;
use palpa_mesh::{Body, Enrichment, Form, Lame, Mat3, Vec3};

use crate::Regions;
use crate::bend::{Bend, RodBend};
use crate::simplex::{Pose, Simplex};

/// In a preconditioner, a spring holds each region's mean in place of the filter. For each node it
/// is so many times as stiff as the node's own elements.
const HOLD: f64 = 3.0;
/// And a bond by so many.
const BOND: f64 = 0.3;

/// All of a body's enrichments as one set of nodes and elements. It never changes.
#[derive(Debug)]
pub struct Fabric {
    /// At rest, in the order of the body's enrichments.
    pub nodes: Vec<Vec3>,
    /// The groups of nodes whose mean motion is the coarse body's.
    pub regions: Regions,
    pub(crate) stepping: Stepping,
    pub(crate) elements: Elements,
    /// For each region, that spring's stiffness for each node.
    pub(crate) holds: Vec<f64>,
    factor: PackedCholesky,
}

#[derive(Debug, Default)]
pub struct Elements {
    pub masses: Vec<f64>,
    segments: Vec<Simplex<1>>,
    triangles: Vec<Simplex<2>>,
    tets: Vec<Simplex<3>>,
    hinges: Vec<Bend>,
    rod_bends: Vec<RodBend>,
}

#[derive(Clone, Debug)]
pub struct Poses(Vec<Pose<1>>, Vec<Pose<2>>, Vec<Pose<3>>, Vec<UnitQuaternion<f64>>);

impl Fabric {
    /// Gathers the body's enrichments, and factors their matrix for this rule of stepping.
    pub fn new(body: &Body, stepping: Stepping) -> Result<Self, NotPositiveDefinite> {
        Self::with(body, stepping, false)
    }

    /// Each node of a rod or a shell is a region of its own, which a softer spring bonds to the
    /// tissue. In a wider region nothing supports them, and they buckle at the least compression.
    pub fn bonded(body: &Body, stepping: Stepping) -> Result<Self, NotPositiveDefinite> {
        Self::with(body, stepping, true)
    }

    fn with(body: &Body, stepping: Stepping, bonds: bool) -> Result<Self, NotPositiveDefinite> {
        let (mut nodes, mut spacings_m, mut elements) =
            (Vec::new(), Vec::new(), Elements::default());
        for enrichment in &body.enrichments {
            let first = nodes.len() as u32;
            nodes.extend(&enrichment.nodes);
            let is_bonded = bonds && !matches!(enrichment.form, Form::Tets { .. });
            spacings_m.resize(
                nodes.len(),
                if is_bonded { f64::MIN_POSITIVE } else { enrichment.spacing_m },
            );
            elements.add(body, enrichment, first, &nodes);
        }
        let mut neighbours = vec![Vec::new(); nodes.len()];
        for simplex in elements.simplices() {
            simplex.iter().for_each(|&node| neighbours[node as usize].extend(&simplex));
        }
        for nodes in &mut neighbours {
            nodes.sort_unstable();
            nodes.dedup();
        }
        let regions = Regions::new(&nodes, &neighbours, &spacings_m);

        let members = regions.members();
        let mut matrix =
            BlockMatrix::zeros(nodes.len(), &[elements.cliques(), members.clone()].concat());
        elements.assemble(stepping, 0, &mut matrix);
        let mut holds = Vec::new();
        for members in &members {
            let own = members.iter().map(|&node| matrix.diagonal(node as usize).trace());
            let share = if bonds && members.len() == 1 { BOND } else { HOLD };
            let hold = share * own.sum::<f64>() / members.len() as f64;
            for (&row, &column) in members.iter().flat_map(|a| members.iter().map(move |b| (a, b)))
            {
                *matrix.block_mut(row as usize, column as usize) +=
                    Mat3::identity() * (hold / members.len() as f64);
            }
            holds.push(hold);
        }
        let factor = PackedCholesky::new(&matrix, &nodes, Precision::Double)?;
        Ok(Self { nodes, regions, stepping, elements, holds, factor })
    }

    /// A step's matrix at rest for the tissue and these nodes together, which come after its own.
    /// `carriers` say, for each region, how the tissue's unknowns move its centroid.
    pub fn joined_to(&self, tissue: &BlockMatrix, carriers: &[Vec<(u32, Mat3)>]) -> BlockMatrix {
        let first = tissue.size() as u32;
        let tie = |(members, carrier): (Vec<u32>, &Vec<(u32, Mat3)>)| {
            let mean = Mat3::identity() / -(members.len() as f64);
            let terms =
                members.iter().map(|node| (first + node, mean)).chain(carrier.iter().copied());
            (members.len() as f64, terms.collect::<Vec<_>>())
        };
        let ties: Vec<_> = self.regions.members().into_iter().zip(carriers).map(tie).collect();
        let mut cliques = self.elements.cliques();
        cliques.iter_mut().flatten().for_each(|node| *node += first);
        cliques.extend(ties.iter().map(|(_, terms)| terms.iter().map(|term| term.0).collect()));
        let pairs =
            |row: u32| tissue.neighbours(row as usize).iter().map(move |&column| vec![row, column]);
        cliques.extend((0..first).flat_map(pairs));
        let mut matrix = BlockMatrix::zeros(tissue.size() + self.nodes.len(), &cliques);
        matrix.add_scaled(1.0, tissue);
        self.elements.assemble(self.stepping, tissue.size(), &mut matrix);
        for ((count, terms), hold) in ties.iter().zip(&self.holds) {
            for ((row, a), (column, b)) in
                terms.iter().flat_map(|a| terms.iter().map(move |b| (a, b)))
            {
                *matrix.block_mut(*row as usize, *column as usize) += a.tr_mul(b) * (hold * count);
            }
        }
        matrix
    }

    /// Solves the matrix at rest, with its means held, and turned with each region.
    pub(crate) fn precondition(
        &self,
        turns: &[Mat3],
        vector: &mut [Vec3],
        scratch: &mut SolveScratch,
    ) {
        let turns = || self.regions.of_nodes().iter().map(|&region| &turns[region as usize]);
        vector.iter_mut().zip(turns()).for_each(|(entry, turn)| *entry = turn.tr_mul(entry));
        self.factor.solve(vector, scratch);
        vector.iter_mut().zip(turns()).for_each(|(entry, turn)| *entry = turn * *entry);
    }
}

impl Elements {
    fn add(&mut self, body: &Body, enrichment: &Enrichment, first: u32, places: &[Vec3]) {
        let tissue = &body.tissues[usize::from(enrichment.tissue)];
        // A node that no element holds would else make the matrix singular.
        self.masses.resize(places.len(), 1e-15);
        let mut weigh = |nodes: &[u32], mass_kg: f64| {
            nodes
                .iter()
                .for_each(|&node| self.masses[node as usize] += mass_kg / nodes.len() as f64);
        };
        match &enrichment.form {
            Form::Rods { radius_m, segments } => {
                let (area, lame) =
                    (PI * radius_m * radius_m, Lame { mu: tissue.young_pa / 2.0, lambda: 0.0 });
                for nodes in segments.iter().map(|nodes| nodes.map(|node| first + node)) {
                    let (segment, volume) = Simplex::new(&nodes, places, lame, area);
                    self.segments.push(segment);
                    weigh(&nodes, volume * tissue.density_kg_m3);
                }
                let rigidity = tissue.young_pa * area * radius_m * radius_m / 4.0;
                for rod in segments.chunk_by(|last, next| last[1] == next[0]) {
                    let nodes = |run: &[[u32; 2]]| {
                        [run[0][0], run[1][0], run[2][0], run[2][1]].map(|node| first + node)
                    };
                    self.rod_bends.extend(
                        rod.windows(3).map(|run| RodBend::new(nodes(run), places, rigidity)),
                    );
                }
            }
            Form::Shell { thickness_m, triangles } => {
                let lame = Lame::from(tissue).in_plane();
                let rigidity = (lame.lambda + 2.0 * lame.mu) * thickness_m.powi(3) / 12.0;
                let mut tips = BTreeMap::new();
                for nodes @ [a, b, c] in
                    triangles.iter().map(|nodes| nodes.map(|node| first + node))
                {
                    let (triangle, volume) = Simplex::new(&nodes, places, lame, *thickness_m);
                    self.triangles.push(triangle);
                    weigh(&nodes, volume * tissue.density_kg_m3);
                    for [start, end, tip] in [[a, b, c], [b, c, a], [c, a, b]] {
                        let other = tips.insert([start.min(end), start.max(end)], tip);
                        let hinge =
                            |other| Bend::of_shell([start, end, tip, other], places, rigidity);
                        self.hinges.extend(other.and_then(hinge));
                    }
                }
            }
            Form::Tets { tets, parents, .. } => {
                for (children, &(parent, share)) in tets.chunks(8).zip(parents) {
                    let material = body.finer_material(enrichment, parent);
                    for nodes in children.iter().map(|nodes| nodes.map(|node| first + node)) {
                        let (tet, volume) = Simplex::new(&nodes, places, material.lame(), share);
                        self.tets.push(tet);
                        weigh(&nodes, volume * material.density_kg_m3);
                    }
                }
            }
        }
    }

    fn simplices(&self) -> impl Iterator<Item = Vec<u32>> {
        let thin = self
            .segments
            .iter()
            .map(Simplex::nodes)
            .chain(self.triangles.iter().map(Simplex::nodes));
        thin.chain(self.tets.iter().map(Simplex::nodes))
    }

    fn bends(&self) -> impl Iterator<Item = &Bend> {
        self.hinges.iter().chain(self.rod_bends.iter().flat_map(|bend| &bend.turns))
    }

    fn cliques(&self) -> Vec<Vec<u32>> {
        self.simplices().chain(self.bends().map(|bend| bend.nodes.to_vec())).collect()
    }

    fn assemble(&self, stepping: Stepping, first: usize, matrix: &mut BlockMatrix) {
        self.segments.iter().for_each(|segment| segment.assemble(first, matrix));
        self.triangles.iter().for_each(|triangle| triangle.assemble(first, matrix));
        self.tets.iter().for_each(|tet| tet.assemble(first, matrix));
        self.bends().for_each(|bend| bend.assemble(first, matrix));
        for (node, mass) in (first..).zip(&self.masses) {
            *matrix.block_mut(node, node) += Mat3::identity() * (mass * stepping.inertia());
        }
    }

    pub fn at_rest(&self) -> Poses {
        Poses(
            self.segments.iter().map(Simplex::at_rest).collect(),
            self.triangles.iter().map(Simplex::at_rest).collect(),
            self.tets.iter().map(Simplex::at_rest).collect(),
            vec![UnitQuaternion::identity(); self.rod_bends.len()],
        )
    }

    /// Adds the elastic energy's gradient, and returns that energy.
    pub fn add_gradient(&self, poses: &mut Poses, moved: &[Vec3], gradient: &mut [Vec3]) -> f64 {
        fn all<const D: usize>(
            of: &[Simplex<D>],
            poses: &mut [Pose<D>],
            moved: &[Vec3],
            sums: &mut [Vec3],
        ) -> f64 {
            of.iter().zip(poses).map(|(one, pose)| one.add_gradient(pose, moved, sums)).sum()
        }
        all(&self.segments, &mut poses.0, moved, gradient)
            + all(&self.triangles, &mut poses.1, moved, gradient)
            + self
                .rod_bends
                .iter()
                .zip(&mut poses.3)
                .map(|(bend, turn)| bend.add_gradient(turn, moved, gradient))
                .sum::<f64>()
            + all(&self.tets, &mut poses.2, moved, gradient)
            + self.hinges.iter().map(|bend| bend.add_gradient(moved, gradient)).sum::<f64>()
    }

    /// With the Hessian of a step, whose masses count `inertia` times.
    pub fn multiply(&self, poses: &Poses, inertia: f64, vector: &[Vec3], product: &mut Vec<Vec3>) {
        fn all<const D: usize>(
            of: &[Simplex<D>],
            poses: &[Pose<D>],
            vector: &[Vec3],
            sums: &mut [Vec3],
        ) {
            of.iter().zip(poses).for_each(|(one, pose)| one.add_product(pose, vector, sums));
        }
        product.clear();
        product
            .extend(vector.iter().zip(&self.masses).map(|(entry, mass)| entry * (mass * inertia)));
        all(&self.segments, &poses.0, vector, product);
        all(&self.triangles, &poses.1, vector, product);
        all(&self.tets, &poses.2, vector, product);
        self.bends().for_each(|bend| bend.add_product(vector, product));
    }
}
