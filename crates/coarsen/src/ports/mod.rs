//! Cells that are tied together by moments of their shared faces (see `docs/method.md`).

mod arms;
mod cell;
mod condense;
mod cutting;
mod enrich;
mod moments;
mod partition;
mod port;
mod probes;
mod ties;
mod tractions;

use palpa_mesh::Body;
use palpa_model::Reduction;

use self::cell::FineCell;
pub use self::cutting::cuttable;
use self::moments::Moments;
use self::partition::Partitioner;
use crate::work::Work;
use crate::{CoarsenError, Method};

pub const METHOD: Method = Method {
    name: "ports",
    summary: "cells tied together by averages over their shared faces",
    reduce,
};

/// Past this ratio of moduli, a soft part counts for nothing in a sum that has a stiff one.
const HIGH_CONTRAST: f64 = 300.0;

/// How the unknowns are spent.
struct Spending {
    /// The share for every port's mean and slopes. The rest goes where it pays most.
    first_moment_share: f64,
    /// What the tractions of the body's weight count for, beside those of another probe.
    weight_emphasis: f64,
}

const USUAL: Spending = Spending { first_moment_share: 0.65, weight_emphasis: 1.0 };
/// Where moduli differ by more than [`HIGH_CONTRAST`], a port's first moments tie only its
/// stiffest part. And the softest part sags most, with too little energy to win many moments.
const CONTRASTING: Spending = Spending { first_moment_share: 0.5, weight_emphasis: 6.0 };

fn reduce(work: &Work) -> Result<Reduction, CoarsenError> {
    let body = work.body;
    work.stage("cutting cells", 0.0..0.1);
    let partitioner = Partitioner::new(body).ok_or(CoarsenError::AllFixed)?;
    let spending = if partitioner.has_high_contrast() { CONTRASTING } else { USUAL };
    let (cells, mut moments) = cut(body, &partitioner, work.options.unknowns, &spending)?;
    drop(partitioner);
    let solvers =
        work.stage("factoring cells", 0.1..0.2).each(&cells, |_, cell| cell.solver(body))?;

    let budget = work.options.unknowns / 3;
    if moments.count() < budget && moments.ports().iter().any(port::Port::is_shared) {
        let stage = work.stage("probing ports", 0.2..0.85);
        let tractions =
            tractions::find(body, &cells, &solvers, &moments, |part| stage.report(part))?;
        enrich::spend(&mut moments, &cells, &tractions, spending.weight_emphasis, budget);
    }

    let shown = crate::shapes::shown_nodes(body);
    let cells = work.stage("condensing cells", 0.85..1.0).each(&cells, |index, cell| {
        condense::condense(
            body,
            cell,
            &solvers[index],
            &moments.of_cell(index, cell),
            &shown,
            &cell.shares,
        )
    })?;
    Ok(Reduction { moments: moments.describe(), cells, ..Reduction::default() })
}

/// The smallest cells whose first moments fit their share of the budget.
fn cut(
    body: &Body,
    partitioner: &Partitioner,
    unknowns: usize,
    spending: &Spending,
) -> Result<(Vec<FineCell>, Moments), CoarsenError> {
    let ports_wanted = spending.first_moment_share * unknowns as f64 / 9.0;
    let mut needed = 0;
    for partition in partitioner.ever_coarser(ports_wanted) {
        let cells = FineCell::all(body, &partition);
        let ports = port::find(body, partitioner, &partition, &cells);
        let moments = Moments::first(body, &cells, ports);
        needed = 3 * moments.count();
        if needed <= unknowns {
            return Ok((cells, moments));
        }
    }
    Err(CoarsenError::TooFewUnknowns { needed, allowed: unknowns })
}
