//! How tools stiffen the coarse model, as a few springs in its preconditioner.

use palpa_algebra::SolveScratch;
use palpa_mesh::Vec3;

use crate::body::{Anatomy, Loads, Reduced};
use crate::constraint::{Action, Actor};
use crate::patch::Patch;
use crate::solver::{Brace, LowRank};

/// An action's loads are found anew once its centre of pressure has moved by this share of a cell.
const STALE_CELLS: f64 = 0.3;

/// Each action is a site of the springs.
#[derive(Debug, Default)]
pub struct Bracing {
    springs: LowRank,
    /// For each site, whose loads it has and where their centre was.
    loaded: Vec<Option<(Actor, Vec3)>>,
    /// And its patch, with its place among that patch's members.
    owners: Vec<(usize, usize)>,
    braces: Vec<Brace>,
    loads: Loads,
}

impl Bracing {
    /// For a new factor.
    pub fn forget_loads(&mut self) {
        self.loaded.clear();
    }

    /// Takes the constraints as they were last solved. It spoils the scratch.
    pub fn follow(
        &mut self,
        anatomy: &Anatomy,
        body: &mut dyn Reduced,
        (patches, actions): (&mut [Patch], &[Action]),
        scratch: &mut SolveScratch,
    ) {
        self.braces.clear();
        self.loaded.resize(actions.len(), None);
        self.owners.resize(actions.len(), (0, 0));
        for (owner, patch) in patches.iter_mut().enumerate() {
            patch.find_compliances(actions);
            for member in 0..patch.members.len() {
                let (site, before) = (patch.members[member], self.braces.len());
                let (action, centre) = (&actions[site], actions[site].centre());
                let directions = patch.braced_directions(member, action);
                self.braces.extend(directions.map(|direction| Brace { site, direction }));
                self.owners[site] = (owner, member);
                let is_fresh = self.loaded[site].is_some_and(|(actor, then)| {
                    actor == action.actor
                        && (then - centre).norm() < STALE_CELLS * anatomy.cell_size_m
                });
                if is_fresh || self.braces.len() == before {
                    continue;
                }
                for axis in 0..3 {
                    self.loads.clear(&anatomy.model);
                    patch.add_unit_loads(anatomy, (member, action), axis, &mut self.loads);
                    body.begin_solve_at_rest(anatomy, &mut self.loads.forces, scratch);
                    self.springs.set_load(site, axis, scratch);
                }
                self.loaded[site] = Some((action.actor, centre));
            }
        }
    }

    /// Corrects a solve that is half done.
    pub fn apply(&mut self, patches: &[Patch], begun: &mut SolveScratch) {
        let compliance = |a: &Brace, b: &Brace| {
            let [(patch, row), (other, column)] = [a, b].map(|brace| self.owners[brace.site]);
            let own = || a.direction.dot(&(patches[patch].compliance(row, column) * b.direction));
            if patch == other { own() } else { 0.0 }
        };
        self.springs.apply(&self.braces, compliance, begun);
    }
}
