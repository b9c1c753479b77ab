/// A volume cell, with its corners in VTK's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellShape {
    /// Four corners.
    Tet,
    /// A quadrilateral base, and then the apex.
    Pyramid,
    /// Two triangles, one after the other.
    Wedge,
    /// Two quadrilaterals, one after the other.
    Hexahedron,
}

impl CellShape {
    /// From 4 to 8. Nodes on edges and faces do not count.
    pub fn corner_count(self) -> usize {
        match self {
            Self::Tet => 4,
            Self::Pyramid => 5,
            Self::Wedge => 6,
            Self::Hexahedron => 8,
        }
    }

    fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Tet => &[&[1, 2, 3], &[0, 3, 2], &[0, 1, 3], &[0, 2, 1]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Wedge => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
            Self::Hexahedron => &[
                &[0, 3, 2, 1],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
        }
    }

    /// Appends tets, of either orientation, that fill a convex cell.
    ///
    /// Each quadrilateral is cut through its lowest-numbered node, so neighbours agree on it, and
    /// the cell is the cone from its own lowest node to the faces that do not hold that node.
    pub fn split(self, corners: &[u32], tets: &mut Vec<[u32; 4]>) {
        if let &[a, b, c, d] = corners {
            return tets.push([a, b, c, d]);
        }
        let apex = corners.iter().copied().fold(u32::MAX, u32::min);
        for face in self.faces() {
            let first = (0..face.len()).min_by_key(|&place| corners[face[place]]).unwrap_or(0);
            let node = |step: usize| corners[face[(first + step) % face.len()]];
            for step in 1..face.len() - 1 {
                let [a, b, c] = [node(0), node(step), node(step + 1)];
                // Solvers write a wedge as a hexahedron that repeats nodes.
                let is_collapsed = a == b || b == c || c == a;
                if a != apex && !is_collapsed {
                    tets.push([apex, a, b, c]);
                }
            }
        }
    }
}
