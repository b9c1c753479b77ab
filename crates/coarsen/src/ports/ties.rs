//! Ties between cells' copies of a node: one for each node of each shared port, in order.

use nalgebra::{DMatrix, DVector};

use super::cell::FineCell;
use super::port::Port;
use crate::CoarsenError;

/// Of the strongest tie at the same node. A weaker one would be lost in rounding.
const LEAST_WEIGHT: f64 = 1e-10;

/// An entry of a sparse matrix between the ties and one cell's nodes.
pub struct Entry {
    pub tie: usize,
    pub place: usize,
    pub factor: f64,
}

pub struct Ties {
    /// The first tie of each port, and then their number.
    pub port_starts: Vec<usize>,
    /// For each cell, its part of `B`, which gives the gap across each tie.
    pub gaps: Vec<Vec<Entry>>,
    /// And of `P`, which gives from the gaps how far each copy is from where its node is placed.
    pub offsets: Vec<Vec<Entry>>,
}

struct Tie {
    index: usize,
    node: u32,
    cells: [usize; 2],
    weight: f64,
}

impl Ties {
    pub fn new(cells: &[FineCell], ports: &[Port]) -> Result<Self, CoarsenError> {
        let (mut all, mut port_starts) = (Vec::new(), vec![0]);
        for port in ports.iter().take_while(|port| port.is_shared()) {
            for (&node, root) in port.nodes.iter().zip(&port.roots) {
                let cells = [port.cells[0], port.cells[1]];
                all.push(Tie { index: all.len(), node, cells, weight: root * root });
            }
            port_starts.push(all.len());
        }
        all.sort_by_key(|tie| tie.node);
        let none = || cells.iter().map(|_| Vec::new()).collect();
        let mut ties = Self { port_starts, gaps: none(), offsets: none() };
        for at_node in all.chunk_by(|a, b| a.node == b.node) {
            ties.add_node(cells, at_node).ok_or_else(|| {
                let port = ties.port_starts.partition_point(|&start| start <= at_node[0].index) - 1;
                CoarsenError::Singular { near_m: ports[port].centre().into() }
            })?;
        }
        Ok(ties)
    }

    /// With the cells' shares `s` and the ties' weights `W`, `P = (I - 1 s') pinv(B'WB) B'W`.
    ///
    /// Between two cells, that is just the other's share. On an edge it also reaches the cell
    /// across the diagonal, which has no tie to this one, and yet may be all that holds the node.
    fn add_node(&mut self, cells: &[FineCell], ties: &[Tie]) -> Option<()> {
        let mut sharing: Vec<usize> = ties.iter().flat_map(|tie| tie.cells).collect();
        sharing.sort_unstable();
        sharing.dedup();
        let signs = DMatrix::from_fn(sharing.len(), ties.len(), |row, tie| {
            let [first, second] = ties[tie].cells.map(|cell| f64::from(cell == sharing[row]));
            first - second
        });
        let strongest = ties.iter().map(|tie| tie.weight).fold(0.0, f64::max);
        let weighted = signs.map_with_location(|_, tie, sign| {
            sign * (ties[tie].weight / strongest).max(LEAST_WEIGHT)
        });
        // Adding one fixes the copies' sum, which no gap tells.
        let copies = (&weighted * signs.transpose()).add_scalar(1.0).cholesky()?.solve(&weighted);

        let place = |row: usize| cells[sharing[row]].place(ties[0].node);
        let shares =
            DVector::from_fn(sharing.len(), |row, _| cells[sharing[row]].shares[place(row)]);
        let means = copies.tr_mul(&shares);
        for (row, &cell) in sharing.iter().enumerate() {
            let place = place(row);
            for (column, tie) in ties.iter().enumerate() {
                let entry = |factor| Entry { tie: tie.index, place, factor };
                self.offsets[cell].push(entry(copies[(row, column)] - means[column]));
                if tie.cells.contains(&cell) {
                    self.gaps[cell].push(entry(signs[(row, column)]));
                }
            }
        }
        Some(())
    }
}
