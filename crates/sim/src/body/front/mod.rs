//! The tets of an adaptive model that are stepped, and how they split and merge (Imai et al. 2013).

mod basis;
mod selection;

use nalgebra::Vector6;
use palpa_algebra::{NotPositiveDefinite, PackedCholesky, Pencil, SolveScratch};
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Tree;

use self::basis::Basis;
use self::selection::Selection;
use super::anatomy::Anatomy;
use super::cells::Cells;
use super::frame::Frame;
use super::guess::{Balance, Guess};
use super::levels::Levels;
use super::node_set::Loads;
use super::reduced::Reduced;

/// A branch stays split for so many ticks, and twice as long each time that it splits again.
const DWELL_TICKS: u64 = 15;
const MAX_DOUBLINGS: u32 = 5;
/// A motion by this share of an element is linear.
const SLIGHT_ELEMENTS: f64 = 0.01;

#[derive(Debug)]
pub struct Front {
    /// Those of the finest level, which place the fine nodes.
    cells: Cells,
    basis: Basis,
    /// Of the step's matrix at rest, between the free nodes.
    factor: PackedCholesky,
    /// A value for each free node.
    free: Vec<Vec3>,
    /// For each branch.
    is_split: Vec<bool>,
    /// And how often it has split, with the tick from which it may merge.
    dwells: Vec<(u32, u64)>,
    tick: u64,
    tets: Vec<Active>,
}

#[derive(Debug)]
struct Active {
    tet: u32,
    /// After the last step, and where viscosity would have it in this one.
    strain: Vector6<f64>,
    base_strain: Vector6<f64>,
}

impl Front {
    /// None if the model has no tree.
    pub fn at_rest(anatomy: &Anatomy) -> Result<Option<Self>, NotPositiveDefinite> {
        let Some((tree, levels)) = anatomy.tree() else { return Ok(None) };
        let is_split = levels.forced_splits();
        let front = cut(tree, &is_split);
        let basis = Basis::new(levels, &is_split);
        Ok(Some(Self {
            cells: Cells::at_rest(anatomy),
            free: Vec::new(),
            factor: basis.factor(anatomy, levels, &front)?,
            basis,
            dwells: vec![(0, 0); is_split.len()],
            is_split,
            tick: 0,
            tets: active(levels, front, &[]),
        }))
    }

    fn rotation(&self, levels: &Levels, node: u32) -> Mat3 {
        self.cells.frames()[levels.nodes[node as usize].cell].rotation
    }

    /// `m (a - g)` at each free node.
    fn inertias(&self, levels: &Levels, guess: &Guess) -> impl Iterator<Item = (usize, Vec3)> {
        self.basis.free.iter().map(|&(node, mass)| {
            let acceleration = guess.leads[node as usize] * levels.nodes[node as usize].inertia;
            (node as usize, (acceleration - guess.gravity_m_s2) * mass)
        })
    }

    /// Takes these displacements as those after a step, splits and merges by them, and says
    /// whether anything did.
    fn adapt(&mut self, anatomy: &Anatomy, moved: &[Vec3]) -> Result<bool, NotPositiveDefinite> {
        let Some((tree, levels)) = anatomy.tree() else { return Ok(false) };
        self.tick += 1;
        for Active { tet, strain, base_strain } in &mut self.tets {
            let now = levels.tets[*tet as usize].strain(moved);
            (*strain, *base_strain) = (now, now + (now - *strain) / 3.0);
        }
        let selection =
            Selection::new((tree, levels), &self.tets, anatomy.stepping.is_quasi_static());
        let may_merge = |branch: usize| self.tick >= self.dwells[branch].1;
        let Some(is_split) = selection.next(&self.is_split, may_merge, moved) else {
            return Ok(false);
        };
        let (front, basis) = (cut(tree, &is_split), Basis::new(levels, &is_split));
        (self.factor, self.basis) = (basis.factor(anatomy, levels, &front)?, basis);
        for branch in (0..is_split.len()).filter(|&at| is_split[at] && !self.is_split[at]) {
            let (splits, until) = &mut self.dwells[branch];
            *until = self.tick + (DWELL_TICKS << MAX_DOUBLINGS.min(*splits));
            *splits = splits.saturating_add(1);
        }
        let mut moved = moved.to_vec();
        self.basis.interpolate(&mut moved);
        (self.is_split, self.tets) = (is_split, active(levels, front, &moved));
        Ok(true)
    }
}

/// The stiffness and the mass of the front that a slight motion of this shape is stepped on.
pub fn pencil(
    anatomy: &Anatomy,
    (tree, levels): (&Tree, &Levels),
    shape: &[Vec3],
) -> Result<Pencil, NotPositiveDefinite> {
    let scale = SLIGHT_ELEMENTS * anatomy.element_size_m / anatomy.longest(shape);
    let moved: Vec<Vec3> = shape.iter().map(|moved| moved * scale).collect();
    let mut is_split = levels.forced_splits();
    loop {
        let front = cut(tree, &is_split);
        let tets = active(levels, front.clone(), &moved);
        match Selection::new((tree, levels), &tets, true).next(&is_split, |_| false, &moved) {
            Some(finer) => is_split = finer,
            None => return Basis::new(levels, &is_split).pencil(anatomy, levels, &front),
        }
    }
}

impl Reduced for Front {
    fn frames(&self) -> &[Frame] {
        self.cells.frames()
    }

    fn place(&mut self, anatomy: &Anatomy, moments: &[Vec3], gravity_m_s2: &Vec3) {
        self.cells.place(anatomy, moments, gravity_m_s2);
    }

    fn needs_frames(&self) -> bool {
        false
    }

    /// All of it is left on the free nodes.
    fn gradient(&mut self, anatomy: &Anatomy, guess: &Guess, loads: &Loads, gradient: &mut [Vec3]) {
        let Some((_, levels)) = anatomy.tree() else { return };
        gradient.iter_mut().zip(&loads.forces).for_each(|(entry, force)| *entry = -force);
        for Active { tet, base_strain, .. } in &self.tets {
            let history = (base_strain, levels.viscosity);
            levels.tets[*tet as usize].add_gradient(guess.moments, history, gradient);
        }
        self.basis.pass_on(gradient);
        self.inertias(levels, guess).for_each(|(node, force)| gradient[node] += force);
    }

    fn balance(&mut self, anatomy: &Anatomy, guess: &Guess, travel: &[Vec3]) -> Balance {
        let Some((_, levels)) = anatomy.tree() else { return Balance::default() };
        let tets = self.tets.iter().map(|active| &levels.tets[active.tet as usize]);
        let works = self.inertias(levels, guess).map(|(node, force)| -force.dot(&travel[node]));
        Balance { stored_j: tets.map(|tet| tet.energy_j(guess.moments)).sum(), work_j: works.sum() }
    }

    fn turn_preconditioner(&mut self, _: &Anatomy) {}

    fn begin_solve(&mut self, anatomy: &Anatomy, vector: &mut [Vec3], scratch: &mut SolveScratch) {
        let Some((_, levels)) = anatomy.tree() else { return };
        for &(node, _) in &self.basis.free {
            vector[node as usize] = self.rotation(levels, node).tr_mul(&vector[node as usize]);
        }
        self.begin_solve_at_rest(anatomy, vector, scratch);
    }

    fn begin_solve_at_rest(&mut self, _: &Anatomy, load: &mut [Vec3], scratch: &mut SolveScratch) {
        self.basis.pass_on(load);
        self.free.clear();
        self.free.extend(self.basis.free.iter().map(|&(node, _)| load[node as usize]));
        self.factor.begin_solve(&self.free, scratch);
    }

    fn finish_solve(&mut self, anatomy: &Anatomy, vector: &mut [Vec3], scratch: &mut SolveScratch) {
        let Some((_, levels)) = anatomy.tree() else { return };
        self.factor.finish_solve(&mut self.free, scratch);
        for (&(node, _), step) in self.basis.free.iter().zip(&self.free) {
            vector[node as usize] = self.rotation(levels, node) * step;
        }
        self.conform(vector);
    }

    fn commit(&mut self, anatomy: &Anatomy, moments: &[Vec3]) -> Result<bool, NotPositiveDefinite> {
        self.adapt(anatomy, moments)
    }

    fn stop_at(&mut self, anatomy: &Anatomy, moments: &[Vec3], gravity_m_s2: &Vec3) {
        let Some((_, levels)) = anatomy.tree() else { return };
        self.cells.stop_at(anatomy, moments, gravity_m_s2);
        for Active { tet, strain, base_strain } in &mut self.tets {
            *strain = levels.tets[*tet as usize].strain(moments);
            *base_strain = *strain;
        }
    }

    fn conform(&self, field: &mut [Vec3]) {
        self.basis.interpolate(field);
    }

    fn front(&self) -> Option<(&[bool], usize)> {
        Some((&self.is_split, self.tets.len()))
    }
}

/// The tets that are not split, and whose parents are, in the tree's order.
fn cut(tree: &Tree, is_split: &[bool]) -> Vec<u32> {
    let children = (0..is_split.len())
        .filter(|&branch| is_split[branch])
        .flat_map(|branch| tree.children(branch));
    (0..tree.roots)
        .chain(children)
        .filter(|&tet| is_split.get(tet) != Some(&true))
        .map(|tet| tet as u32)
        .collect()
}

fn active(levels: &Levels, front: Vec<u32>, moved: &[Vec3]) -> Vec<Active> {
    let active = |tet: u32| {
        let strain = levels.tets[tet as usize].strain(moved);
        Active { tet, strain, base_strain: strain }
    };
    front.into_iter().map(active).collect()
}
