//! Cuts a model. Only the cells that the cut crosses are condensed again, and a port whose nodes are
//! unchanged keeps its moments, so that the cell beyond it stays as it is.

mod fresh;
mod gaps;
mod lumps;
mod plan;
mod rebuild;
mod recover;
mod sides;

use std::sync::{Arc, OnceLock};

use palpa_mesh::{Incision, Mark, Sweep, Vec3, Wounds};
use palpa_model::{Cut, CutError, Cuttable, Lineage, Model};

use self::plan::{Further, Plan};
use self::rebuild::{Rebuilt, rebuild};
use self::recover::{Fabric, NO_CELL};

/// A cut that leaves a cell singular is tried so often, each time with one more ring of cells,
/// and with new ports between them.
const TRIES: usize = 3;
/// A refinement parts cells by side in its first round, and adds moments in the others.
const ROUNDS: u8 = 3;

#[derive(Debug)]
struct CutPorts {
    model: Arc<Model>,
    /// For an uncut model, these are made when they are first needed.
    fabric: OnceLock<Arc<Fabric>>,
    wounds: OnceLock<Wounds>,
    /// For each cell, whether a cut has made it since the last refinement.
    wounded: Vec<bool>,
    /// Of that refinement, so far.
    rounds: u8,
}

/// The model, ready to be cut.
pub fn cuttable(model: Arc<Model>) -> Result<Arc<dyn Cuttable>, CutError> {
    if model.method != super::METHOD.name || model.reduction().mesh.is_some() {
        return Err(CutError::Method(model.method.clone()));
    }
    let wounded = vec![false; model.cells().len()];
    Ok(Arc::new(CutPorts {
        model,
        fabric: OnceLock::new(),
        wounds: OnceLock::new(),
        wounded,
        rounds: 0,
    }))
}

impl CutPorts {
    fn wounds(&self) -> &Wounds {
        self.wounds.get_or_init(|| Wounds::none(self.model.body()))
    }

    fn fabric(&self) -> &Arc<Fabric> {
        self.fabric.get_or_init(|| Arc::new(Fabric::of(&self.model)))
    }

    fn unchanged(&self, wounds: Wounds, wounded: Vec<bool>) -> Cut {
        let (model, fabric) = (self.model.clone(), self.fabric().clone().into());
        Cut {
            after: Arc::new(Self { model, fabric, wounds: wounds.into(), wounded, rounds: 0 }),
            lineage: None,
            crumbs: 0,
        }
    }

    /// With some cells made anew, and with any further moments between them.
    fn rebuilt(
        &self,
        incision: Incision,
        mut is_cut: Vec<bool>,
        planes: &[Option<[Vec3; 2]>],
        further: &[Further],
    ) -> Result<Cut, CutError> {
        let (model, fabric, mut tries) = (&self.model, self.fabric(), 1);
        let Rebuilt { reduction, fabric, cells, moments } = loop {
            let mut plan = Plan::new(model, fabric, &incision, is_cut, planes);
            if tries > 1 {
                plan.forget_inner_ports();
            }
            match rebuild(model, fabric, &incision, (&plan, further)) {
                Ok(rebuilt) => break rebuilt,
                Err(_) if tries < TRIES => (tries, is_cut) = (tries + 1, plan.widened(model)),
                Err(error) => return Err(CutError::Failed(error.to_string())),
            }
        };
        let Incision { body, wounds, origins, changed_nodes, crumbs, .. } = incision;
        let revised = model.revised(body, reduction, &cells);
        let model = Arc::new(revised.map_err(|error| CutError::Failed(error.to_string()))?);
        let rounds =
            if further.is_empty() { u8::from(!planes.is_empty()) } else { self.rounds.max(1) + 1 };
        let is_wounded = |cell: &Option<usize>| {
            rounds < ROUNDS && cell.is_none_or(|earlier| self.wounded[earlier])
        };
        let (fabric, wounded) = (Arc::new(fabric).into(), cells.iter().map(is_wounded).collect());
        Ok(Cut {
            after: Arc::new(Self { model, fabric, wounds: wounds.into(), wounded, rounds }),
            lineage: Some(Lineage { origins, changed_nodes, cells, moments }),
            crumbs,
        })
    }
}

impl Cuttable for CutPorts {
    fn model(&self) -> &Arc<Model> {
        &self.model
    }

    fn triangle_marks(&self) -> &[Mark] {
        self.wounds().triangle_marks()
    }

    fn cut(&self, sweeps: &[Sweep], removals: &[Vec3]) -> Result<Cut, CutError> {
        let incision =
            self.wounds().cut(self.model.body().smeared().into_owned(), sweeps, removals);
        if !incision.changed_nodes.contains(&true) {
            return Ok(self.unchanged(incision.wounds, self.wounded.clone()));
        }
        let is_cut = cut_cells(&self.model, self.fabric(), &incision);
        self.rebuilt(incision, is_cut, &[], &[])
    }

    fn needs_refining(&self) -> bool {
        self.wounded.contains(&true)
    }

    fn refine(&self) -> Cut {
        let plane = |(cell, &is_wounded)| {
            sides::wound_plane(&self.model, cell).filter(|_| is_wounded && self.rounds == 0)
        };
        let planes: Vec<_> = self.model.cells().iter().zip(&self.wounded).map(plane).collect();
        let same = || self.wounds().cut(self.model.body().clone(), &[], &[]);
        if planes.iter().any(Option::is_some)
            && let Ok(parted) =
                self.rebuilt(same(), planes.iter().map(Option::is_some).collect(), &planes, &[])
        {
            return parted;
        }
        let further = self
            .needs_refining()
            .then(|| gaps::missing_moments(&self.model, self.fabric(), &self.wounded));
        let further = further.flatten().unwrap_or_default();
        let none = vec![false; self.wounded.len()];
        let mut is_cut = none.clone();
        further.iter().flat_map(|(port, _)| &port.cells).for_each(|&cell| is_cut[cell] = true);
        let refined = || self.rebuilt(same(), is_cut, &[], &further).ok();
        (!further.is_empty())
            .then(refined)
            .flatten()
            .unwrap_or_else(|| self.unchanged(self.wounds().clone(), none))
    }
}

/// For each cell, whether any of its tets has changed or gone. The first cut puts rods and shells
/// into the tets' materials, and so changes all.
fn cut_cells(model: &Model, fabric: &Fabric, incision: &Incision) -> Vec<bool> {
    let mut is_kept = vec![false; fabric.tet_cells.len()];
    for &(parent, is_changed) in &incision.tet_parents {
        is_kept[parent as usize] = !is_changed;
    }
    let mut is_cut = vec![!model.body().enrichments.is_empty(); model.cells().len()];
    for (&cell, is_kept) in fabric.tet_cells.iter().zip(is_kept) {
        if cell != NO_CELL {
            is_cut[cell as usize] |= !is_kept;
        }
    }
    is_cut
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{block, options};

    #[test]
    fn a_port_whose_moments_a_new_cell_cannot_tell_apart_starts_afresh() {
        let mut body = block([8, 4, 4], 0.4, |_| 1e4);
        body.anchor(Vec3::repeat(-1.0), Vec3::new(0.001, 1.0, 1.0));
        let model = Arc::new(crate::coarsen(body, &options("ports", 450), &|_| ()).unwrap());
        let mut fabric = Fabric::of(&model);
        let (pair, moments) =
            recover::shared_moments(&model).into_iter().find(|at| at.1.len() > 1).unwrap();
        let [own, other] = pair.map(|cell| &model.cells()[cell].nodes);
        let shared = own.iter().copied().find(|node| other.contains(node)).unwrap();
        moments.iter().for_each(|&moment| fabric.weights[moment] = Some([(shared, 1.0)].into()));

        let wounded = vec![false; model.cells().len()];
        let is_cut = (0..wounded.len()).map(|cell| cell == pair[0]).collect();
        let (fabric, wounds) = (Arc::new(fabric).into(), OnceLock::new());
        let ports = CutPorts { model: model.clone(), fabric, wounds, wounded, rounds: 0 };
        let same = ports.wounds().cut(model.body().clone(), &[], &[]);
        let lineage = ports.rebuilt(same, is_cut, &[], &[]).unwrap().lineage.unwrap();
        let is_kept = |at: &palpa_model::Descent| matches!(at, palpa_model::Descent::Kept(kept) if moments.contains(kept));
        assert!(!lineage.moments.iter().any(is_kept));
    }
}
