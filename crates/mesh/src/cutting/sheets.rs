//! The surfaces that edges have swept, and where a segment crosses them.

use std::collections::HashMap;

use crate::{Bounds, Vec3};

/// Each facet reaches so many elements past its rim, which closes the seams between sweeps.
const OVERLAP_ELEMENTS: f64 = 0.1;
/// The mesh conforms so much further. A tet at the front would else come off whole, and leave a step.
const FORESIGHT_ELEMENTS: f64 = 0.8;
/// Earlier sweeps matter within so many elements of a new one.
const CONTEXT_ELEMENTS: f64 = 5.0;
const BOX_ELEMENTS: f64 = 1.5;
/// A box that has so many facets takes no older ones. That is about six sheets, and what those have
/// parted stays parted.
const FULL_BOX: usize = 400;

/// A quadrilateral that an edge has passed through, where that tissue is at rest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sweep {
    /// In order round it.
    pub corners_m: [[f32; 3]; 4],
    /// Whether the edge was a cautery, and not a cold blade.
    pub is_burnt: bool,
}

pub struct Facet {
    corners: [Vec3; 3],
    bounds: Bounds,
    pub normal: Vec3,
    pub is_burnt: bool,
    pub is_new: bool,
}

pub struct Sheets {
    facets: Vec<Facet>,
    /// The facets that reach into each box of a grid.
    boxes: HashMap<[i32; 3], Vec<u32>>,
    box_m: f64,
    overlap_m: f64,
    foresight_m: f64,
    /// Round the new ones.
    pub bounds: Bounds,
}

impl Sweep {
    fn corners(&self) -> [Vec3; 4] {
        self.corners_m.map(|corner| corner.map(f64::from).into())
    }
}

impl Facet {
    pub fn height(&self, point: &Vec3) -> f64 {
        self.normal.dot(&(point - self.corners[0]))
    }

    /// How far a point's foot is outside it, unless that is beyond `reach_m`.
    fn outside_m(&self, point: &Vec3, reach_m: f64) -> Option<f64> {
        let foot = point - self.normal * self.height(point);
        let Bounds { min, max } = &self.bounds;
        if (0..3).any(|k| foot[k] < min[k] - reach_m || foot[k] > max[k] + reach_m) {
            return None;
        }
        let sides = [0, 1, 2]
            .map(|at| (self.corners[(at + 1) % 3] - self.corners[at], foot - self.corners[at]));
        let distance = |(side, apart): &(Vec3, Vec3)| {
            (apart - side * (apart.dot(side) / side.norm_squared()).clamp(0.0, 1.0)).norm()
        };
        match sides.iter().all(|(side, apart)| side.cross(apart).dot(&self.normal) >= 0.0) {
            true => Some(0.0),
            false => sides.iter().map(distance).reduce(f64::min).filter(|&at| at <= reach_m),
        }
    }

    /// Where a segment crosses its plane, as a share of the way.
    fn share(&self, [from, to]: &[Vec3; 2]) -> Option<f64> {
        let (start, end) = (self.height(from), self.height(to));
        ((start > 0.0) != (end > 0.0)).then(|| start / (start - end))
    }
}

impl Sheets {
    pub fn new(earlier: &[Sweep], new: &[Sweep], body: Bounds, element_m: f64) -> Self {
        let (overlap_m, foresight_m) =
            (OVERLAP_ELEMENTS * element_m, FORESIGHT_ELEMENTS * element_m);
        let bounds = Bounds::around(new.iter().flat_map(Sweep::corners)).padded(foresight_m);
        let (facets, boxes, box_m) = (Vec::new(), HashMap::new(), BOX_ELEMENTS * element_m);
        let mut sheets = Self { facets, boxes, box_m, overlap_m, foresight_m, bounds };
        let context = common(&bounds.padded(CONTEXT_ELEMENTS * element_m), &body.padded(element_m));
        let all = new.iter().map(|at| (at, true)).chain(earlier.iter().rev().map(|at| (at, false)));
        for (sweep, is_new) in all {
            let [a, b, c, d] = sweep.corners();
            for corners @ [a, b, c] in [[a, b, c], [a, c, d]] {
                let bounds = Bounds::around(corners);
                let reach = common(&bounds.padded(foresight_m), &context);
                let normal = (b - a).cross(&(c - a)).try_normalize(1e-4 * element_m * element_m);
                if let Some(normal) = normal.filter(|_| !is_empty(&reach)) {
                    sheets.add(
                        Facet { corners, bounds, normal, is_burnt: sweep.is_burnt, is_new },
                        &reach,
                    );
                }
            }
        }
        sheets
    }

    fn add(&mut self, facet: Facet, reach: &Bounds) {
        for place in places(reach, self.box_m) {
            let centre = Vec3::from(place.map(f64::from)).add_scalar(0.5) * self.box_m;
            if facet.height(&centre).abs() < 0.87 * self.box_m + self.foresight_m / 2.0 {
                let facets = self.boxes.entry(place).or_default();
                if facet.is_new || facets.len() < FULL_BOX {
                    facets.push(self.facets.len() as u32);
                }
            }
        }
        self.facets.push(facet);
    }

    /// The facets of each box that the bounds reach into, with the new ones first.
    fn lists(
        &self,
        bounds: &Bounds,
    ) -> impl Iterator<Item = impl Iterator<Item = &Facet> + use<'_>> + use<'_> {
        let lists = places(bounds, self.box_m).filter_map(|place| self.boxes.get(&place));
        lists.map(|list| list.iter().map(|&facet| &self.facets[facet as usize]))
    }

    /// All that may reach into the bounds, some more than once.
    fn near(&self, bounds: &Bounds) -> impl Iterator<Item = &Facet> + use<'_> {
        self.lists(bounds).flatten()
    }

    /// Whether a new one may pass between these points, or close by.
    pub fn may_meet(&self, points: &[Vec3]) -> bool {
        let (slack_m, bounds) =
            (3.0 * self.overlap_m, common(&Bounds::around(points.iter().copied()), &self.bounds));
        let passes = |facet: &Facet| {
            let reach = facet.bounds.padded(self.foresight_m);
            !is_empty(&common(&reach, &bounds))
                && points.iter().any(|point| facet.height(point) < slack_m)
                && points.iter().any(|point| facet.height(point) > -slack_m)
        };
        !is_empty(&bounds) && self.near(&bounds).any(|facet| facet.is_new && passes(facet))
    }

    /// Any that a segment passes through.
    pub fn crossed(&self, ends: [Vec3; 2]) -> Option<&Facet> {
        let is_inside = |facet: &Facet, share| {
            facet.outside_m(&ends[0].lerp(&ends[1], share), self.overlap_m).is_some()
        };
        self.near(&Bounds::around(ends))
            .find(|facet| facet.share(&ends).is_some_and(|share| is_inside(facet, share)))
    }

    /// The new one that an edge should conform to, with the share of the way to it. If the edge passes
    /// through none, that is one that it would meet a little further on.
    pub fn ahead(&self, ends: [Vec3; 2]) -> Option<(&Facet, f64)> {
        let lists = self.lists(&Bounds::around(ends));
        let new = lists.flat_map(|list| list.take_while(|facet| facet.is_new));
        let met = new.filter_map(|facet| {
            let share = facet.share(&ends)?;
            let outside_m = facet.outside_m(&ends[0].lerp(&ends[1], share), self.foresight_m)?;
            Some((outside_m.max(self.overlap_m), facet, share))
        });
        // Where an end is on one sheet, the crossing that matters is further along.
        let (outside_m, facet, share) = met.min_by(|a, b| {
            a.0.total_cmp(&b.0).then((a.2 - 0.5).abs().total_cmp(&(b.2 - 0.5).abs()))
        })?;
        // Beside a sheet that is there, no guess is needed.
        let is_foreseen =
            || !self.are_within(&ends[0].lerp(&ends[1], share), self.foresight_m / 2.0);
        (outside_m <= self.overlap_m || is_foreseen()).then_some((facet, share))
    }

    pub fn are_within(&self, point: &Vec3, distance_m: f64) -> bool {
        let mut near = self.near(&Bounds::around([*point]));
        near.any(|facet| {
            facet.height(point).abs() <= distance_m
                && facet.outside_m(point, self.overlap_m).is_some()
        })
    }
}

fn places(bounds: &Bounds, box_m: f64) -> impl Iterator<Item = [i32; 3]> + use<> {
    let [low, high] =
        [bounds.min, bounds.max].map(|at| at.map(|metres| (metres / box_m).floor() as i32));
    (low.x..=high.x).flat_map(move |x| {
        (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| [x, y, z]))
    })
}

fn common(a: &Bounds, b: &Bounds) -> Bounds {
    Bounds { min: a.min.sup(&b.min), max: a.max.inf(&b.max) }
}

fn is_empty(bounds: &Bounds) -> bool {
    (0..3).any(|axis| bounds.min[axis] > bounds.max[axis])
}
