//! How the surface is computed, worked out once for a model.

use palpa_mesh::MaterialPoint;
use palpa_model::{Lineage, Model};

use super::shown::Shown;

/// Displacements are kept in *slots*: the surface's vertices, then the nodes that only carry some.
#[derive(Debug)]
pub struct Layout {
    pub(super) slots: usize,
    pub(super) node_slots: Vec<Option<u32>>,
    /// Each cell's shown nodes.
    pub(super) cells: Vec<Shown>,
    /// What carries each inner vertex, with slots in place of nodes.
    pub(super) inner_carriers: Vec<MaterialPoint>,
}

impl Layout {
    /// With the layout before a cut, whose cells it shares.
    pub fn new(model: &Model, earlier: Option<(&Self, &Lineage)>) -> Self {
        let (body, surface) = (model.body(), &model.body().surface);
        let (outer, inner) = surface.carriers.split_at(surface.outer_vertices);
        let mut node_slots = vec![None; body.mesh.nodes.len()];
        (0..).zip(outer).for_each(|(slot, point)| node_slots[point.nodes[0] as usize] = Some(slot));
        let mut slots = surface.carriers.len();
        let mut slot_of = |node: u32| {
            *node_slots[node as usize].get_or_insert_with(|| {
                slots += 1;
                slots as u32 - 1
            })
        };
        let mut cells = Vec::new();
        for (index, cell) in model.cells().iter().enumerate() {
            let slots = cell.nodes[..cell.shown_nodes].iter().map(|&node| slot_of(node)).collect();
            cells.push(
                match earlier
                    .and_then(|(layout, lineage)| Some(&layout.cells[lineage.cells[index]?]))
                {
                    Some(same) => same.with_slots(slots),
                    None => Shown::new(cell, &body.mesh.nodes, slots),
                },
            );
        }
        let inner_carriers = inner
            .iter()
            .map(|point| MaterialPoint { nodes: point.nodes.map(&mut slot_of), ..*point })
            .collect();
        Self { slots, node_slots, cells, inner_carriers }
    }
}
