//! Where a solid touches the surface, or soon may. That is at vertices and the middles of edges,
//! and between those where the solid is nearer there, so that the thinnest tool cannot slip through.

use palpa_mesh::Vec3;

use super::feature::{Feature, Sample};
use super::query::Query;
use crate::constraint::{MeshPoint, Site};
use crate::solid::{Shape, Solid};

/// An edge or face counts if it is nearer than its corners by this share of the tool's radius.
const BULGE: f64 = 0.004;
/// A round tool may sink between the samples by this share of its radius, up to this length. The
/// true surface curves round it there. Only beyond that do the flat pieces between them count.
const SINKING: (f64, f64) = (0.1, 6e-4);
/// A triangle's quarters, by its corners and then the middles of the edges after each.
const QUARTERS: [[usize; 3]; 4] = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]];

impl Query<'_> {
    /// The features within `margin`, or within what their own motion adds to it. Nearest first.
    pub fn features(&mut self, solid: &Solid, margin: f64) -> &[Feature] {
        let (shape, back) = (&solid.shape, solid.pose.rotation.inverse().to_rotation_matrix());
        let local = |point: &Vec3| back * (point - solid.pose.translation.vector);
        let small_m2 = 6.0 * shape.radius() * sinking_m(shape);
        let mut found = std::mem::take(&mut self.collider.features);
        found.clear();
        self.leaves(
            &|sphere| {
                shape.distance(&local(&sphere.centre)).0 - sphere.radius <= margin + sphere.travel
            },
            &mut |query, leaf, sphere| {
                let margin = margin + sphere.travel;
                let positions = query.positions(leaf, |position| local(&position));
                for places in leaf.triangles.iter().map(|triangle| triangle.map(usize::from)) {
                    let corners = places.map(|place| positions[place]);
                    let size_m2 = longest_square(&corners);
                    if shape.distance(&corners[0]).0 - size_m2.sqrt() > margin {
                        continue;
                    }
                    let triangle = places.map(|place| leaf.vertices[place]);
                    let own =
                        [0, 1, 2].map(|at| Feature::at([triangle[at]; 2], corners[at], shape));
                    found.extend(own.iter().filter(|feature| feature.gap <= margin));
                    if !query.is_of_boundary() {
                        if size_m2 > small_m2 {
                            find_between(shape, &own, margin, &mut found);
                        }
                        continue;
                    }
                    let middles = [0, 1, 2].map(|at| {
                        let edge = MeshPoint::between(triangle[at], triangle[(at + 1) % 3]).0;
                        let straight = || (corners[at] + corners[(at + 1) % 3]) / 2.0;
                        Feature::at(
                            edge,
                            query.middle(edge).map_or_else(straight, |at| local(&at)),
                            shape,
                        )
                    });
                    found.extend(middles.iter().filter(|feature| feature.gap <= margin));
                    for quarter in QUARTERS.iter().filter(|_| size_m2 / 4.0 > small_m2) {
                        let corners =
                            quarter.map(|at| if at < 3 { own[at] } else { middles[at - 3] });
                        find_between(shape, &corners, margin, &mut found);
                    }
                }
            },
        );
        found.sort_unstable_by_key(|feature| feature.samples);
        found.dedup_by_key(|feature| feature.samples);
        found.sort_unstable_by(|a, b| a.gap.total_cmp(&b.gap).then(a.samples.cmp(&b.samples)));
        self.collider.features = found;
        &self.collider.features
    }

    /// Those that [`Self::features`] found last.
    pub fn found(&self) -> &[Feature] {
        &self.collider.features
    }

    /// How far the solid is from the surface at least, and exactly if that is under `enough`.
    pub fn clearance(&mut self, solid: &Solid, enough: f64) -> f64 {
        let bound = self.least(|point| solid.distance(point).0);
        if bound >= enough {
            return bound;
        }
        let nearest = self.features(solid, enough).first().map_or(enough, |feature| feature.gap);
        nearest.min(enough) - sinking_m(&solid.shape)
    }

    /// The point of tissue at a weighted mean of samples.
    pub fn site(&self, samples: &[Sample], weights: &[f64]) -> Site {
        let (surface, rest) = (&self.anatomy.model.body().surface, &self.hierarchy.rest_positions);
        let parts = samples.iter().zip(weights);
        let middle = |(&[a, b], weight): (&Sample, &f64)| {
            (rest[a as usize] + rest[b as usize]) * (weight / 2.0)
        };
        let mut site = Site::resting_at(parts.clone().map(middle).sum());
        for (&[a, b], &weight) in parts {
            match a == b {
                true => site.add_material(&surface.carriers[a as usize], weight),
                false => site.add(MeshPoint::between(self.node(a), self.node(b)), weight),
            }
        }
        site
    }
}

pub fn sinking_m(shape: &Shape) -> f64 {
    match shape {
        // A flat end has a sharp rim, whatever its radius.
        Shape::Cylinder { .. } => 0.0,
        _ => (SINKING.0 * shape.radius()).min(SINKING.1),
    }
}

fn longest_square([a, b, c]: &[Vec3; 3]) -> f64 {
    (a - b).norm_squared().max((b - c).norm_squared()).max((c - a).norm_squared())
}

fn find_between(shape: &Shape, corners: &[Feature; 3], margin: f64, found: &mut Vec<Feature>) {
    let sunk = |feature: Feature| Feature { gap: feature.gap + sinking_m(shape), ..feature };
    let mut nearest = corners.iter().map(|corner| corner.gap).fold(f64::INFINITY, f64::min);
    for first in 0..3 {
        // Ends in rising order, so that both triangles at an edge find the same feature.
        let mut ends = [&corners[first], &corners[(first + 1) % 3]];
        ends.sort_unstable_by_key(|end| end.samples[0]);
        let deepest = ends[0].gap.min(ends[1].gap) - BULGE * shape.radius();
        if let Some(feature) =
            on_edge(shape, ends).filter(|at| at.gap <= margin && at.gap < deepest)
        {
            nearest = nearest.min(feature.gap);
            found.push(sunk(feature));
        }
    }
    found.extend(
        on_face(shape, corners).filter(|at| at.gap <= margin && at.gap < nearest).map(sunk),
    );
}

/// The nearest point inside a segment, by false position on the slope of the convex distance.
fn on_edge(shape: &Shape, [start, end]: [&Feature; 2]) -> Option<Feature> {
    let span = end.position - start.position;
    let (mut slopes, mut shares) = ([start, end].map(|end| end.normal.dot(&span)), [0.0, 1.0]);
    if !(slopes[0] < 0.0 && slopes[1] > 0.0) {
        return None;
    }
    let (samples, mut rounds) = ([start, end, end].map(|end| end.samples[0]), 0);
    loop {
        let part = (slopes[0] / (slopes[0] - slopes[1])).clamp(0.1, 0.9);
        let share = shares[0] + part * (shares[1] - shares[0]);
        let position = start.position + span * share;
        let (gap, normal) = shape.distance(&position);
        let slope = normal.dot(&span);
        rounds += 1;
        if rounds == 16 || slope * slope < 1e-8 * span.norm_squared() {
            return Some(Feature {
                samples,
                weights: [1.0 - share, share, 0.0],
                position,
                normal,
                gap,
            });
        }
        let side = usize::from(slope > 0.0);
        (shares[side], slopes[side]) = (share, slope);
    }
}

fn on_face(shape: &Shape, corners: &[Feature; 3]) -> Option<Feature> {
    let [a, b, c] = &corners.map(|corner| corner.position);
    let area = (b - a).cross(&(c - a));
    let normal = -area.try_normalize(0.0)?;
    let deepest = shape.support(&normal);
    let gap = normal.dot(&(a - deepest));
    let weight = |from: &Vec3, to: &Vec3| {
        (from - deepest).cross(&(to - deepest)).dot(&area) / area.norm_squared()
    };
    let weights = [weight(b, c), weight(c, a), weight(a, b)];
    // Any deeper, and it is the far side of a thin sheet.
    let is_touch = gap > -shape.radius() && weights.iter().all(|&weight| weight > 0.0);
    let mut order = [0, 1, 2];
    order.sort_unstable_by_key(|&corner| corners[corner].samples[0]);
    is_touch.then(|| Feature {
        samples: order.map(|corner| corners[corner].samples[0]),
        weights: order.map(|corner| weights[corner]),
        position: deepest + normal * gap,
        normal,
        gap,
    })
}
