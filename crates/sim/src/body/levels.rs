//! A model's tree of tets, in the form that a step reads.

use nalgebra::Vector6;
use palpa_fem::{Element, HELD, Stepping};
use palpa_mesh::{Mat3, Material, Tensor, Vec3, symmetric_of, voigt};
use palpa_model::{CoarseMesh, Model, Tree};

use super::green::{crushing, crushing_energy};

/// Nodes go by their moments, and a held one is [`HELD`].
#[derive(Debug)]
pub struct Levels {
    /// In the tree's order.
    pub tets: Vec<Tet>,
    /// For each branch.
    pub branches: Vec<Splitting>,
    /// For each moment.
    pub nodes: Vec<Node>,
    /// The mean of the finest tets'.
    pub viscosity: f64,
}

#[derive(Debug)]
pub struct Tet {
    pub corners: [u32; 4],
    /// The rows are the gradients of the shape functions of the last three corners.
    gradients: Mat3,
    /// Times the volume.
    pub tensor: Tensor,
    /// Of its stiffness at rest, by row and column.
    pub blocks: Box<[[nalgebra::Matrix3<f32>; 4]; 4]>,
}

#[derive(Debug)]
pub struct Splitting {
    pub midpoints: Vec<u32>,
    /// The inverse of its tensor times its volume.
    pub compliance: Tensor,
    /// It has no valid range, or only its children can hold the fixed tissue in it.
    pub is_forced: bool,
}

#[derive(Debug, Default)]
pub struct Node {
    /// Of the edge that it halves, unless it is a root's corner.
    pub ends: Option<[u32; 2]>,
    /// How many tets have that edge. The node hangs on it until all of them are split.
    pub sharers: u32,
    pub mass: f64,
    pub inertia: f64,
    /// One that it turns with.
    pub cell: usize,
}

impl Levels {
    pub fn new(model: &Model, tree: &Tree, coarse: &CoarseMesh, steppings: &[Stepping]) -> Self {
        let viscosity =
            steppings.iter().map(Stepping::viscosity).sum::<f64>() / steppings.len() as f64;
        let CoarseMesh { mesh, held, materials } = coarse;
        let mut count = 0..;
        let moments: Vec<u32> =
            held.iter().map(|&held| if held { HELD } else { count.next().unwrap_or(0) }).collect();
        let first_midpoint = mesh.nodes.len() - tree.midpoints.len();
        let ends =
            |node: u32| (node as usize).checked_sub(first_midpoint).map(|at| tree.midpoints[at]);
        let moment = |node: u32| moments[node as usize];
        let free = (0..mesh.nodes.len() as u32).filter(|&node| moment(node) != HELD);
        let mut nodes: Vec<Node> = free
            .map(|node| Node { ends: ends(node).map(|ends| ends.map(moment)), ..Node::default() })
            .collect();
        for (index, cell) in model.cells().iter().enumerate() {
            for (arm, &moment) in cell.moments.iter().enumerate() {
                nodes[moment as usize].mass += f64::from(cell.mass.get(3 * arm, 3 * arm));
                nodes[moment as usize].cell = index;
                nodes[moment as usize].inertia = steppings[index].inertia();
            }
        }

        let leaves = mesh
            .tets
            .iter()
            .zip(materials)
            .map(|(&nodes, material)| (nodes, material.full_tensor()));
        let all: Vec<_> = tree
            .branches
            .iter()
            .map(|branch| (branch.nodes, branch.tensor))
            .chain(leaves)
            .collect();
        let tet = |&(corners, tensor): &([u32; 4], Tensor)| {
            let places @ [origin, a, b, c] = corners.map(|node| mesh.nodes[node as usize]);
            let element = Element::of(places, &Material::anisotropic(tensor.into(), 1.0));
            let block = |row, column| element.stiffness(row, column).cast();
            Tet {
                corners: corners.map(moment),
                gradients: Mat3::from_columns(&element.shape_gradients()[1..]).transpose(),
                tensor: tensor * ((a - origin).cross(&(b - origin)).dot(&(c - origin)) / 6.0),
                blocks: Box::new(
                    [0, 1, 2, 3].map(|row| [0, 1, 2, 3].map(|column| block(row, column))),
                ),
            }
        };
        let tets: Vec<Tet> = all.iter().map(tet).collect();

        let (mut branches, mut is_forced) = (Vec::new(), vec![false; all.len()]);
        for (index, branch) in tree.branches.iter().enumerate().rev() {
            let mut midpoints: Vec<u32> =
                tree.children(index).flat_map(|child| all[child].0).collect();
            midpoints.retain(|node| !branch.nodes.contains(node));
            midpoints.sort_unstable();
            midpoints.dedup();
            let pins = |&node: &u32| {
                moment(node) == HELD && ends(node).is_some_and(|ends| ends.map(moment) != [HELD; 2])
            };
            is_forced[index] = midpoints.iter().any(pins)
                || branch.range[0].max() >= 0.0
                || branch.range[1].min() <= 0.0
                || tree.children(index).any(|child| is_forced[child]);
            let midpoints: Vec<u32> =
                midpoints.into_iter().map(moment).filter(|&at| at != HELD).collect();
            midpoints.iter().for_each(|&at| nodes[at as usize].sharers += 1);
            let compliance = tets[index].tensor.try_inverse().unwrap_or_default();
            branches.push(Splitting { midpoints, compliance, is_forced: is_forced[index] });
        }
        branches.reverse();
        Self { tets, branches, nodes, viscosity }
    }

    /// The coarsest front, as whether each branch is split.
    pub fn forced_splits(&self) -> Vec<bool> {
        self.branches.iter().map(|branch| branch.is_forced).collect()
    }
}

impl Tet {
    #[inline]
    fn deformation(&self, moved: &[Vec3]) -> Mat3 {
        let [origin, a, b, c] = self.corners.map(|corner| at(moved, corner));
        Mat3::identity()
            + Mat3::from_columns(&[a - origin, b - origin, c - origin]) * self.gradients
    }

    /// Green's.
    pub fn strain(&self, moved: &[Vec3]) -> Vector6<f64> {
        strain_of(&self.deformation(moved))
    }

    /// `e'Ce V / 2`, for the strain `e`.
    pub fn strain_energy_j(&self, strain: &Vector6<f64>) -> f64 {
        0.5 * strain.dot(&(self.tensor * strain))
    }

    /// With what resists crushing.
    pub fn energy_j(&self, moved: &[Vec3]) -> f64 {
        let deformation = self.deformation(moved);
        self.strain_energy_j(&strain_of(&deformation))
            + crushing_energy(deformation.determinant()) * self.tensor.trace() / 3.0
    }

    /// Adds the elastic and viscous forces.
    #[inline]
    pub fn add_gradient(
        &self,
        moved: &[Vec3],
        (base, viscosity): (&Vector6<f64>, f64),
        gradient: &mut [Vec3],
    ) {
        let deformation = self.deformation(moved);
        let strain = strain_of(&deformation);
        let stress = self.tensor * (strain + (strain - base) * viscosity);
        let [x, y, z]: [Vec3; 3] = [0, 1, 2].map(|axis| deformation.column(axis).into());
        let mut piola = deformation * symmetric_of(&stress, 1.0);
        let slope = crushing(x.cross(&y).dot(&z));
        if slope != 0.0 {
            piola += Mat3::from_columns(&[y.cross(&z), z.cross(&x), x.cross(&y)])
                * (slope * self.tensor.trace() / 3.0);
        }
        let forces = piola * self.gradients.transpose();
        let [a, b, c]: [Vec3; 3] = [0, 1, 2].map(|corner| forces.column(corner).into());
        for (force, &corner) in [-a - b - c, a, b, c].iter().zip(&self.corners) {
            if let Some(sum) = gradient.get_mut(corner as usize) {
                *sum += force;
            }
        }
    }
}

/// Zero at a held node.
#[inline]
pub fn at(field: &[Vec3], moment: u32) -> Vec3 {
    field.get(moment as usize).copied().unwrap_or_default()
}

#[inline]
fn strain_of(deformation: &Mat3) -> Vector6<f64> {
    voigt(&palpa_fem::green_strain(deformation))
}
