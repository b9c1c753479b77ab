//! A few springs, added to a factored matrix without factoring it again.
//!
//! The springs have the compliance `C`, and `Z` holds their loads times `inv(L)`. Woodbury's
//! identity then puts `I - Z inv(C + Z'Z) Z'` between the two halves of a solve (as in Torres et
//! al. 2016, section 4.3).

use palpa_algebra::{HalfSolved, SolveScratch};
use palpa_mesh::Vec3;

use super::positive::PositiveInverse;
use crate::reuse::refill;

/// As the loads are not exact, they are never taken to hold anything quite still.
const CAUTION: f64 = 1.1;

/// A spring along one direction, at one of the sites.
#[derive(Clone, Copy, Debug)]
pub struct Brace {
    pub site: usize,
    pub direction: Vec3,
}

#[derive(Debug, Default)]
pub struct LowRank {
    /// For each site, the loads of a unit force along each axis.
    loads: Vec<[HalfSolved; 3]>,
    /// `Z'Z` between the sites, by the rows of its lower triangle.
    products: Vec<Option<palpa_mesh::Mat3>>,
    stiffness: PositiveInverse,
    shifts: Vec<f64>,
}

impl LowRank {
    /// Takes a site's load along an axis from a solve that is half done.
    pub fn set_load(&mut self, site: usize, axis: usize, begun: &SolveScratch) {
        let sites = self.loads.len().max(site + 1);
        self.loads.resize_with(sites, Default::default);
        self.products.resize(pair(sites, 0), None);
        self.loads[site][axis].take(begun);
        (0..sites).for_each(|other| self.products[pair(site.max(other), site.min(other))] = None);
    }

    /// Corrects a solve that is half done. `compliance` is between two of the braces.
    pub fn apply(
        &mut self,
        braces: &[Brace],
        compliance: impl Fn(&Brace, &Brace) -> f64,
        begun: &mut SolveScratch,
    ) {
        let Self { loads, products, stiffness, shifts } = self;
        stiffness.invert(braces.len(), |mut matrix| {
            for (row, a) in braces.iter().enumerate() {
                for (column, b) in braces[..=row].iter().enumerate() {
                    let (high, low) = if a.site >= b.site { (a, b) } else { (b, a) };
                    let product = products[pair(high.site, low.site)].get_or_insert_with(|| {
                        let entry =
                            |i: usize, j: usize| loads[high.site][i].dot(&loads[low.site][j]);
                        palpa_mesh::Mat3::from_fn(entry)
                    });
                    let shared = high.direction.dot(&(*product * low.direction));
                    matrix[(row, column)] = compliance(a, b) + CAUTION * shared;
                }
                // Two braces may be the same.
                matrix[(row, row)] *= 1.0 + 1e-4;
            }
        });
        let parts = |brace: &Brace| {
            let axes = loads[brace.site].iter().zip(<[f64; 3]>::from(brace.direction));
            axes.filter(|(_, share)| *share != 0.0)
        };
        let shift = |brace| parts(brace).map(|(load, share)| share * load.read(begun)).sum();
        refill(shifts, braces.iter().map(shift));
        let forces = stiffness.solve(shifts);
        if forces.iter().all(|force| force.is_finite()) {
            for (brace, force) in braces.iter().zip(forces) {
                parts(brace).for_each(|(load, share)| load.add_to(-force * share, begun));
            }
        }
    }
}

fn pair(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}
