use crate::{TetMesh, Vec3};

/// An axis-aligned box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The corner that is lowest on every axis.
    pub min: Vec3,
    /// The corner that is highest on every axis.
    pub max: Vec3,
}

impl Bounds {
    /// Around no points, `min` lies above `max`.
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        let empty = Self { min: Vec3::repeat(f64::INFINITY), max: Vec3::repeat(f64::NEG_INFINITY) };
        points.into_iter().fold(empty, |bounds, point| Self {
            min: bounds.min.inf(&point),
            max: bounds.max.sup(&point),
        })
    }

    /// The lengths of its sides.
    pub fn size(&self) -> Vec3 {
        self.max - self.min
    }

    /// Grown by `margin` on every side.
    pub fn padded(&self, margin: f64) -> Self {
        Self { min: self.min.add_scalar(-margin), max: self.max.add_scalar(margin) }
    }

    /// The least box that holds both.
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.inf(&other.min), max: self.max.sup(&other.max) }
    }

    /// Zero inside.
    pub fn distance(&self, point: Vec3) -> f64 {
        (self.min - point).sup(&(point - self.max)).sup(&Vec3::zeros()).norm()
    }
}

/// The places of three of the points that are far from lying on a line.
pub fn wide_triangle(points: &[Vec3]) -> [usize; 3] {
    let farthest = |distance: &dyn Fn(Vec3) -> f64| {
        let places = 0..points.len();
        places.max_by(|&a, &b| distance(points[a]).total_cmp(&distance(points[b]))).unwrap_or(0)
    };
    let a = farthest(&|point| (point - points[0]).norm());
    let b = farthest(&|point| (point - points[a]).norm());
    [a, b, farthest(&|point| (point - points[a]).cross(&(points[b] - points[a])).norm())]
}

/// How many of a solid's six rigid motions are left if it is held at these points.
pub fn freedoms(held: &[Vec3]) -> usize {
    if held.is_empty() {
        return 6;
    }
    let [a, b, c] = wide_triangle(held).map(|place| held[place]);
    match (b - a).norm_squared() {
        0.0 => 3,
        square => usize::from((b - a).cross(&(c - a)).norm() < 1e-6 * square),
    }
}

impl TetMesh {
    /// The position of every tet's every corner, which leaves out the nodes that no tet uses.
    pub fn all_corners(&self) -> impl Iterator<Item = Vec3> {
        self.tets.iter().flatten().map(|&node| self.nodes[node as usize])
    }

    /// The least box round all tets. Nodes that no tet uses do not count.
    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.all_corners())
    }
}
