use std::collections::BTreeMap;

use crate::lanes::{LANES, Lanes, Strip, add_scaled, multiply_add, total, with_simd};
use crate::{HalfSolved, Mat3, SolveScratch, Vec3};

/// The three columns of `inv(L)` at one node: the strips that are not zero, with their indices.
#[derive(Debug)]
pub struct Influence(pub(crate) Vec<(u32, Strip<f32>)>);

impl Influence {
    /// That of a weighted sum of nodes.
    pub fn mix(parts: impl IntoIterator<Item = (Self, f64)>) -> Self {
        let mut sums: BTreeMap<u32, Strip<f32>> = BTreeMap::new();
        for (part, weight) in parts {
            for (index, Strip(terms)) in part.0 {
                let sum = sums.entry(index).or_default().0.as_flattened_mut();
                let pairs = sum.iter_mut().zip(terms.as_flattened());
                pairs.for_each(|(sum, term)| *sum += weight as f32 * term);
            }
        }
        Self(sums.into_iter().collect())
    }

    /// This node's part of the solution, read from a solve that is half done.
    pub fn displacement(&self, begun: &SolveScratch) -> Vec3 {
        self.dot(begun.ranked.as_flattened().as_chunks::<LANES>().0)
    }

    /// This node's part of the solution for a load that is half solved.
    pub fn read(&self, load: &HalfSolved) -> Vec3 {
        self.dot(&load.0)
    }

    fn dot(&self, values: &[Lanes]) -> Vec3 {
        with_simd!(|simd| {
            let [mut x, mut y, mut z] = [[0.0; LANES]; 3];
            for (index, Strip(columns)) in &self.0 {
                multiply_add(simd, &columns[0], &values[*index as usize], &mut x);
                multiply_add(simd, &columns[1], &values[*index as usize], &mut y);
                multiply_add(simd, &columns[2], &values[*index as usize], &mut z);
            }
            Vec3::new(total(simd, &x).into(), total(simd, &y).into(), total(simd, &z).into())
        })
    }

    /// Adds a force at this node to the right side of a solve that is half done.
    pub fn add_force(&self, force: &Vec3, begun: &mut SolveScratch) {
        let values = begun.ranked.as_flattened_mut().as_chunks_mut::<LANES>().0;
        let force = force.cast::<f32>().into();
        with_simd!(|simd| for (index, strip) in &self.0 {
            add_scaled::<0, _>(
                simd,
                std::slice::from_ref(strip),
                force,
                &mut values[*index as usize..],
            );
        });
    }

    /// The inverse matrix's block at this node's row and the other's column.
    pub fn compliance(&self, other: &Self) -> Mat3 {
        with_simd!(|simd| {
            let mut sums = [[[0.0; LANES]; 3]; 3];
            let (mut rows, mut columns) = (&self.0[..], &other.0[..]);
            // Two paths to the root share their ends.
            while let ([earlier_rows @ .., row], [earlier_columns @ .., column]) = (rows, columns) {
                if row.0 == column.0 {
                    for (sums, left) in sums.iter_mut().zip(&row.1.0) {
                        for (sum, right) in sums.iter_mut().zip(&column.1.0) {
                            multiply_add(simd, left, right, sum);
                        }
                    }
                }
                rows = if row.0 >= column.0 { earlier_rows } else { rows };
                columns = if column.0 >= row.0 { earlier_columns } else { columns };
            }
            let mut block = Mat3::zeros();
            for (row, sums) in sums.iter().enumerate() {
                for (column, sum) in sums.iter().enumerate() {
                    block[(row, column)] = total(simd, sum).into();
                }
            }
            block
        })
    }
}
