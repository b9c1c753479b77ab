use crate::{TetMesh, Vec3};

/// A point that moves with the tissue: a weighted mean of up to four nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MaterialPoint {
    /// Indices into the mesh's nodes. One with no weight may repeat another.
    pub nodes: [u32; 4],
    /// They sum to one.
    pub weights: [f32; 4],
}

impl MaterialPoint {
    /// The point that is just this node.
    pub fn at_node(node: u32) -> Self {
        Self { nodes: [node; 4], weights: [1.0, 0.0, 0.0, 0.0] }
    }

    /// The point's share of a quantity that the nodes hold, such as position or displacement.
    pub fn interpolate(&self, node_values: &[Vec3]) -> Vec3 {
        // Relative to one node, so that the weights' rounding does not scale with the offset.
        let values = self.nodes.map(|node| node_values[node as usize]);
        let offsets = (1..4).map(|n| (values[n] - values[0]) * f64::from(self.weights[n]));
        values[0] + offsets.sum::<Vec3>()
    }
}

/// What viewers see: the body's boundary, then the surfaces of the tissues inside it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Surface {
    /// Where each vertex is drawn at rest, in metres.
    pub rest_positions: Vec<[f32; 3]>,
    /// The point whose displacement each vertex takes.
    pub carriers: Vec<MaterialPoint>,
    /// Counter-clockwise from outside.
    pub triangles: Vec<[u32; 3]>,
    /// Each triangle's index into the body's tissues.
    pub triangle_tissues: Vec<u16>,
    /// So many of the first vertices are the mesh's boundary nodes, each carried by itself.
    pub outer_vertices: usize,
    /// So many of the first triangles are the mesh's boundary faces, which tools touch.
    pub outer_triangles: usize,
}

impl Surface {
    /// The boundary of a mesh of positive tets, with nothing inside it.
    pub fn boundary(mesh: &TetMesh, tet_tissues: &[u16]) -> Self {
        let mut surface = Self::default();
        let mut node_vertices = vec![None; mesh.nodes.len()];
        for (tet, neighbours) in mesh.face_neighbours().iter().enumerate() {
            for corner in (0..4).filter(|&corner| neighbours[corner].is_none()) {
                let triangle = mesh.face(tet, corner).map(|node| {
                    *node_vertices[node as usize].get_or_insert_with(|| {
                        surface.add_vertex(mesh.nodes[node as usize], MaterialPoint::at_node(node))
                    })
                });
                surface.triangles.push(triangle);
                surface.triangle_tissues.push(tet_tissues[tet]);
            }
        }
        surface.outer_vertices = surface.carriers.len();
        surface.outer_triangles = surface.triangles.len();
        surface
    }

    pub(crate) fn add_vertex(&mut self, rest_position: Vec3, carrier: MaterialPoint) -> u32 {
        self.rest_positions.push(rest_position.cast().into());
        self.carriers.push(carrier);
        self.carriers.len() as u32 - 1
    }
}
