//! The touches of tissue on tissue that a patch solves beside its tools' constraints.

use palpa_mesh::Vec3;

use super::{Contacts, Link, Owner};
use crate::constraint::{Bearing, Row};
use crate::patch::dent::Dent;
use crate::patch::shape::Shape;

impl Contacts {
    /// Takes a touch of tissue on tissue too, with its inner places and their last displacements.
    pub fn add_bearing(
        &mut self,
        (index, bearing): (usize, &Bearing),
        terms: impl Iterator<Item = (usize, f64)>,
        displacements: &[Vec3],
    ) {
        let first = self.places.len();
        self.places.extend(terms);
        let start =
            self.places[first..].iter().map(|&(at, weight)| displacements[at] * weight).sum();
        let ((slack_m_n, clearance_m), mut row) =
            (bearing.secant(), Row::new(0, 0.0, Vec3::zeros(), 0.0, bearing.friction));
        row.clearance_m = clearance_m;
        let terms = first..self.places.len();
        self.links.push(Link {
            owner: Owner::Bearing { index, start },
            terms,
            slack_m_n,
            row,
            index: None,
        });
    }

    /// Puts the bearings into the patch's frame as it is now.
    pub fn place_bearings(&mut self, shape: &Shape, bearings: &[Bearing]) {
        let back = shape.rim.rotation.transpose();
        for link in &mut self.links {
            let Owner::Bearing { index, start } = link.owner else { continue };
            let (bearing, row) = (&bearings[index], &mut link.row);
            let part =
                |&(at, weight): &(usize, f64)| shape.rim.displacement(at, &Vec3::zeros()) * weight;
            row.offset = back
                * (bearing.travel - start
                    + self.places[link.terms.clone()].iter().map(part).sum::<Vec3>());
            (row.normal, row.force_n) = (Some(back * bearing.normal), back * bearing.force_n);
            row.prestress_n = back * bearing.last_force_n;
            link.index.iter().for_each(|&index| self.dual.rows[index].follow(row));
        }
    }

    /// Gives the bearings their forces, and returns the work of those on the patch in the step.
    pub fn report_bearings(&self, shape: &Shape, dent: &Dent, bearings: &mut [Bearing]) -> f64 {
        let mut work_j = 0.0;
        for link in &self.links {
            let Owner::Bearing { index, start } = link.owner else { continue };
            let force_n = shape.rim.rotation * link.row.force_n;
            let moves = self.places[link.terms.clone()]
                .iter()
                .map(|&(at, weight)| shape.displacement(at, &dent.trial) * weight);
            work_j += force_n.dot(&(moves.sum::<Vec3>() - start));
            bearings[index].force_n = force_n;
        }
        work_j
    }
}
