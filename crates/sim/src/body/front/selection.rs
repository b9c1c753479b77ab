//! Which tets split and which merge (Imai et al. 2013, sections 5.1 and 5.2).
//!
//! A tet splits when its strain leaves its valid range. That range says only when its children stop
//! being linear. But a coarse tet is also too stiff in bending, by the same share under any load. So
//! while the body is strained little, every range is narrowed in proportion.

use nalgebra::Vector6;
use palpa_mesh::Vec3;
use palpa_model::{Branch, Tree};

use super::Active;
use crate::body::levels::Levels;

/// From this root mean square strain of the body, the ranges are as they were sampled.
const FULL_RANGE_STRAIN: f64 = 0.2;
/// In motion they keep at least this share, or a body that has come to rest would never merge.
const LEAST_NARROWING: f64 = 0.02;
/// A new front needs a new factor. So in motion it waits until the tets that are out of range have
/// this share of the energy, and then those that are this far through their range split too.
const STRAYING_ENERGY_SHARE: f64 = 0.002;
const SPLITTING_SHARE: f64 = 0.5;
/// Likewise, merges wait for a split, or until more than this share of the families is ready.
const LEAST_MERGED_SHARE: f64 = 0.25;
/// A parent must be so far inside its range to merge, and its children's strains so close to its
/// own, as shares of that range.
const MERGING_SHARE: f64 = 0.25;
const ALIKE_SHARE: f64 = 0.25;

/// The front after a step, as it is judged.
pub struct Selection<'a> {
    tree: &'a Tree,
    levels: &'a Levels,
    tets: &'a [Active],
    /// What every range is multiplied by.
    narrowing: f64,
    /// Tets that are out of range with less energy than this, in all, may wait.
    patience_j: f64,
}

impl<'a> Selection<'a> {
    /// A static solve, which `is_static`, has no rest to come to and no tick to keep.
    pub fn new(
        (tree, levels): (&'a Tree, &'a Levels),
        tets: &'a [Active],
        is_static: bool,
    ) -> Self {
        let (mut energy_j, mut rigidity_j) = (0.0, 0.0);
        for Active { tet, strain, .. } in tets {
            let tet = &levels.tets[*tet as usize];
            energy_j += tet.strain_energy_j(strain);
            rigidity_j += tet.tensor.diagonal().fixed_rows::<3>(3).mean();
        }
        let (least, patience_j) = match is_static {
            true => (f64::EPSILON, 0.0),
            false => (LEAST_NARROWING, STRAYING_ENERGY_SHARE * energy_j),
        };
        let narrowing = ((energy_j / rigidity_j).sqrt() / FULL_RANGE_STRAIN).max(least).min(1.0);
        Self { tree, levels, tets, narrowing, patience_j }
    }

    /// Whether each branch is split from now on, if that differs from `was_split`. `may_merge` is
    /// asked of a branch, and `moved` has the nodes' displacements.
    pub fn next(
        &self,
        was_split: &[bool],
        may_merge: impl Fn(usize) -> bool,
        moved: &[Vec3],
    ) -> Option<Vec<bool>> {
        let (tree, merged) = (self.tree, self.mergeable(may_merge, moved));
        let (mut is_split, mut size) = (was_split.to_vec(), self.tets.len() - 7 * merged.len());
        merged.iter().for_each(|&branch| is_split[branch] = false);

        // One whose parent has just merged is gone.
        let is_left = |tet: usize| tet < tree.roots || is_split[(tet - tree.roots) / 8];
        let left = self.tets.iter().filter(|active| is_left(active.tet as usize));
        let mut waiting: Vec<Strained> =
            left.filter_map(|active| self.strained(active.tet as usize, &active.strain)).collect();
        let straying_j: f64 =
            waiting.iter().filter(|tet| tet.overshoot > 1.0).map(|tet| tet.energy_j).sum();
        let must_split = straying_j > self.patience_j && size + 7 <= tree.max_front;
        if !must_split && merged.len() as f64 <= LEAST_MERGED_SHARE * self.families().count() as f64
        {
            return None;
        }
        while !waiting.is_empty() {
            waiting.sort_by(|a, b| b.energy_j.total_cmp(&a.energy_j));
            waiting.truncate(tree.max_front.saturating_sub(size) / 7);
            for Strained { branch, strain, .. } in std::mem::take(&mut waiting) {
                (is_split[branch], size) = (true, size + 7);
                // Children begin with their parent's strain, which may be past their own range too.
                waiting.extend(tree.children(branch).filter_map(|at| self.strained(at, &strain)));
            }
        }
        (is_split != was_split).then_some(is_split)
    }

    /// None for a leaf, and for a branch that is well within its range.
    fn strained(&self, tet: usize, strain: &Vector6<f64>) -> Option<Strained> {
        let overshoot = self.overshoot(self.tree.branches.get(tet)?, strain);
        let energy_j = self.levels.tets[tet].strain_energy_j(strain);
        let strained = Strained { branch: tet, strain: *strain, overshoot, energy_j };
        (overshoot > SPLITTING_SHARE).then_some(strained)
    }

    /// Each branch that could merge, as all its children are in the front, with those children.
    fn families(&self) -> impl Iterator<Item = (usize, &[Active])> {
        let parent =
            |active: &Active| (active.tet as usize).checked_sub(self.tree.roots).map(|at| at / 8);
        let families = self.tets.chunk_by(move |a, b| parent(a) == parent(b));
        families.filter_map(move |family| Some((parent(&family[0])?, family))).filter(
            |(branch, family)| family.len() == 8 && !self.levels.branches[*branch].is_forced,
        )
    }

    /// By the three rules of section 5.2. In a model from an earlier release a parent is softer than
    /// its children, so the strain that their stress would give it must be in range too.
    fn mergeable(&self, may_merge: impl Fn(usize) -> bool, moved: &[Vec3]) -> Vec<usize> {
        let merges = |&(index, family): &(usize, &[Active])| {
            let (branch, tets) = (&self.tree.branches[index], &self.levels.tets);
            let strain = tets[index].strain(moved);
            let stresses =
                family.iter().map(|child| tets[child.tet as usize].tensor * child.strain);
            let yielded =
                || self.levels.branches[index].compliance * stresses.sum::<Vector6<f64>>();
            self.overshoot(branch, &strain) < MERGING_SHARE
                && family
                    .iter()
                    .all(|at| self.overshoot(branch, &(at.strain - strain)) < ALIKE_SHARE)
                && self.overshoot(branch, &yielded()) < MERGING_SHARE
        };
        let ripe = self.families().filter(|(branch, _)| may_merge(*branch));
        ripe.filter(merges).map(|(branch, _)| branch).collect()
    }

    /// A strain as a share of the narrowed range, in the component where that is largest.
    fn overshoot(
        &self,
        Branch { range: [least, most], .. }: &Branch,
        strain: &Vector6<f64>,
    ) -> f64 {
        let share = |at: usize| strain[at] / if strain[at] < 0.0 { least[at] } else { most[at] };
        (0..6).map(share).fold(0.0, f64::max) / self.narrowing
    }
}

/// A branch that is near the end of its range, or past it.
struct Strained {
    branch: usize,
    strain: Vector6<f64>,
    overshoot: f64,
    energy_j: f64,
}
