//! A patch's tets, of which those near a tool have quadratic edges, and their stiffness at rest.
//!
//! Linear tets are far too stiff under a tool that is a few of them wide. So an edge `ab` may have
//! the *bubble* `4 La Lb b`, where `L` are the barycentric coordinates and `b` is how far its middle
//! is from the mean of its ends. An edge without one stays straight, so the mesh conforms.
//!
//! A tet stores `V W(F) + k mu/2 int |grad u - F + I|^2`, for its law `W` and its mean deformation
//! gradient `F = I + sum u_a grad La + sum b_ab (grad La + grad Lb)`. So the law is evaluated once
//! in a tet, and each tet has one pressure and does not lock. The integral is a constant
//! quadratic form in the bubbles, which no rotation changes. Its factor `k` grows with the strain.

use palpa_algebra::BlockMatrix;
use palpa_fem::{Element, HELD};
use palpa_mesh::{Mat3, Tensor, Vec3};

use super::places::Places;
use super::topology::Topology;
use crate::body::Anatomy;
use crate::constraint::MeshPoint;

/// The corners at the ends of each of a tet's edges.
pub const EDGES: [[usize; 2]; 6] = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]];

pub struct Tet {
    pub index: usize,
    /// Of its corners and then of its edges. A straight edge has [`HELD`].
    pub places: [u32; 10],
    /// Of each corner's `L`.
    pub gradients: [Vec3; 4],
    /// All three are times the volume.
    pub mu: f64,
    pub lambda: f64,
    pub tensor: Option<Box<Tensor>>,
    /// The retardation time over the step's.
    pub viscosity: f64,
}

/// The stiffness between an inner place and a place on the rim, counted from the rim's first.
pub type RimLink = (u32, u32, nalgebra::Matrix3<f32>);

impl Tet {
    /// All that have an inner node, the quadratic ones first.
    pub fn all_of(anatomy: &Anatomy, topology: &Topology, places: &Places) -> Vec<Self> {
        let body = anatomy.fine_body();
        let mut node_places = vec![0; body.fixed.len()];
        let rim = (places.inner() as u32..).zip(&places.rim);
        for (place, &node) in (0..).zip(&places.nodes).chain(rim) {
            node_places[node as usize] = place;
        }
        let mut has_edge = vec![false; places.inner() + places.rim.len()];
        places.edge_ends.iter().flatten().for_each(|&end| has_edge[end as usize] = true);
        let (mut quadratic, mut linear) = (Vec::new(), Vec::new());
        for (own, &node) in (0..).zip(&places.nodes) {
            for index in topology.tets(node).iter().map(|&tet| tet as usize) {
                let nodes = body.mesh.tets[index];
                let corners = nodes.map(|node| node_places[node as usize]);
                if corners.iter().any(|&place| place < own) {
                    continue;
                }
                let place = |at: usize| match at.checked_sub(4).map(|edge| EDGES[edge]) {
                    None => corners[at],
                    Some(ends) if ends.iter().any(|&end| !has_edge[corners[end] as usize]) => HELD,
                    Some([a, b]) => (places.find(MeshPoint::between(nodes[a], nodes[b])))
                        .map_or(HELD, |place| place as u32),
                };
                let (material, volume) = (body.material_of(index), body.mesh.volume(index));
                let retardation_s =
                    anatomy.model.settings.retardation_s(body.tet_tissues[index].into());
                let tet = Self {
                    index,
                    places: std::array::from_fn(place),
                    gradients: *Element::of(body.mesh.corners(index), &material).shape_gradients(),
                    mu: material.lame().mu * volume,
                    lambda: material.lame().lambda * volume,
                    tensor: material.tensor().map(|tensor| Box::new(**tensor * volume)),
                    viscosity: retardation_s / anatomy.stepping.step_s(),
                };
                if tet.is_quadratic() { quadratic.push(tet) } else { linear.push(tet) }
            }
        }
        quadratic.append(&mut linear);
        quadratic
    }

    pub fn is_quadratic(&self) -> bool {
        self.places[4..] != [HELD; 6]
    }

    pub fn bubbles(&self) -> impl Iterator<Item = (usize, [usize; 2])> + Clone {
        (4..).zip(EDGES).filter(|&(at, _)| self.places[at] != HELD)
    }

    /// The quadratic form of the variation between two bubbles, with `k = 1`. It follows from
    /// the covariance of `La` and `Lb` over a tet, which is `1/20 - 1/80` if they are the same
    /// and else `-1/80`.
    pub fn variation(&self, [a, b]: [usize; 2], [c, d]: [usize; 2]) -> f64 {
        let g = &self.gradients;
        let pairs = [(a, b, c, d), (a, b, d, c), (b, a, c, d), (b, a, d, c)];
        let shared = pairs.iter().filter(|pair| pair.0 == pair.2).map(|at| g[at.1].dot(&g[at.3]));
        self.mu * (0.8 * shared.sum::<f64>() - 0.2 * (g[a] + g[b]).dot(&(g[c] + g[d])))
    }

    /// The stiffness of the mean deformation between two unknowns with these shape gradients.
    fn block(&self, a: &Vec3, b: &Vec3) -> Mat3 {
        let Some(tensor) = &self.tensor else {
            let outer = a * b.transpose();
            return outer * self.lambda
                + (outer.transpose() + Mat3::identity() * a.dot(b)) * self.mu;
        };
        let column = |axis: usize| {
            let strain = palpa_mesh::voigt(&(Vec3::ith(axis, 1.0) * b.transpose()));
            palpa_mesh::symmetric_of(&(**tensor * strain), 1.0) * a
        };
        Mat3::from_columns(&[0, 1, 2].map(column))
    }

    /// What each place's displacement is multiplied by in the mean deformation.
    fn shape_gradients(&self) -> [Vec3; 10] {
        let mut gradients = [Vec3::zeros(); 10];
        gradients[..4].copy_from_slice(&self.gradients);
        for (at, [a, b]) in self.bubbles() {
            gradients[at] = self.gradients[a] + self.gradients[b];
            let half = gradients[at] / 2.0;
            [a, b].into_iter().for_each(|end| gradients[end] -= half);
        }
        gradients
    }
}

/// Sums the entries of one sparse row.
struct RowSum<T> {
    slots: Vec<u32>,
    entries: Vec<(u32, T)>,
}

impl<T: Default> RowSum<T> {
    fn new(columns: usize) -> Self {
        Self { slots: vec![0; columns], entries: Vec::new() }
    }

    #[inline]
    fn at(&mut self, column: u32) -> &mut T {
        let slot = &mut self.slots[column as usize];
        if self.entries.get(*slot as usize).is_none_or(|entry| entry.0 != column) {
            *slot = self.entries.len() as u32;
            self.entries.push((column, T::default()));
        }
        &mut self.entries[*slot as usize].1
    }
}

/// For each inner place, its tets, each with where the place is among that tet's.
fn incidence(tets: &[Tet], inner: usize) -> (Vec<usize>, Vec<(u32, u8)>) {
    let members = || {
        let places =
            (0..).zip(tets).flat_map(|(tet, at)| (0..).zip(at.places).map(move |p| (tet, p)));
        places.filter(|(_, (_, place))| (*place as usize) < inner)
    };
    let mut starts = vec![0; inner + 1];
    members().for_each(|(_, (_, place))| starts[place as usize] += 1);
    (1..=inner).for_each(|place| starts[place] += starts[place - 1]);
    let mut entries = vec![(0, 0); starts[inner]];
    for (tet, (at, place)) in members() {
        starts[place as usize] -= 1;
        entries[starts[place as usize]] = (tet, at);
    }
    (starts, entries)
}

/// The stiffness between the inner places, and its links to the rim.
pub fn assemble(
    tets: &[Tet],
    places: &Places,
    variation_stiffness: f64,
) -> (BlockMatrix, Vec<RimLink>) {
    let (nodes, inner) = (places.nodes.len(), places.inner());
    let (starts, members) = incidence(tets, inner);
    let members = |place: usize| members[starts[place]..starts[place + 1]].iter();

    // The variation between the bubbles, by rows.
    let (mut variation, mut rows, mut sums) = (Vec::new(), vec![0], RowSum::<f64>::new(inner));
    let mut node_edges = vec![Vec::new(); nodes];
    for (edge, ends) in places.edge_ends.iter().enumerate() {
        for &(tet, own) in members(nodes + edge) {
            let (tet, own) = (&tets[tet as usize], EDGES[usize::from(own) - 4]);
            for (at, other) in tet.bubbles() {
                *sums.at(tet.places[at]) += variation_stiffness * tet.variation(own, other);
            }
        }
        variation.append(&mut sums.entries);
        rows.push(variation.len());
        ends.iter().for_each(|&end| node_edges[end as usize].push(edge));
    }

    let quadratic = tets.iter().take_while(|tet| tet.is_quadratic());
    let shape_gradients: Vec<[Vec3; 10]> = quadratic.map(Tet::shape_gradients).collect();
    let (mut matrix, mut links) = (BlockMatrix::default(), Vec::new());
    let mut blocks = RowSum::<Mat3>::new(inner + places.rim.len());
    for place in 0..inner {
        for &(tet, own) in members(place) {
            let gradients = shape_gradients.get(tet as usize);
            let tet = &tets[tet as usize];
            let gradients: &[Vec3] = gradients.map_or(&tet.gradients, |all| all);
            for (&column, other) in tet.places.iter().zip(gradients).filter(|at| *at.0 != HELD) {
                *blocks.at(column) += tet.block(&gradients[usize::from(own)], other);
            }
        }
        // A bubble is its middle's displacement less half of each end's.
        let own_edge = place.checked_sub(nodes).map(|edge| (edge, 1.0));
        let end_of = node_edges.get(place).into_iter().flatten().map(|&edge| (edge, -0.5));
        for (edge, left) in own_edge.into_iter().chain(end_of) {
            for &(middle, entry) in &variation[rows[edge]..rows[edge + 1]] {
                let [a, b] = places.edge_ends[middle as usize - nodes];
                for (column, right) in [(middle, 1.0), (a, -0.5), (b, -0.5)] {
                    *sums.at(column) += left * entry * right;
                }
            }
        }
        for (column, sum) in sums.entries.drain(..) {
            *blocks.at(column) += Mat3::identity() * sum;
        }
        let on_rim = blocks.entries.iter().filter(|entry| entry.0 as usize >= inner);
        links.extend(on_rim.map(|&(rim, block)| (place as u32, rim - inner as u32, block.cast())));
        matrix.push_row(blocks.entries.drain(..).filter(|entry| (entry.0 as usize) < inner));
    }
    (matrix, links)
}
