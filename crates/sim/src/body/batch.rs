//! Cells of about one size, side by side in SIMD lanes: what never changes about them.

use std::sync::Arc;

use palpa_algebra::WideSymmetric;
use palpa_algebra::lanes::nearest_i16;
use palpa_algebra::wide::{WIDTH, Wide, WideVec};
use palpa_fem::Stepping;
use palpa_mesh::{Law, Vec3};
use palpa_model::{Cell, Reduction};

use super::arm::WideArm;
use super::green::GreenTets;

const NO_MOMENT: u32 = u32::MAX;

#[derive(Debug)]
pub struct Batch {
    /// Lanes past these hold the last one again, with no moments.
    pub cells: Vec<usize>,
    /// As many as the largest cell has. The others' extra arms are all zero.
    pub arms: Vec<WideArm>,
    moments: Vec<[u32; WIDTH]>,
    pub stiffness: Arc<WideSymmetric<f32>>,
    /// Mass needs few digits, as no large forces cancel in it. None if it is lumped, and so
    /// [`i16::MAX`] times the identity in the arms' units.
    pub mass: Option<Arc<WideSymmetric<i16>>>,
    /// Of the columns of the cells' shapes, for each arm and then for gravity. With these at hand,
    /// placing a cell reads nothing of the model.
    pub shape_units: Vec<WideVec<f32>>,
    /// How many arms each cell has.
    pub arm_counts: [usize; WIDTH],
    /// Each cell's [`Stepping::inertia`] and [`Stepping::viscosity`].
    pub inertia: Wide,
    pub viscosity: Wide<f32>,
    /// If the cells are such.
    pub green: Option<GreenTets>,
}

impl Batch {
    /// `steppings` and `is_free` have one for each cell. Cells of pieces that are cut free share no
    /// batch with others, as they are solved apart. An `earlier` batch lends its matrices if all its
    /// cells are still there, by `earlier_cells`.
    pub fn all_of(
        Reduction { cells, law, .. }: &Reduction,
        (steppings, is_free): (&[Stepping], &[bool]),
        (earlier, earlier_cells): (&[Self], &[Option<usize>]),
    ) -> Vec<Self> {
        let (mut batches, mut order): (Vec<Self>, Vec<usize>) =
            (Vec::new(), (0..cells.len()).collect());
        for batch in earlier.iter().filter(|batch| batch.cells.len() == WIDTH) {
            let now = |&cell: &usize| earlier_cells.iter().position(|&own| own == Some(cell));
            if let Some(members) = batch.cells.iter().map(now).collect::<Option<Vec<usize>>>()
                && members.iter().all(|&cell| is_free[cell] == is_free[members[0]])
            {
                order.retain(|cell| !members.contains(cell));
                batches.push(Self::new(cells, &members, *law, steppings, Some(batch)));
            }
        }
        order.sort_by_key(|&cell| (is_free[cell], std::cmp::Reverse(cells[cell].arms.len())));
        let kinds = order.chunk_by(|&a, &b| is_free[a] == is_free[b]);
        let groups = kinds.flat_map(|kind| kind.chunks(WIDTH));
        batches.extend(groups.map(|members| Self::new(cells, members, *law, steppings, None)));
        batches
    }

    /// Sets each arm's value to its moment's. This is a pass of its own, as a wide load waits long
    /// for narrow stores that came just before it.
    #[inline(never)]
    pub fn gather(&self, moments: &[Vec3], values: &mut [WideVec]) {
        self.moments.iter().zip(values).for_each(|(indices, value)| value.gather(moments, indices));
    }

    #[inline(never)]
    pub fn scatter(&self, values: &[WideVec], sums: &mut [Vec3]) {
        self.moments.iter().zip(values).for_each(|(indices, value)| value.scatter(sums, indices));
    }

    fn new(
        all: &[Cell],
        members: &[usize],
        law: Law,
        steppings: &[Stepping],
        same: Option<&Self>,
    ) -> Self {
        let stepping = |lane: usize| steppings[members[lane.min(members.len() - 1)]];
        let cell = |lane: usize| &all[members[lane.min(members.len() - 1)]];
        let has = |lane: usize, entry: usize| entry < 3 * cell(lane).arms.len();
        let mass_unit = |lane: usize, entry: usize| {
            let mass = if has(lane, entry) { cell(lane).mass.get(entry, entry) } else { 0.0 };
            (mass / f32::from(i16::MAX)).max(f32::MIN_POSITIVE).sqrt()
        };
        let arm = |place: usize| {
            let units = |axis| Wide(std::array::from_fn(|lane| mass_unit(lane, 3 * place + axis)));
            let mut wide = WideArm {
                weight: Wide::default(),
                lever: WideVec::default(),
                mass_units: WideVec([0, 1, 2].map(units)),
            };
            for lane in (0..WIDTH).filter(|&lane| has(lane, 3 * place)) {
                wide.weight.0[lane] = cell(lane).arms[place].weight;
                wide.lever.set_lane(lane, &cell(lane).arms[place].lever);
            }
            wide
        };
        let stiffness = |lane, row: usize, column: usize| {
            if has(lane, row.max(column)) { cell(lane).stiffness.get(row, column) } else { 0.0 }
        };
        let mass = |lane, row: usize, column: usize| match has(lane, row.max(column)) {
            true => {
                cell(lane).mass.get(row, column) / mass_unit(lane, row) / mass_unit(lane, column)
            }
            false => 0.0,
        };
        let moment = |place: usize, lane: usize| {
            let moment = cell(lane).moments.get(place).filter(|_| lane < members.len());
            moment.copied().unwrap_or(NO_MOMENT)
        };
        let count = cell(0).arms.len();
        let masses = || {
            let rounded = || WideSymmetric::new(count, mass, nearest_i16).into();
            (!members.iter().all(|&cell| is_lumped(&all[cell]))).then(rounded)
        };
        let shape_units = |place: usize| {
            let unit = |lane: usize, axis: usize| {
                let own = if place == count { cell(lane).arms.len() } else { place };
                cell(lane).shape_units.get(3 * own + axis).copied().unwrap_or(0.0)
            };
            WideVec([0, 1, 2].map(|axis| Wide(std::array::from_fn(|lane| unit(lane, axis)))))
        };
        Self {
            cells: members.to_vec(),
            inertia: Wide(std::array::from_fn(|lane| stepping(lane).inertia())),
            viscosity: Wide(std::array::from_fn(|lane| stepping(lane).viscosity() as f32)),
            green: (law == Law::StVenantKirchhoff)
                .then(|| GreenTets::new(std::array::from_fn(cell))),
            arms: (0..count).map(arm).collect(),
            moments: (0..count)
                .map(|place| std::array::from_fn(|lane| moment(place, lane)))
                .collect(),
            stiffness: same.map_or_else(
                || WideSymmetric::new(count, stiffness, |value| value).into(),
                |same| same.stiffness.clone(),
            ),
            mass: same.map_or_else(masses, |same| same.mass.clone()),
            shape_units: (0..=count).map(shape_units).collect(),
            arm_counts: std::array::from_fn(|lane| cell(lane).arms.len()),
        }
    }
}

fn is_lumped(cell: &Cell) -> bool {
    let is_clear = |row: usize| (0..row).all(|column| cell.mass.get(row, column) == 0.0);
    (0..3 * cell.arms.len()).all(is_clear)
}
