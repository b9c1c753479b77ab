use crate::Vec3;
use crate::groups::Groups;

/// The corners of the face opposite each corner, counter-clockwise from outside a positive tet.
pub const TET_FACES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];

/// Linear tetrahedra. A node that no tet uses is allowed, so that a file's numbering can be kept.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TetMesh {
    /// Positions at rest.
    pub nodes: Vec<Vec3>,
    /// Four indices into `nodes` each.
    pub tets: Vec<[u32; 4]>,
}

impl TetMesh {
    /// A block of cubes with a corner at the origin, each split into six positive tets.
    pub fn block(cubes: [usize; 3], cube_size: f64) -> Self {
        let [nx, ny, nz] = cubes;
        let index = |[x, y, z]: [usize; 3]| ((x * (ny + 1) + y) * (nz + 1) + z) as u32;
        let lattice = |nx: usize, ny: usize, nz: usize| {
            (0..nx).flat_map(move |x| (0..ny).flat_map(move |y| (0..nz).map(move |z| [x, y, z])))
        };
        let nodes = lattice(nx + 1, ny + 1, nz + 1)
            .map(|corner| Vec3::from(corner.map(|steps| steps as f64 * cube_size)))
            .collect();
        let walks = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [1, 0, 2], [2, 1, 0]];
        let mut tets = Vec::with_capacity(6 * nx * ny * nz);
        for cube in lattice(nx, ny, nz) {
            for (number, walk) in walks.iter().enumerate() {
                let mut corner = cube;
                let mut tet = [index(cube); 4];
                for (step, &axis) in walk.iter().enumerate() {
                    corner[axis] += 1;
                    tet[step + 1] = index(corner);
                }
                let is_odd_walk = number >= 3;
                if is_odd_walk {
                    tet.swap(2, 3);
                }
                tets.push(tet);
            }
        }
        Self { nodes, tets }
    }

    /// The positions of a tet's nodes, in its own order.
    pub fn corners(&self, tet: usize) -> [Vec3; 4] {
        self.tets[tet].map(|node| self.nodes[node as usize])
    }

    /// The mean of a tet's corners.
    pub fn centroid(&self, tet: usize) -> Vec3 {
        self.corners(tet).iter().sum::<Vec3>() / 4.0
    }

    /// Signed: negative for an inverted tet.
    pub fn volume(&self, tet: usize) -> f64 {
        let [a, b, c, d] = self.corners(tet);
        (b - a).cross(&(c - a)).dot(&(d - a)) / 6.0
    }

    /// The width of a cube with six times the mean tet's volume.
    pub fn element_size(&self) -> f64 {
        let volume: f64 = (0..self.tets.len()).map(|tet| self.volume(tet)).sum();
        (6.0 * volume / self.tets.len() as f64).cbrt()
    }

    /// The nodes of the face opposite `corner`, counter-clockwise from outside.
    pub fn face(&self, tet: usize, corner: usize) -> [u32; 3] {
        TET_FACES[corner].map(|other| self.tets[tet][other])
    }

    /// For each node, the lowest node of its connected piece.
    pub fn pieces(&self) -> Vec<u32> {
        let mut groups = Groups::new(self.nodes.len());
        for tet in &self.tets {
            groups.join_all(tet);
        }
        (0..self.nodes.len()).map(|node| groups.of(node) as u32).collect()
    }

    /// For each tet, the tet across the face opposite each corner.
    pub fn face_neighbours(&self) -> Vec<[Option<u32>; 4]> {
        let mut faces: Vec<([u32; 3], u32, u8)> = (0..self.tets.len())
            .flat_map(|tet| (0..4).map(move |corner| (tet, corner)))
            .map(|(tet, corner)| {
                let mut nodes = self.face(tet, corner);
                nodes.sort_unstable();
                (nodes, tet as u32, corner as u8)
            })
            .collect();
        faces.sort_unstable();
        let mut neighbours = vec![[None; 4]; self.tets.len()];
        for pair in faces.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
            neighbours[pair[0].1 as usize][pair[0].2 as usize] = Some(pair[1].1);
            neighbours[pair[1].1 as usize][pair[1].2 as usize] = Some(pair[0].1);
        }
        neighbours
    }
}
