//! A model, prepared for stepping at one rate. It never changes, so sessions share it.

use std::ops::Range;
use std::sync::Arc;

use palpa_algebra::{BlockMatrix, NotPositiveDefinite, PackedCholesky, Precision};
use palpa_fem::{DisjointSets, Stepping};
use palpa_mesh::{Body, Mat3, Vec3};
use palpa_model::{Cell, Lineage, Model, Tree};

use super::batch::Batch;
use super::enriched::Weave;
use super::levels::Levels;
use super::node_facts::NodeFacts;
use super::node_set::NodeRows;
use super::pieces::{Fall, Piece, WATER_KG_M3, pieces};
use crate::parameters::Parameters;

const WATER_WEIGHT_N_M3: f64 = 9.81 * WATER_KG_M3;
/// Up to this modulus, the step's matrix is conditioned well enough for single precision.
const SOFT_PA: f64 = 2e6;

#[derive(Debug)]
pub struct Anatomy {
    pub model: Arc<Model>,
    pub parameters: Parameters,
    /// The rule in time. Each cell has its own damping.
    pub stepping: Stepping,
    /// Of the coarse step's matrix at rest. Any enrichments' nodes come after the moments.
    pub(super) factor: PackedCholesky,
    pub(super) batches: Vec<Batch>,
    pub(super) ports: Vec<Port>,
    /// For each moment, one over the square of its scale, and whether its body is held.
    moment_weights: Vec<f64>,
    held_moments: Vec<bool>,
    pub node_rows: NodeRows,
    pub weave: Option<Weave>,
    levels: Option<Levels>,
    pub nodes: NodeFacts,
    /// For each cell, the norm of its shapes at each of its nodes.
    pub shape_norms: Vec<Arc<[f32]>>,
    pub fall: Fall,
    /// For each node, the connected piece that it is in.
    pub pieces: Vec<Piece>,
    /// The width of a cube with a cell's mean volume.
    pub cell_size_m: f64,
    /// And of one with six times a tet's.
    pub element_size_m: f64,
}

/// The anatomy before a cut, and how the model follows from that one's.
pub type Ancestry<'a> = Option<(&'a Anatomy, &'a Lineage)>;

/// A run of moments that turn together.
#[derive(Debug)]
pub struct Port {
    pub moments: Range<usize>,
    /// The first and the last that share them.
    pub cells: [u32; 2],
}

impl Anatomy {
    /// It takes from its ancestry all that the cut has left as it was.
    pub fn new(
        model: Arc<Model>,
        stepping: Stepping,
        parameters: Parameters,
        ancestry: Ancestry,
    ) -> Result<Self, NotPositiveDefinite> {
        let damped = |is_held, retardation_s| damped(stepping, &parameters, is_held, retardation_s);
        let node_rows = NodeRows::new(&model);
        let is_any_held = model.body().fixed.contains(&true);
        let weave = Weave::new(&model, &node_rows, damped(is_any_held, 0.0))?;
        let body = weave.as_ref().map_or(model.body(), |weave| &weave.smeared);
        let earlier = ancestry.map(|(earlier, _)| earlier);
        let nodes = match ancestry {
            Some((earlier, lineage)) => {
                earlier.nodes.clone().updated(body, &model.settings, &lineage.changed_nodes)
            }
            None => {
                NodeFacts::default().updated(body, &model.settings, &vec![true; body.fixed.len()])
            }
        };
        let is_cut = |node: usize| {
            ancestry.is_some_and(|(earlier, lineage)| {
                lineage.changed_nodes[node]
                    || earlier.pieces.get(node).is_none_or(|piece| piece.is_cut)
            })
        };
        let field = &model.settings.field;
        let pieces = pieces(body, field, &nodes.masses_kg, is_cut);
        let fall = earlier.map_or_else(|| Fall::of(body, field, &parameters), |at| at.fall);
        let mut held_moments = held_moments(&model, &pieces);
        let is_held =
            |cell: &Cell| cell.moments.first().is_none_or(|&at| held_moments[at as usize]);
        let own = |cell: &Cell| damped(is_held(cell), nodes.retardation_s(cell, &model.settings));
        let steppings: Vec<Stepping> = model.cells().iter().map(own).collect();
        let is_free = |cell: &Cell| earlier.is_some() && !is_held(cell);
        let is_free: Vec<bool> = model.cells().iter().map(is_free).collect();
        let mut ports = ports(&model);

        let mut centres: Vec<Vec3> = model.moments().iter().map(|moment| moment.centre).collect();
        let mut matrix = step_matrix(&model, &steppings);
        let mut moment_weights: Vec<f64> =
            model.moments().iter().map(|at| at.scale.powi(-2)).collect();
        if let Some(weave) = &weave {
            let cells = (centres.len()..).zip(weave.node_cells());
            ports.extend(
                cells.map(|(at, cell)| Port { moments: at..at + 1, cells: [cell as u32; 2] }),
            );
            matrix = weave.joined_to(&model, &node_rows, &matrix);
            centres.extend(&weave.fabric.nodes);
            moment_weights.resize(centres.len(), 1.0);
            held_moments.resize(centres.len(), is_any_held);
        }
        let tree = model.reduction().tree.as_ref().zip(model.reduction().mesh.as_ref());
        let sizes_m = || {
            let volume: f64 = (0..body.mesh.tets.len()).map(|tet| body.mesh.volume(tet)).sum();
            ((volume / model.cells().len().max(1) as f64).cbrt(), body.mesh.element_size())
        };
        let (cell_size_m, element_size_m) =
            earlier.map_or_else(sizes_m, |at| (at.cell_size_m, at.element_size_m));
        let norms = |(index, cell): (usize, &Cell)| {
            let kept = ancestry.and_then(|(earlier, lineage)| {
                Some(earlier.shape_norms[lineage.cells[index]?].clone())
            });
            kept.unwrap_or_else(|| shape_norms(cell))
        };
        let earlier_batches =
            ancestry.map(|(earlier, lineage)| (&earlier.batches[..], &lineage.cells[..]));
        // A wound waits for this factor.
        let factor = factor((body, stepping), &matrix, &centres, earlier.is_some())?;
        Ok(Self {
            factor,
            batches: Batch::all_of(
                model.reduction(),
                (&steppings, &is_free),
                earlier_batches.unwrap_or_default(),
            ),
            moment_weights,
            levels: tree.map(|(tree, mesh)| Levels::new(&model, tree, mesh, &steppings)),
            shape_norms: model.cells().iter().enumerate().map(norms).collect(),
            cell_size_m,
            element_size_m,
            fall,
            held_moments,
            ports,
            node_rows,
            pieces,
            nodes,
            weave,
            stepping,
            parameters,
            model,
        })
    }

    /// Factors another matrix of this step, while the step waits.
    pub(super) fn hurried_factor(
        &self,
        matrix: &BlockMatrix,
        centres: &[Vec3],
    ) -> Result<PackedCholesky, NotPositiveDefinite> {
        factor((self.fine_body(), self.stepping), matrix, centres, true)
    }

    /// With any enrichments in its tets, as a patch meets it.
    pub fn fine_body(&self) -> &Body {
        self.weave.as_ref().map_or(self.model.body(), |weave| &weave.smeared)
    }

    /// No layer that bears tissue is firmer. A step could not resolve it.
    pub fn firmest_layer_pa_m(&self) -> f64 {
        let size_m = self.cell_size_m * (self.model.cells().len() as f64).cbrt();
        WATER_WEIGHT_N_M3 * size_m / self.parameters.floor_least_sinking_m
    }

    /// Likewise for a piece that has no fixed node, by its own thickness.
    pub fn firmest_under_pa_m(&self, node: u32) -> f64 {
        let thickness_m = f64::from(self.pieces[node as usize].thickness_m);
        WATER_WEIGHT_N_M3 * thickness_m / self.parameters.floor_least_sinking_m
    }

    /// The pressure for each metre that tissues of these moduli give, one behind the other.
    pub fn layer_pa_m(&self, young_pa: [f64; 2]) -> f64 {
        let layer_m = self.parameters.contact_layer_cells * self.cell_size_m;
        let give_m_pa: f64 = young_pa.iter().map(|young_pa| layer_m / young_pa).sum();
        give_m_pa.recip().min(self.firmest_layer_pa_m())
    }

    /// Whether a node's tissue has been taken away.
    pub fn is_gone(&self, node: u32) -> bool {
        self.nodes.masses_kg[node as usize] == 0.0
    }

    pub(super) fn tree(&self) -> Option<(&Tree, &Levels)> {
        self.model.reduction().tree.as_ref().zip(self.levels.as_ref())
    }

    /// The moments, and then any enrichments' nodes.
    pub fn unknowns(&self) -> usize {
        self.moment_weights.len()
    }

    pub fn moment_stepping(&self, moment: usize) -> Stepping {
        damped(self.stepping, &self.parameters, self.held_moments[moment], 0.0)
    }

    /// Of what lies among other tissue.
    pub fn held_stepping(&self) -> Stepping {
        damped(self.stepping, &self.parameters, true, 0.0)
    }

    pub fn node_stepping(&self, node: usize) -> Stepping {
        damped(self.stepping, &self.parameters, self.pieces[node].is_held, 0.0)
    }

    /// Whether tools dent the cells' own interiors, and not patches of the whole mesh.
    pub fn has_interiors(&self) -> bool {
        self.model.cells()[0].interior.is_some()
    }

    /// The furthest that a change of the moments moves any port, in metres. It is NaN if one is.
    pub fn longest(&self, change: &[Vec3]) -> f64 {
        longest(change.iter().zip(&self.moment_weights))
    }

    /// The same for a change of only these moments.
    pub fn longest_of(&self, moments: &[u32], change: &[Vec3]) -> f64 {
        longest(change.iter().zip(moments.iter().map(|&at| &self.moment_weights[at as usize])))
    }

    /// The bytes of the coarse matrices that one iteration of a step reads.
    pub fn iteration_bytes(&self) -> usize {
        let matrices = self.batches.iter().map(|batch| {
            batch.stiffness.bytes() + batch.mass.as_ref().map_or(0, |mass| mass.bytes())
        });
        2 * self.factor.bytes() + matrices.sum::<usize>()
    }
}

fn longest<'a>(moves: impl Iterator<Item = (&'a Vec3, &'a f64)>) -> f64 {
    // With no sign, floats sort as their bits do, and NaN comes last.
    let squares = moves.map(|(change, weight)| (change.norm_squared() * weight).abs().to_bits());
    f64::from_bits(squares.max().unwrap_or(0)).sqrt()
}

/// In the least precision that the body and the step allow.
fn factor(
    (body, stepping): (&Body, Stepping),
    matrix: &BlockMatrix,
    centres: &[Vec3],
    is_hurried: bool,
) -> Result<PackedCholesky, NotPositiveDefinite> {
    let is_soft = body.tissues.iter().all(|tissue| tissue.fixed || tissue.young_pa <= SOFT_PA);
    match (stepping.is_quasi_static(), is_hurried && is_soft) {
        (true, _) => PackedCholesky::new(matrix, centres, Precision::Double),
        (false, true) => PackedCholesky::quick(matrix, centres),
        (false, false) => PackedCholesky::new(matrix, centres, Precision::Compact),
    }
}

/// Whether each moment moves tissue that is held, through any chain of cells. A cell need not have
/// nodes of its own.
fn held_moments(model: &Model, pieces: &[Piece]) -> Vec<bool> {
    let mut sets = DisjointSets::new(model.moments().len());
    for pair in model.cells().iter().flat_map(|cell| cell.moments.windows(2)) {
        sets.join(pair[0], pair[1]);
    }
    let mut is_held = vec![false; model.moments().len()];
    for cell in model.cells() {
        if let Some(&moment) = cell.moments.first() {
            is_held[sets.root(moment) as usize] |=
                cell.nodes.iter().any(|&at| pieces[at as usize].is_held);
        }
    }
    (0..is_held.len() as u32).map(|moment| is_held[sets.root(moment) as usize]).collect()
}

/// Only a held body has surroundings to drag on it. A static solve drags on all, to steady them.
fn damped(rule: Stepping, parameters: &Parameters, is_held: bool, retardation_s: f64) -> Stepping {
    if !rule.is_damped() {
        return rule;
    }
    let has_drag = is_held || rule.is_quasi_static();
    rule.with_damping(f64::from(has_drag) * parameters.surroundings_drag_per_s, retardation_s)
}

fn shape_norms(cell: &Cell) -> Arc<[f32]> {
    let norm = |row: usize| {
        let entries = cell.shapes.node(row).iter().flat_map(|strip| strip.0.as_flattened());
        (entries.map(|&entry| i64::from(entry).pow(2)).sum::<i64>() as f32).sqrt()
    };
    (0..cell.nodes.len()).map(norm).collect()
}

/// `sum (1 + viscosity) K + inertia M`, over the cells at rest.
fn step_matrix(model: &Model, steppings: &[Stepping]) -> BlockMatrix {
    let cliques: Vec<_> = model.cells().iter().map(|cell| &cell.moments).collect();
    let mut matrix = BlockMatrix::zeros(model.moments().len(), &cliques);
    for (cell, stepping) in model.cells().iter().zip(steppings) {
        let moments = || cell.moments.iter().enumerate();
        for ((a, &row), (b, &column)) in moments().flat_map(|a| moments().map(move |b| (a, b))) {
            *matrix.block_mut(row as usize, column as usize) += Mat3::from_fn(|i, j| {
                let (i, j) = (3 * a + i, 3 * b + j);
                f64::from(cell.stiffness.get(i, j)) * (1.0 + stepping.viscosity())
                    + f64::from(cell.mass.get(i, j)) * stepping.inertia()
            });
        }
    }
    matrix
}

fn ports(model: &Model) -> Vec<Port> {
    let mut sharers = vec![[u32::MAX, 0]; model.moments().len()];
    for (index, cell) in (0..).zip(model.cells()) {
        for &moment in &cell.moments {
            sharers[moment as usize] = [sharers[moment as usize][0].min(index), index];
        }
    }
    let mut end = 0;
    let port = |run: &[[u32; 2]]| {
        end += run.len();
        Port { moments: end - run.len()..end, cells: run[0] }
    };
    sharers.chunk_by(|a, b| a == b).map(port).collect()
}
