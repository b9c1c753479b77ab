//! Which cells are made anew, and which of their ports keep their moments.

use nalgebra::DVector;
use palpa_mesh::{Incision, Vec3};
use palpa_model::{Cell, Model};

use super::lumps::{self, SharedFace};
use super::recover::{self, Fabric, NO_CELL};
use crate::ports::cell::FineCell;
use crate::ports::port::Port;

/// A lump under this share of a mean cell joins a neighbour.
const SMALL_LUMP: f64 = 0.08;

/// A port between two earlier cells, with the patterns of some moments that it is to gain.
pub type Further = (Port, Vec<DVector<f64>>);

pub struct Plan {
    /// For each earlier cell, whether it is replaced.
    pub is_cut: Vec<bool>,
    /// Those that replace them.
    pub cells: Vec<FineCell>,
    /// For each of those, the earlier cells that its tets were in.
    sources: Vec<Vec<u32>>,
    pub faces: Vec<SharedFace>,
    pub kept: Vec<KeptPort>,
}

pub struct KeptPort {
    pub earlier_cells: [usize; 2],
    pub moments: Vec<usize>,
    /// In rising order.
    pub nodes: Vec<u32>,
    /// The one or two new cells that have it.
    pub cells: Vec<usize>,
}

impl Plan {
    /// Replaces the cells that are cut, and any other whose port or neighbour cannot stay. A cell
    /// that has one of `planes` is parted along it.
    pub fn new(
        model: &Model,
        fabric: &Fabric,
        incision: &Incision,
        mut is_cut: Vec<bool>,
        planes: &[Option<[Vec3; 2]>],
    ) -> Self {
        loop {
            match Self::replacing(model, fabric, incision, &is_cut, planes) {
                Ok(plan) => return plan,
                Err(further) => further.into_iter().for_each(|cell| is_cut[cell] = true),
            }
        }
    }

    /// The same port between the new cells, if two have all its nodes.
    pub fn heir_of(&self, port: &Port) -> Option<Port> {
        let heir = |&side: &usize| {
            let has_all =
                |cell: usize| common(&port.nodes, own_nodes(&self.cells[cell])) == port.nodes;
            (0..self.cells.len())
                .find(|&cell| self.sources[cell].contains(&(side as u32)) && has_all(cell))
        };
        let cells: Vec<usize> = port.cells.iter().map(heir).collect::<Option<_>>()?;
        (cells[0] != cells[1]).then(|| Port { cells, ..port.clone() })
    }

    /// Starts the ports between two new cells afresh. What is left of a cell may have too few nodes
    /// to tell all its old moments apart.
    pub fn forget_inner_ports(&mut self) {
        self.kept.retain(|port| port.cells.len() == 1);
    }

    /// The cells that it replaces, and their neighbours.
    pub fn widened(&self, model: &Model) -> Vec<bool> {
        let mut is_cut = self.is_cut.clone();
        for pair in recover::shared_moments(model).keys() {
            if pair.iter().any(|&cell| self.is_cut[cell]) {
                pair.iter().for_each(|&cell| is_cut[cell] = true);
            }
        }
        is_cut
    }

    /// The error names further cells that must be replaced too.
    fn replacing(
        model: &Model,
        fabric: &Fabric,
        incision: &Incision,
        is_cut: &[bool],
        planes: &[Option<[Vec3; 2]>],
    ) -> Result<Self, Vec<usize>> {
        let (body, earlier) = (&incision.body, model.cells());
        let earlier_cell =
            |tet: u32| fabric.tet_cells[incision.tet_parents[tet as usize].0 as usize];
        let all = (0..body.mesh.tets.len() as u32).map(|tet| (tet, earlier_cell(tet)));
        let tets: Vec<_> =
            all.filter(|&(_, cell)| cell != NO_CELL && is_cut[cell as usize]).collect();
        let volume: f64 = tets.iter().map(|&(tet, _)| body.mesh.volume(tet as usize)).sum();
        let small_m3 = SMALL_LUMP * volume / is_cut.iter().filter(|&&is_cut| is_cut).count() as f64;
        let side = |&(tet, cell): &(u32, u32)| {
            let plane = planes.get(cell as usize).copied().flatten();
            let is_beyond = plane.is_some_and(|[point, normal]| {
                normal.dot(&(body.mesh.centroid(tet as usize) - point)) > 0.0
            });
            (tet, 2 * cell + u32::from(is_beyond))
        };
        let lumps = lumps::find(body, &tets.iter().map(side).collect::<Vec<_>>(), small_m3);
        let cells: Vec<FineCell> =
            lumps.tets.into_iter().map(|tets| FineCell::new(body, tets)).collect();
        let sources: Vec<Vec<u32>> = cells
            .iter()
            .map(|cell| sorted(cell.tets.iter().map(|&tet| earlier_cell(tet)).collect()))
            .collect();

        let (mut kept, mut further) = (Vec::new(), Vec::new());
        for (pair, moments) in recover::shared_moments(model) {
            if !pair.iter().any(|&cell| is_cut[cell]) {
                continue;
            }
            let nodes = common(&free_nodes(&earlier[pair[0]]), &free_nodes(&earlier[pair[1]]));
            let is_intact = !nodes.iter().any(|node| incision.origins.contains_key(node));
            // The one new cell that has an earlier cell's side of the port.
            let heir = |side: usize| {
                let held = |cell: usize| common(&nodes, own_nodes(&cells[cell])).len();
                let is_heir =
                    |&cell: &usize| sources[cell].contains(&(side as u32)) && held(cell) > 0;
                match (0..cells.len()).filter(is_heir).collect::<Vec<_>>()[..] {
                    [only] if is_intact && held(only) == nodes.len() => Some(only),
                    _ => None,
                }
            };
            let heirs: Option<Vec<usize>> =
                pair.into_iter().filter(|&side| is_cut[side]).map(heir).collect();
            let can_stay = |heirs: &Vec<usize>| match heirs[..] {
                [a, b] => a != b && common(own_nodes(&cells[a]), own_nodes(&cells[b])) == nodes,
                [only] => cells[only].volume >= small_m3,
                _ => false,
            };
            match heirs.filter(can_stay) {
                Some(heirs) => kept.push(KeptPort {
                    earlier_cells: pair,
                    moments,
                    nodes,
                    cells: sorted(heirs),
                }),
                None => further.extend(pair.into_iter().filter(|&side| !is_cut[side])),
            }
        }
        match further.is_empty() {
            true => Ok(Self { is_cut: is_cut.to_vec(), cells, sources, faces: lumps.faces, kept }),
            false => Err(further),
        }
    }
}

fn free_nodes(cell: &Cell) -> Vec<u32> {
    sorted(cell.nodes.clone())
}

fn own_nodes(cell: &FineCell) -> &[u32] {
    &cell.nodes[..cell.free]
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}

/// Both are sorted.
fn common(a: &[u32], b: &[u32]) -> Vec<u32> {
    a.iter().copied().filter(|node| b.binary_search(node).is_ok()).collect()
}
