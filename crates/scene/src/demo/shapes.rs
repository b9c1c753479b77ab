//! Approximate signed distances, negative inside, and soft ways to combine them.

use palpa_mesh::{Bounds, Vec3};

#[derive(Clone, Copy)]
pub struct Ball {
    pub centre: Vec3,
    pub radius: f64,
}

pub const fn ball(x: f64, y: f64, z: f64, radius: f64) -> Ball {
    Ball { centre: Vec3::new(x, y, z), radius }
}

/// All that a ball sweeps as it moves and grows into another.
#[derive(Clone, Copy)]
pub struct Tube(pub Ball, pub Ball);

impl Tube {
    pub fn at(&self, share: f64) -> Ball {
        let Self(from, to) = self;
        let radius = from.radius + (to.radius - from.radius) * share;
        Ball { centre: from.centre.lerp(&to.centre, share), radius }
    }

    pub fn nearest(&self, point: Vec3) -> Ball {
        let axis = self.1.centre - self.0.centre;
        self.at(((point - self.0.centre).dot(&axis) / axis.norm_squared()).clamp(0.0, 1.0))
    }

    pub fn distance(&self, point: Vec3) -> f64 {
        let nearest = self.nearest(point);
        (point - nearest.centre).norm() - nearest.radius
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around([self.0.centre, self.1.centre]).padded(self.0.radius.max(self.1.radius))
    }
}

/// The tubes from each ball to the next, with smooth joints.
pub fn sausage(balls: &[Ball], point: Vec3) -> f64 {
    balls
        .windows(2)
        .map(|pair| Tube(pair[0], pair[1]).distance(point))
        .fold(1e3, |all, own| soft_min(all, own, 5.0))
}

/// An ellipsoid, which `fullness` swells from 0 towards a rounded box at 1.
pub fn dome(point: Vec3, centre: [f64; 3], radii: [f64; 3], fullness: f64) -> f64 {
    let offset = point - Vec3::from(centre);
    let scaled = offset.component_div(&Vec3::from(radii));
    let (round, boxy) = (scaled.norm(), scaled.component_mul(&scaled).norm().sqrt());
    (round + (boxy - round) * fullness - 1.0) * Vec3::from(radii).min()
}

/// The larger of two values, rounded over `width`: the intersection of two shapes.
pub fn soft_max(a: f64, b: f64, width: f64) -> f64 {
    a.max(b) + (width - (a - b).abs()).max(0.0).powi(2) / (4.0 * width)
}

/// The union of two shapes, with a fillet of about `width`.
pub fn soft_min(a: f64, b: f64, width: f64) -> f64 {
    -soft_max(-a, -b, width)
}

/// One at zero, and falling smoothly to nothing at `reach`.
pub fn bump(distance: f64, reach: f64) -> f64 {
    (1.0 - (distance / reach).powi(2)).max(0.0).powi(3)
}
