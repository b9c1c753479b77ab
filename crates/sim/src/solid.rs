//! The geometry of tools' solids.

use nalgebra::Isometry3;
use palpa_mesh::Vec3;

/// A tool's solid. Its tip is at the origin of its frame, and its shaft runs along +z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// A ball round the origin.
    Sphere {
        /// Positive.
        radius_m: f64,
    },
    /// All within `radius_m` of the segment from the origin to `z = length_m`.
    Capsule {
        /// Of the shaft, and of its round ends.
        radius_m: f64,
        /// Between the centres of its ends.
        length_m: f64,
    },
    /// Flat-ended, from `z = 0` to `z = length_m`.
    Cylinder {
        /// Of its flat ends.
        radius_m: f64,
        /// Between its ends.
        length_m: f64,
    },
}

/// A shape at a pose.
#[derive(Clone, Copy, Debug)]
pub struct Solid {
    pub shape: Shape,
    pub pose: Isometry3<f64>,
}

impl Solid {
    /// A cylinder's ends are rounded off in it.
    pub fn rod(&self) -> Rod {
        let (radius_m, length_m) = self.shape.size();
        let tip = self.pose.translation.vector;
        Rod { ends: [tip, tip + self.pose.rotation * Vec3::z() * length_m], radius_m }
    }

    /// [`Shape::distance`] in the world.
    pub fn distance(&self, point: &Vec3) -> (f64, Vec3) {
        let local = self.pose.inverse_transform_point(&(*point).into());
        let (distance, outward) = self.shape.distance(&local.coords);
        (distance, self.pose.rotation * outward)
    }
}

impl Shape {
    /// The radius, and the length along the shaft.
    fn size(&self) -> (f64, f64) {
        match *self {
            Self::Sphere { radius_m } => (radius_m, 0.0),
            Self::Capsule { radius_m, length_m } | Self::Cylinder { radius_m, length_m } => {
                (radius_m, length_m)
            }
        }
    }

    pub(crate) fn is_solid(&self) -> bool {
        let (radius, length) = self.size();
        radius > 0.0 && length >= 0.0 && (radius + length).is_finite()
    }

    pub(crate) fn radius(&self) -> f64 {
        self.size().0
    }

    pub(crate) fn length(&self) -> f64 {
        self.size().1
    }

    /// No point moves further than this when the solid turns by a radian about its origin.
    pub(crate) fn reach(&self) -> f64 {
        self.size().0 + self.size().1
    }

    /// A point inside the tip.
    pub(crate) fn core(&self) -> Vec3 {
        match *self {
            Self::Cylinder { radius_m, length_m } => Vec3::z() * radius_m.min(length_m / 2.0),
            _ => Vec3::zeros(),
        }
    }

    /// The signed distance to a point, and the outward direction there.
    pub(crate) fn distance(&self, point: &Vec3) -> (f64, Vec3) {
        let (radius, length) = self.size();
        if !matches!(self, Self::Cylinder { .. }) {
            let apart = point - Vec3::z() * point.z.clamp(0.0, length);
            let distance = apart.norm();
            return (distance - radius, if distance > 0.0 { apart / distance } else { -Vec3::z() });
        }
        let aside = point.xy().norm();
        let outward = if aside > 0.0 { point.xy().push(0.0) / aside } else { Vec3::x() };
        let (side, end) = (aside - radius, (point.z - length / 2.0).abs() - length / 2.0);
        let endward = if point.z > length / 2.0 { Vec3::z() } else { -Vec3::z() };
        if side > 0.0 && end > 0.0 {
            let distance = (side * side + end * end).sqrt();
            (distance, (outward * side + endward * end) / distance)
        } else if side > end {
            (side, outward)
        } else {
            (end, endward)
        }
    }

    /// The solid's furthest point along a direction of unit length.
    pub(crate) fn support(&self, direction: &Vec3) -> Vec3 {
        let (radius, length) = self.size();
        let end = Vec3::z() * if direction.z > 0.0 { length } else { 0.0 };
        let outward = match self {
            // A flat end that is nearly level touches near its middle, not at a rim that flickers.
            Self::Cylinder { .. } => direction.xy().push(0.0) / direction.xy().norm().max(0.05),
            _ => *direction,
        };
        end + outward * radius
    }
}

/// All within a radius of a segment.
#[derive(Clone, Copy, Debug)]
pub struct Rod {
    pub ends: [Vec3; 2],
    pub radius_m: f64,
}

/// Where two rods are nearest to each other.
#[derive(Clone, Copy, Debug)]
pub struct Approach {
    /// Of the way along each.
    pub shares: [f64; 2],
    /// From the second's axis to the first's.
    pub apart: Vec3,
    /// Between their surfaces.
    pub gap_m: f64,
}

impl Rod {
    pub fn at(&self, share: f64) -> Vec3 {
        self.ends[0].lerp(&self.ends[1], share)
    }

    /// After Ericson, *Real-Time Collision Detection*, section 5.1.9.
    pub fn approach(&self, other: &Self) -> Approach {
        let [u, v] = [self, other].map(|rod| rod.ends[1] - rod.ends[0]);
        let offset = self.ends[0] - other.ends[0];
        let share = |along: f64, square: f64| {
            if square > 1e-24 { (along / square).clamp(0.0, 1.0) } else { 0.0 }
        };
        let (uu, uv, vv) = (u.norm_squared(), u.dot(&v), v.norm_squared());
        let first = share(uv * v.dot(&offset) - vv * u.dot(&offset), uu * vv - uv * uv);
        let theirs = share(v.dot(&offset) + first * uv, vv);
        let own = share(theirs * uv - u.dot(&offset), uu);
        let apart = self.at(own) - other.at(theirs);
        Approach {
            shares: [own, theirs],
            apart,
            gap_m: apart.norm() - self.radius_m - other.radius_m,
        }
    }
}
