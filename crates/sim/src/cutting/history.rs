//! All that has been cut and taken out, by stroke, and its bytes.

use palpa_mesh::{Sweep, Vec3};

/// An operation's edges go blunt after so many. A section of a whole liver takes about 3,000.
pub const MAX_SWEEPS: usize = 150_000;
/// Tissue is minced where so many of the late sweeps lie within so many elements. That is about ten passes.
const MINCING_SWEEPS: usize = 48;
const LATE_SWEEPS: usize = 2048;
const MINCED_ELEMENTS: f64 = 0.7;

#[derive(Clone, Debug, Default)]
pub struct History {
    /// Each with the number of its stroke.
    pub sweeps: Vec<(u32, Sweep)>,
    /// A point of each piece that was taken out, where it rests.
    pub removals: Vec<(u32, Vec3)>,
    /// The links that were severed. No model needs them.
    pub severings: Vec<(u32, u32)>,
}

/// How much of a history a model has had.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extent {
    sweeps: usize,
    removals: usize,
}

impl History {
    pub fn extent(&self) -> Extent {
        Extent { sweeps: self.sweeps.len(), removals: self.removals.len() }
    }

    pub fn since(&self, extent: Extent) -> (Vec<Sweep>, Vec<Vec3>) {
        let sweeps = self.sweeps[extent.sweeps..].iter().map(|at| at.1);
        (sweeps.collect(), self.removals[extent.removals..].iter().map(|at| at.1).collect())
    }

    /// Adds a sweep, unless edges have lately minced the tissue there. Nothing is left to part then.
    pub fn add_sweep(&mut self, stroke: u32, sweep: Sweep, element_m: f64) {
        let middle = |Sweep { corners_m: [a, _, c, _], .. }: &Sweep| {
            (Vec3::from(a.map(f64::from)) + Vec3::from(c.map(f64::from))) / 2.0
        };
        let (own, reach_m) = (middle(&sweep), MINCED_ELEMENTS * element_m);
        let late = self.sweeps.iter().rev().take(LATE_SWEEPS);
        let mut near = late.filter(|at| (middle(&at.1) - own).norm_squared() < reach_m * reach_m);
        if near.nth(MINCING_SWEEPS).is_none() {
            self.sweeps.push((stroke, sweep));
        }
    }

    /// Forgets what came between two extents.
    pub fn forget(&mut self, from: Extent, to: Extent) {
        self.sweeps.drain(from.sweeps..to.sweeps);
        self.removals.drain(from.removals..to.removals);
    }

    /// The number of the last stroke. They count from one.
    pub fn last_stroke(&self) -> u32 {
        let all = self.sweeps.iter().map(|at| at.0).chain(self.removals.iter().map(|at| at.0));
        all.chain(self.severings.iter().map(|at| at.0)).max().unwrap_or(0)
    }

    /// Says whether that joins any link again.
    pub fn undo(&mut self) -> bool {
        let last = self.last_stroke();
        self.sweeps.retain(|at| at.0 != last);
        self.removals.retain(|at| at.0 != last);
        self.severings.extract_if(.., |at| at.0 == last).count() > 0
    }

    /// As rows of 14, of 4 and of 2 numbers, each beginning with its stroke.
    pub fn write(&self, bytes: &mut Vec<u8>) {
        let sweep = |&(stroke, Sweep { corners_m, is_burnt }): &(u32, Sweep)| {
            let mut row = [stroke as f32; 14];
            row[1] = f32::from(is_burnt);
            row[2..].copy_from_slice(corners_m.as_flattened());
            row
        };
        write_rows(self.sweeps.iter().map(sweep), bytes);
        write_rows(
            self.removals
                .iter()
                .map(|&(stroke, at)| [stroke as f32, at.x as f32, at.y as f32, at.z as f32]),
            bytes,
        );
        write_rows(
            self.severings.iter().map(|&(stroke, link)| [stroke as f32, link as f32]),
            bytes,
        );
    }

    pub fn read(bytes: &mut &[u8], has_severings: bool) -> Option<Self> {
        let sweep = |row: [f32; 14]| {
            let corners_m = std::array::from_fn(|corner| {
                std::array::from_fn(|axis| row[2 + 3 * corner + axis])
            });
            (row[0] as u32, Sweep { corners_m, is_burnt: row[1] != 0.0 })
        };
        let sweeps = read_rows(bytes)?.into_iter().map(sweep).collect();
        let removal = |[stroke, at @ ..]: [f32; 4]| (stroke as u32, at.map(f64::from).into());
        let removals = read_rows(bytes)?.into_iter().map(removal).collect();
        let severings = if has_severings { read_rows(bytes)? } else { Vec::new() };
        let severings = severings.into_iter().map(|[stroke, link]| (stroke as u32, link as u32));
        Some(Self { sweeps, removals, severings: severings.collect() })
    }
}

/// Their count as a `u32`, and then their numbers, all little-endian.
pub fn write_rows<const N: usize>(
    rows: impl ExactSizeIterator<Item = [f32; N]>,
    bytes: &mut Vec<u8>,
) {
    bytes.extend((rows.len() as u32).to_le_bytes());
    bytes.extend(rows.flatten().flat_map(f32::to_le_bytes));
}

/// None if they are cut short, too many, or out of any body's range.
pub fn read_rows<const N: usize>(bytes: &mut &[u8]) -> Option<Vec<[f32; N]>> {
    let count = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?) as usize;
    let numbers =
        bytes.split_off(..4 * N * count).filter(|_| count <= 2 * MAX_SWEEPS)?.as_chunks().0;
    let rows: Vec<[f32; N]> =
        numbers.as_chunks::<N>().0.iter().map(|row| row.map(f32::from_le_bytes)).collect();
    rows.as_flattened().iter().all(|number| number.abs() < 1e7).then_some(rows)
}
