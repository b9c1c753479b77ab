//! Gives every action a patch. Patches are kept while they serve, and shared where they meet.
//!
//! A patch that will soon be needed is made on another thread, and takes over at a step that is
//! fixed when it is ordered. So nothing depends on how fast that thread is.

use std::sync::Arc;

use palpa_algebra::NotPositiveDefinite;
use palpa_fem::DisjointSets;
use palpa_mesh::Vec3;
use palpa_model::Lineage;

use super::fine_patch::{Carrier, Patch};
use super::region::{Footprint, Region};
use super::topology::Topology;
use crate::body::Anatomy;
use crate::constraint::{Action, Actor, Bearing, Constraint, MeshPoint};
use crate::solver::Background;

/// A patch that no action needs is kept until its dent has filled to this share of an element.
const FILLED_ELEMENTS: f64 = 1e-3;

/// What patches are cut from.
#[derive(Debug)]
pub struct Ground {
    pub anatomy: Anatomy,
    pub topology: Topology,
}

#[derive(Debug, Default)]
pub struct Patches {
    pub patches: Vec<Patch>,
    orders: Vec<Order>,
    /// From a cut until the next step: the nodes that it made or moved in any dent, with their displacements.
    cut_nodes: Vec<(u32, Vec3)>,
}

#[derive(Debug)]
struct Order {
    actors: Vec<Actor>,
    steps_left: usize,
    patch: Background<Result<Patch, NotPositiveDefinite>>,
}

impl Patches {
    pub fn cover(
        &mut self,
        ground: &Arc<Ground>,
        cells: &Carrier,
        (actions, bearings): (&[Action], &[Bearing]),
    ) -> Result<(), NotPositiveDefinite> {
        let anatomy = &ground.anatomy;
        let is_fine = anatomy.parameters.is_fine;
        self.orders.iter_mut().for_each(|order| order.steps_left -= 1);
        let due = self.orders.extract_if(.., |order| order.steps_left == 0);
        let ready: Vec<Patch> = due.filter_map(|order| order.patch.finish()?.ok()).collect();
        let is_served =
            |action: &Action| self.regions().any(|region| region.serves(anatomy, action));
        let is_covered = actions.iter().all(is_served) && !(is_fine && self.patches.is_empty());
        let is_in_use =
            |region: &&Arc<Region>| actions.iter().any(|at| at.actor == region.footprint.actor());
        let presses_on_other = |(place, patch): (usize, &Patch)| {
            let others =
                self.patches[..place].iter().flat_map(|other| &other.regions).filter(is_in_use);
            patch
                .regions
                .iter()
                .filter(is_in_use)
                .any(|own| others.clone().any(|other| own.bears_on(other, bearings)))
        };
        if !is_covered || !ready.is_empty() || self.patches.iter().enumerate().any(presses_on_other)
        {
            self.rearrange(ground, cells, (actions, bearings), ready)?;
        }
        self.patches.retain(|patch| !patch.is_cut);
        self.cut_nodes.clear();
        for patch in &mut self.patches {
            let is_member = |&index: &usize| {
                patch.regions.iter().any(|region| region.footprint.actor() == actions[index].actor)
            };
            crate::reuse::refill(&mut patch.members, (0..actions.len()).filter(is_member));
        }
        let filled_m = FILLED_ELEMENTS * anatomy.element_size_m;
        self.patches
            .retain(|patch| is_fine || !patch.members.is_empty() || patch.depth_m() > filled_m);
        self.order_ahead(ground, actions);
        Ok(())
    }

    /// `carried` gives an earlier node's displacement by the cells alone.
    pub fn follow_cut(
        &mut self,
        anatomy: &Anatomy,
        lineage: &Lineage,
        carried: impl Fn(u32) -> Vec3,
    ) {
        self.orders.clear();
        let dented = |node: u32| self.displacement(MeshPoint([node; 2]));
        let in_dents = lineage
            .origins
            .iter()
            .filter(|(_, terms)| terms.iter().any(|term| dented(term.0).is_some()));
        let part =
            |&(node, weight): &(u32, f64)| dented(node).unwrap_or_else(|| carried(node)) * weight;
        self.cut_nodes =
            in_dents.map(|(&node, terms)| (node, terms.iter().map(part).sum())).collect();
        self.patches.iter_mut().for_each(|patch| patch.follow_cut(anatomy, &lineage.changed_nodes));
    }

    /// After the last step, if it is inside a patch.
    pub fn displacement(&self, point: MeshPoint) -> Option<Vec3> {
        self.patches.iter().find_map(|patch| patch.displacement(point))
    }

    /// The nodes inside patches, each with its displacement after the last step.
    pub fn nodes(&self) -> impl Iterator<Item = (u32, Vec3)> {
        self.patches.iter().flat_map(Patch::nodes).chain(self.cut_nodes.iter().copied())
    }

    pub fn stored_j(&self) -> f64 {
        self.patches.iter().map(Patch::stored_j).sum()
    }

    pub fn is_waiting(&self) -> bool {
        !self.orders.is_empty()
    }

    fn regions(&self) -> impl Iterator<Item = &Arc<Region>> {
        self.patches.iter().flat_map(|patch| &patch.regions)
    }

    fn rearrange(
        &mut self,
        ground: &Ground,
        cells: &Carrier,
        (actions, bearings): (&[Action], &[Bearing]),
        mut ready: Vec<Patch>,
    ) -> Result<(), NotPositiveDefinite> {
        let Ground { anatomy, topology } = ground;
        let region_of = |action: &Action| {
            let mut known = ready.iter().flat_map(|patch| &patch.regions).chain(self.regions());
            known.find(|region| region.serves(anatomy, action)).cloned().unwrap_or_else(|| {
                let footprint = Footprint::new(anatomy, action, Vec3::zeros());
                Arc::new(Region::grow(anatomy, topology, footprint))
            })
        };
        let regions: Vec<Arc<Region>> = actions.iter().map(region_of).collect();
        let groups = groups(anatomy, &regions, bearings);

        let (mut kept, mut new) = (vec![false; self.patches.len()], Vec::new());
        for group in groups {
            // A patch may still hold the region of an actor that has gone.
            let suits = |patch: &Patch| {
                let has = |all: &[Arc<Region>], one| all.iter().any(|own| Arc::ptr_eq(own, one));
                group.iter().all(|region| has(&patch.regions, region))
                    && (patch.regions.iter())
                        .all(|own| has(&group, own) || is_idle(own, &regions, &group))
            };
            if let Some(place) = self.patches.iter().position(suits) {
                kept[place] = true;
            } else if let Some(place) = ready.iter().position(suits) {
                new.push(ready.swap_remove(place));
            } else {
                new.push(Patch::new(anatomy, topology, group)?);
            }
        }
        for patch in &mut new {
            patch.take_over(anatomy, cells, (&self.patches, &self.cut_nodes));
        }
        let mut kept = kept.into_iter();
        self.patches.retain(|patch| {
            let is_filling = patch.regions.iter().all(|own| is_idle(own, &regions, &[]));
            kept.next() == Some(true) || is_filling && !anatomy.parameters.is_fine
        });
        self.patches.append(&mut new);
        Ok(())
    }

    fn order_ahead(&mut self, ground: &Arc<Ground>, actions: &[Action]) {
        let anatomy = &ground.anatomy;
        for patch in &self.patches {
            let members = || {
                patch.regions.iter().filter_map(|region| {
                    Some((region, actions.iter().find(|at| at.actor == region.footprint.actor())?))
                })
            };
            let is_ordered = |actor| self.orders.iter().any(|order| order.actors.contains(&actor));
            if members().any(|(_, action)| is_ordered(action.actor))
                || members().all(|(region, action)| region.renewal(anatomy, action).is_none())
            {
                continue;
            }
            let (mut regions, mut footprints) = (Vec::new(), Vec::new());
            for (region, action) in members() {
                match region.renewal(anatomy, action) {
                    Some(lead) => footprints.push(Footprint::new(anatomy, action, lead)),
                    None => regions.push(region.clone()),
                }
            }
            let near = |at: &&Constraint| {
                at.touch.is_none_or(|touch| touch.clearance_m < 0.25 * anatomy.element_size_m)
            };
            let near = members().flat_map(|(_, action)| &action.constraints).filter(near);
            let points: Vec<MeshPoint> = near
                .flat_map(Constraint::sites)
                .flat_map(|site| site.terms().map(|at| at.0))
                .collect();
            let ground = ground.clone();
            let make = move || {
                let Ground { anatomy, topology } = &*ground;
                let grow = |footprint| Arc::new(Region::grow(anatomy, topology, footprint));
                regions.extend(footprints.into_iter().map(grow));
                let mut patch = Patch::new(anatomy, topology, regions)?;
                patch.foresee(points.into_iter());
                Ok(patch)
            };
            let steps = anatomy.parameters.patch_delay_s / anatomy.stepping.step_s();
            self.orders.push(Order {
                actors: members().map(|(_, action)| action.actor).collect(),
                steps_left: (steps.round() as usize).max(1),
                patch: Background::start(make),
            });
        }
    }
}

/// Whether its actor has gone, and it is in the way of no region but those of `group`.
fn is_idle(region: &Region, wanted: &[Arc<Region>], group: &[Arc<Region>]) -> bool {
    wanted.iter().all(|other| {
        other.footprint.actor() != region.footprint.actor()
            && (group.iter().any(|own| Arc::ptr_eq(own, other)) || !other.meets(region))
    })
}

/// The regions that must share a patch.
fn groups(
    anatomy: &Anatomy,
    regions: &[Arc<Region>],
    bearings: &[Bearing],
) -> Vec<Vec<Arc<Region>>> {
    if anatomy.parameters.is_fine {
        return vec![regions.to_vec()];
    }
    let mut sets = DisjointSets::new(regions.len());
    for (a, b) in (0..regions.len() as u32).flat_map(|b| (0..b).map(move |a| (a, b))) {
        let [own, other] = [a, b].map(|at| &regions[at as usize]);
        if sets.root(a) != sets.root(b) && (own.meets(other) || own.bears_on(other, bearings)) {
            sets.join(a, b);
        }
    }
    let mut groups = vec![Vec::new(); regions.len()];
    for (index, region) in (0..).zip(regions) {
        groups[sets.root(index) as usize].push(region.clone());
    }
    groups.retain(|group| !group.is_empty());
    groups
}
