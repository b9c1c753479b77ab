//! Cells of about one size, side by side in SIMD lanes: what never changes about them.

use palpa_algebra::WideSymmetric;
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
    pub stiffness: WideSymmetric<f32>,
    /// Mass needs few digits, as no large forces cancel in it.
    pub mass: WideSymmetric<i16>,
    /// Each cell's [`Stepping::inertia`] and [`Stepping::viscosity`].
    pub inertia: Wide,
    pub viscosity: Wide<f32>,
    /// If the cells are such.
    pub green: Option<GreenTets>,
}

impl Batch {
    /// `steppings` has one for each cell.
    pub fn all_of(Reduction { cells, law, .. }: &Reduction, steppings: &[Stepping]) -> Vec<Self> {
        let mut order: Vec<usize> = (0..cells.len()).collect();
        order.sort_by_key(|&cell| std::cmp::Reverse(cells[cell].arms.len()));
        order.chunks(WIDTH).map(|members| Self::new(cells, members, *law, steppings)).collect()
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

    fn new(all: &[Cell], members: &[usize], law: Law, steppings: &[Stepping]) -> Self {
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
            stiffness: WideSymmetric::new(count, stiffness, |value| value),
            mass: WideSymmetric::new(count, mass, |value| value.round() as i16),
        }
    }
}
