//! A model, prepared for stepping at one rate. It never changes, so sessions share it.

use std::ops::Range;
use std::sync::Arc;

use palpa_algebra::{BlockMatrix, NotPositiveDefinite, PackedCholesky, Precision};
use palpa_fem::{DisjointSets, Stepping};
use palpa_mesh::{Body, Mat3, Vec3};
use palpa_model::{Cell, Model, Tree};

use super::batch::Batch;
use super::enriched::Weave;
use super::levels::Levels;
use super::node_set::NodeRows;
use crate::parameters::Parameters;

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
    pub fine_masses: Vec<f64>,
    /// For each node, how far a newton moves it with its neighbours held. Zero if it is fixed.
    pub node_compliances: Vec<f32>,
    /// For each node, the connected piece that it is in.
    pub pieces: Vec<Piece>,
    /// The width of a cube with a cell's mean volume.
    pub cell_size_m: f64,
    /// And of one with six times a tet's.
    pub element_size_m: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Piece {
    pub free_nodes: u32,
    /// Infinite if it has a fixed node.
    pub mass_kg: f32,
}

/// A run of moments that turn together.
#[derive(Debug)]
pub struct Port {
    pub moments: Range<usize>,
    /// The first and the last that share them.
    pub cells: [u32; 2],
}

impl Anatomy {
    pub fn new(
        model: Arc<Model>,
        stepping: Stepping,
        parameters: Parameters,
    ) -> Result<Self, NotPositiveDefinite> {
        let damped = |is_held, retardation_s| damped(stepping, &parameters, is_held, retardation_s);
        let node_rows = NodeRows::new(&model);
        let is_any_held = model.body().fixed.contains(&true);
        let weave = Weave::new(&model, &node_rows, damped(is_any_held, 0.0))?;
        let body = weave.as_ref().map_or(model.body(), |weave| &weave.smeared);
        let fine_masses = palpa_fem::lumped_masses(body);
        let pieces = pieces(body, &fine_masses);
        let mut held_moments = held_moments(&model, &pieces);
        let is_held =
            |cell: &Cell| cell.moments.first().is_none_or(|&at| held_moments[at as usize]);
        let steppings: Vec<Stepping> = (model.cells().iter().zip(cell_retardations_s(&model)))
            .map(|(cell, retardation_s)| damped(is_held(cell), retardation_s))
            .collect();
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
        let precision =
            if stepping.is_quasi_static() { Precision::Double } else { Precision::Compact };
        let tree = model.reduction().tree.as_ref().zip(model.reduction().mesh.as_ref());
        let volume: f64 = (0..body.mesh.tets.len()).map(|tet| body.mesh.volume(tet)).sum();
        Ok(Self {
            factor: PackedCholesky::new(&matrix, &centres, precision)?,
            batches: Batch::all_of(model.reduction(), &steppings),
            moment_weights,
            levels: tree.map(|(tree, mesh)| Levels::new(&model, tree, mesh, &steppings)),
            node_compliances: node_compliances(body),
            cell_size_m: (volume / model.cells().len().max(1) as f64).cbrt(),
            element_size_m: body.mesh.element_size(),
            held_moments,
            ports,
            node_rows,
            pieces,
            fine_masses,
            weave,
            stepping,
            parameters,
            model,
        })
    }

    /// With any enrichments in its tets, as a patch meets it.
    pub fn fine_body(&self) -> &Body {
        self.weave.as_ref().map_or(self.model.body(), |weave| &weave.smeared)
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

    pub fn node_stepping(&self, node: usize) -> Stepping {
        damped(self.stepping, &self.parameters, self.pieces[node].is_held(), 0.0)
    }

    /// Whether tools dent the cells' own interiors, and not patches of the whole mesh.
    pub fn has_interiors(&self) -> bool {
        self.model.cells()[0].interior.is_some()
    }

    /// The furthest that a change of the moments moves any port, in metres. It is NaN if one is.
    pub fn longest(&self, change: &[Vec3]) -> f64 {
        let moves = change.iter().zip(&self.moment_weights);
        // With no sign, floats sort as their bits do, and NaN comes last.
        let squares =
            moves.map(|(change, weight)| (change.norm_squared() * weight).abs().to_bits());
        f64::from_bits(squares.max().unwrap_or(0)).sqrt()
    }

    /// The bytes of the coarse matrices that one iteration of a step reads.
    pub fn iteration_bytes(&self) -> usize {
        let matrices =
            self.batches.iter().map(|batch| batch.stiffness.bytes() + batch.mass.bytes());
        2 * self.factor.bytes() + matrices.sum::<usize>()
    }
}

impl Piece {
    fn is_held(&self) -> bool {
        self.mass_kg.is_infinite()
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
                cell.nodes.iter().any(|&at| pieces[at as usize].is_held());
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

/// For each cell, the mean of its tissues' by volume.
fn cell_retardations_s(model: &Model) -> Vec<f64> {
    let body = model.body();
    let mut sums = vec![[0.0; 2]; body.mesh.nodes.len()];
    for (tet, nodes) in body.mesh.tets.iter().enumerate() {
        let volume = body.mesh.volume(tet);
        let retardation_s = model.settings.retardation_s(body.tet_tissues[tet].into());
        for &node in nodes {
            sums[node as usize][0] += volume * retardation_s;
            sums[node as usize][1] += volume;
        }
    }
    let mean = |cell: &Cell| {
        let total = |part: usize| -> f64 {
            let nodes = cell.nodes.iter().zip(&cell.shares);
            nodes.map(|(&node, &share)| sums[node as usize][part] * f64::from(share)).sum()
        };
        if total(1) > 0.0 { total(0) / total(1) } else { model.settings.retardation_s(0) }
    };
    model.cells().iter().map(mean).collect()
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

fn node_compliances(body: &Body) -> Vec<f32> {
    let mut traces = vec![0.0; body.mesh.nodes.len()];
    for (tet, nodes) in body.mesh.tets.iter().enumerate() {
        let element = palpa_fem::Element::new(body, tet);
        for (corner, &node) in nodes.iter().enumerate() {
            traces[node as usize] += element.stiffness(corner, corner).trace();
        }
    }
    let compliance = |(trace, &is_fixed): (f64, &bool)| match is_fixed || trace == 0.0 {
        true => 0.0,
        false => (3.0 / trace) as f32,
    };
    traces.into_iter().zip(&body.fixed).map(compliance).collect()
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

fn pieces(body: &Body, masses: &[f64]) -> Vec<Piece> {
    let roots = body.mesh.pieces();
    let mut pieces = vec![Piece::default(); roots.len()];
    for ((&root, &is_fixed), &mass) in roots.iter().zip(&body.fixed).zip(masses) {
        pieces[root as usize].free_nodes += u32::from(!is_fixed);
        pieces[root as usize].mass_kg += if is_fixed { f32::INFINITY } else { mass as f32 };
    }
    roots.iter().map(|&root| pieces[root as usize]).collect()
}
