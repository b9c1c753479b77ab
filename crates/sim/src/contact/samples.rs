//! Some of the boundary's vertices, evenly spread, each standing for the surface round it.

use palpa_mesh::Vec3;

use crate::body::Anatomy;
use crate::collide::Hierarchy;

/// A sample stands only for surface that faces its own way by this cosine, so each side of a sharp
/// edge has its own.
const LEAST_ALIGNMENT: f64 = 0.3;
/// A vertex whose triangles' normals have a shorter mean is on an edge, and is chosen first. An edge
/// could else slip in between two samples.
const SHARP: f64 = 0.9;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub vertex: u32,
    pub node: u32,
    /// These two are at rest.
    pub rest: Vec3,
    pub normal: Vec3,
    pub area_m2: f64,
    /// One that turns it. None if it is fixed.
    pub cell: Option<u32>,
}

#[derive(Debug, Default)]
pub struct Samples {
    pub all: Vec<Sample>,
    pub spacing_m: f64,
    /// The other vertices that each stands for, each after its sample's number, in rising order.
    owned: Vec<(usize, u32)>,
    /// The triangles at each vertex.
    fan_starts: Vec<u32>,
    fans: Vec<u32>,
}

impl Samples {
    /// None for statics, whose steps are too long to see a touch coming, nor for the fine mesh.
    pub fn new(anatomy: &Anatomy, hierarchy: &Hierarchy) -> Self {
        if anatomy.stepping.is_quasi_static() || anatomy.parameters.is_fine {
            return Self::default();
        }
        let (surface, rest) = (&anatomy.model.body().surface, &hierarchy.rest_positions);
        let (triangles, count) =
            (&surface.triangles[..surface.outer_triangles], surface.outer_vertices);
        let spacing_m = anatomy.parameters.sample_spacing_elements * anatomy.element_size_m;
        let mut samples = Self { spacing_m, ..Self::with_fans(triangles, count) };
        let mut normals = vec![Vec3::zeros(); count];
        for triangle in triangles {
            let [a, b, c] = triangle.map(|vertex| rest[vertex as usize]);
            let third = (b - a).cross(&(c - a)) / 6.0;
            triangle.iter().for_each(|&vertex| normals[vertex as usize] += third);
        }
        let area_m2 = |vertex: usize| hierarchy.soles[vertex].area_m2;
        let mut order: Vec<usize> = (0..count).filter(|&at| normals[at] != Vec3::zeros()).collect();
        order.sort_by_cached_key(|&vertex| normals[vertex].norm() > SHARP * area_m2(vertex));
        order.iter().for_each(|&vertex| _ = normals[vertex].normalize_mut());

        // For each vertex, its sample and the square of its distance from that.
        let (mut owners, mut front) =
            (vec![(usize::MAX, spacing_m * spacing_m); count], Vec::new());
        for &vertex in &order {
            if owners[vertex].0 != usize::MAX {
                continue;
            }
            let (sample, node) = (samples.all.len(), surface.carriers[vertex].nodes[0]);
            samples.all.push(Sample {
                vertex: vertex as u32,
                node,
                rest: rest[vertex],
                normal: normals[vertex],
                area_m2: 0.0,
                cell: anatomy.node_rows.of(node).first().map(|row| row.0),
            });
            owners[vertex] = (sample, 0.0);
            front.push(vertex as u32);
            while let Some(reached) = front.pop() {
                for next in samples.fan(reached).iter().flat_map(|&at| triangles[at as usize]) {
                    let square = (rest[next as usize] - rest[vertex]).norm_squared();
                    if square < owners[next as usize].1
                        && normals[next as usize].dot(&normals[vertex]) > LEAST_ALIGNMENT
                    {
                        owners[next as usize] = (sample, square);
                        front.push(next);
                    }
                }
            }
        }
        order.iter().for_each(|&vertex| samples.all[owners[vertex].0].area_m2 += area_m2(vertex));
        let others = order.iter().filter(|&&vertex| owners[vertex].1 > 0.0);
        samples.owned = others.map(|&vertex| (owners[vertex].0, vertex as u32)).collect();
        samples.owned.sort_unstable();
        samples
    }

    fn with_fans(triangles: &[[u32; 3]], vertices: usize) -> Self {
        let (mut fan_starts, mut fans) = (vec![0; vertices + 1], vec![0; 3 * triangles.len()]);
        triangles.as_flattened().iter().for_each(|&vertex| fan_starts[vertex as usize] += 1);
        (1..=vertices).for_each(|vertex| fan_starts[vertex] += fan_starts[vertex - 1]);
        for (corner, &vertex) in (0..).zip(triangles.as_flattened()) {
            fan_starts[vertex as usize] -= 1;
            fans[fan_starts[vertex as usize] as usize] = corner / 3;
        }
        Self { fan_starts, fans, ..Self::default() }
    }

    /// The other vertices that a sample stands for.
    pub fn owned_by(&self, sample: usize) -> impl Iterator<Item = u32> {
        let from_first = &self.owned[self.owned.partition_point(|at| at.0 < sample)..];
        from_first.iter().take_while(move |at| at.0 == sample).map(|at| at.1)
    }

    /// The triangles at a vertex.
    pub fn fan(&self, vertex: u32) -> &[u32] {
        let [start, end] = [vertex, vertex + 1].map(|at| self.fan_starts[at as usize] as usize);
        &self.fans[start..end]
    }
}
