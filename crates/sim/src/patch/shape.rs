//! Where a patch's points are, given its dent.

use palpa_mesh::{Mat3, Vec3};

use super::interiors::Copies;
use super::places::Places;
use super::rim::Rim;

#[derive(Debug)]
pub struct Shape {
    pub places: Places,
    pub rim: Rim,
    /// The rim's rotation before it was last followed.
    pub last_rotation: Mat3,
    /// With none, each inner place is an unknown of the dent.
    pub copies: Option<Copies>,
}

impl Shape {
    pub fn has_interiors(&self) -> bool {
        self.copies.is_some()
    }

    /// The unknowns that dent a place, with their shares.
    #[inline]
    pub fn unknowns(&self, place: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = (!self.has_interiors() && place < self.places.inner()).then_some((place, 1.0));
        let copies = self.copies.as_ref().and_then(|copies| copies.get(place));
        own.into_iter().chain(copies.into_iter().flatten().copied())
    }

    #[inline]
    pub fn dent_at(&self, place: usize, dent: &[Vec3]) -> Vec3 {
        match self.copies {
            None => dent.get(place).copied().unwrap_or_default(),
            Some(_) => self.unknowns(place).map(|(unknown, share)| dent[unknown] * share).sum(),
        }
    }

    pub fn displacement(&self, place: usize, dent: &[Vec3]) -> Vec3 {
        self.rim.displacement(place, &self.dent_at(place, dent))
    }
}
