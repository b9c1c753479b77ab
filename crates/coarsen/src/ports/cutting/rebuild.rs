//! Condenses a plan's new cells, and joins them to the cells that stay.

use nalgebra::DVector;
use palpa_algebra::lanes::Rows;
use palpa_mesh::{Body, Incision};
use palpa_model::{Cell, Descent, Model, Reduction};
use rayon::prelude::*;

use super::fresh;
use super::plan::{Further, KeptPort, Plan};
use super::recover::{self, Fabric, NO_CELL, Weights};
use crate::CoarsenError;
use crate::ports::cell::FineCell;
use crate::ports::condense::condense;
use crate::ports::moments::Moments;
use crate::ports::port::Port;
use crate::shapes::shown_nodes;

pub struct Rebuilt {
    pub reduction: Reduction,
    pub fabric: Fabric,
    pub cells: Vec<Option<usize>>,
    pub moments: Vec<Descent>,
}

pub fn rebuild(
    model: &Model,
    fabric: &Fabric,
    incision: &Incision,
    (plan, further): (&Plan, &[Further]),
) -> Result<Rebuilt, CoarsenError> {
    let body = &incision.body;
    let (moments, kept) = choose_moments(model, fabric, body, (plan, further))?;
    let staying: Vec<usize> = (0..model.cells().len()).filter(|&cell| !plan.is_cut[cell]).collect();

    // The earlier moments that are left come first, and then the fresh ones.
    let mut is_left = vec![false; model.moments().len()];
    let of_staying = staying.iter().flat_map(|&cell| &model.cells()[cell].moments);
    of_staying.map(|&at| at as usize).chain(kept.iter().copied()).for_each(|at| is_left[at] = true);
    let left: Vec<usize> = (0..is_left.len()).filter(|&moment| is_left[moment]).collect();
    let renumbered = |earlier: usize| left.partition_point(|&other| other < earlier);
    let number = |local: usize| {
        kept.get(local).map_or_else(|| left.len() + local - kept.len(), |&at| renumbered(at))
    };
    let mut described: Vec<_> = left.iter().map(|&moment| model.moments()[moment]).collect();
    described.extend(&moments.describe()[kept.len()..]);
    let mut weights: Vec<Option<Weights>> =
        left.iter().map(|&at| fabric.weights[at].clone()).collect();
    weights.resize(described.len(), None);
    (0..moments.count())
        .for_each(|local| weights[number(local)] = Some(moments.weights(local).into()));
    let fresh = (kept.len()..moments.count())
        .map(|local| Descent::Fresh(of_earlier_nodes(incision, moments.weights(local))));
    let descents = left.iter().map(|&moment| Descent::Kept(moment)).chain(fresh).collect();

    let shown = shown_nodes(body);
    let (mut cells, mut earlier_cells): (Vec<Cell>, Vec<Option<usize>>) = Default::default();
    for &index in &staying {
        let mut cell = model.cells()[index].clone();
        cell.moments.iter_mut().for_each(|moment| *moment = renumbered(*moment as usize) as u32);
        earlier_cells.push(Some(index).filter(|_| !show_more(&mut cell, &shown)));
        cells.push(cell);
    }
    let shares = shares(body, &cells, &plan.cells);
    let condensed = plan.cells.par_iter().enumerate().map(|(index, fine)| {
        let mut cell = condense(
            body,
            fine,
            &fine.solver(body)?,
            &moments.of_cell(index, fine),
            &shown,
            &shares[index],
        )?;
        cell.moments.iter_mut().for_each(|moment| *moment = number(*moment as usize) as u32);
        Ok(cell)
    });
    cells.extend(
        condensed
            .collect::<Vec<Result<Cell, CoarsenError>>>()
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?,
    );
    earlier_cells.resize(cells.len(), None);

    let mut places = vec![NO_CELL; model.cells().len()];
    (0..).zip(&staying).for_each(|(place, &cell)| places[cell] = place);
    let place = |&(parent, _): &(u32, bool)| {
        places.get(fabric.tet_cells[parent as usize] as usize).copied().unwrap_or(NO_CELL)
    };
    let mut tet_cells: Vec<u32> = incision.tet_parents.iter().map(place).collect();
    for (index, cell) in (staying.len() as u32..).zip(&plan.cells) {
        cell.tets.iter().for_each(|&tet| tet_cells[tet as usize] = index);
    }
    Ok(Rebuilt {
        reduction: Reduction { moments: described, cells, ..Reduction::default() },
        fabric: Fabric { tet_cells, weights },
        cells: earlier_cells,
        moments: descents,
    })
}

/// Those of the new cells. The first are kept ones, whose earlier numbers come with them.
fn choose_moments(
    model: &Model,
    fabric: &Fabric,
    body: &Body,
    (plan, further): (&Plan, &[Further]),
) -> Result<(Moments, Vec<usize>), CoarsenError> {
    let (mut moments, mut kept) = (Moments::none(&plan.cells, Vec::new()), Vec::new());
    for port in &plan.kept {
        for (&moment, weights) in port.moments.iter().zip(kept_weights(model, fabric, port)?) {
            let (nodes, pattern): (Vec<u32>, Vec<f64>) = weights.iter().copied().unzip();
            let own = moments.add_port(Port::new(
                body,
                port.cells.clone(),
                nodes,
                vec![1.0; pattern.len()],
            ));
            if !moments.insist(&plan.cells, own, DVector::from_vec(pattern)) {
                let near_m = model.moments()[moment].centre.into();
                return Err(CoarsenError::Singular { near_m });
            }
            kept.push(moment);
        }
    }
    let further =
        further.iter().filter_map(|(port, patterns)| Some((plan.heir_of(port)?, patterns.clone())));
    let faces =
        plan.faces.iter().filter(|face| !plan.kept.iter().any(|port| port.cells == face.cells));
    let fresh = fresh::ports(body, faces)
        .into_iter()
        .chain(further)
        .map(|(port, patterns)| (moments.add_port(port), patterns));
    let mut patterns: Vec<_> = fresh
        .flat_map(|(port, all)| (0..).zip(all).map(move |(rank, one)| (rank, port, one)))
        .collect();
    // A small cell has room for few, and every port needs its mean before any needs a slope.
    patterns.sort_by_key(|&(rank, ..): &(u32, _, _)| rank);
    patterns.into_iter().for_each(|(_, port, pattern)| moments.try_add(&plan.cells, port, pattern));
    moments.steady(body, &plan.cells);
    Ok((moments, kept))
}

fn kept_weights(
    model: &Model,
    fabric: &Fabric,
    port: &KeptPort,
) -> Result<Vec<Weights>, CoarsenError> {
    let known: Option<Vec<Weights>> =
        port.moments.iter().map(|&moment| fabric.weights[moment].clone()).collect();
    let cells = port.earlier_cells.map(|cell| &model.cells()[cell]);
    let weights = known.or_else(|| recover::weights(model, cells, &port.nodes, &port.moments));
    weights.ok_or(CoarsenError::Singular { near_m: cells[0].centre.into() })
}

fn of_earlier_nodes(incision: &Incision, weights: Vec<(u32, f64)>) -> Vec<(u32, f64)> {
    let mut terms = Vec::new();
    for (node, weight) in weights {
        match incision.origins.get(&node) {
            Some(origin) => {
                terms.extend(origin.iter().map(|&(earlier, share)| (earlier, weight * share)))
            }
            None => terms.push((node, weight)),
        }
    }
    terms
}

/// For each new cell and each of its nodes, its part of the share that the staying cells leave.
fn shares(body: &Body, staying: &[Cell], cells: &[FineCell]) -> Vec<Vec<f64>> {
    let (mut left, mut totals) = (vec![1.0; body.fixed.len()], vec![0.0; body.fixed.len()]);
    for (&node, &share) in staying.iter().flat_map(|cell| cell.nodes.iter().zip(&cell.shares)) {
        left[node as usize] -= f64::from(share);
    }
    for (&node, part) in cells.iter().flat_map(|cell| cell.nodes.iter().zip(&cell.rigidities)) {
        totals[node as usize] += part;
    }
    let share = |(&node, part): (&u32, &f64)| left[node as usize] * part / totals[node as usize];
    cells.iter().map(|cell| cell.nodes.iter().zip(&cell.rigidities).map(share).collect()).collect()
}

/// Puts the nodes that have come to carry the surface among the first, and says whether there were any.
fn show_more(cell: &mut Cell, shown: &[bool]) -> bool {
    let is_hidden = |&row: &usize| row >= cell.shown_nodes && !shown[cell.nodes[row] as usize];
    if (cell.shown_nodes..cell.nodes.len()).all(|row| is_hidden(&row)) {
        return false;
    }
    let mut rows: Vec<usize> = (0..cell.nodes.len()).collect();
    rows.sort_by_key(is_hidden);
    cell.shown_nodes = rows.partition_point(|row| !is_hidden(row));
    let entry = |row: usize, column| cell.shapes.get(3 * rows[row / 3] + row % 3, column);
    cell.shapes = Rows::from_fn(rows.len(), cell.shape_units.len(), entry);
    cell.nodes = rows.iter().map(|&row| cell.nodes[row]).collect();
    cell.shares = rows.iter().map(|&row| cell.shares[row]).collect();
    true
}
