//! Which tets and nodes of the fine mesh meet at each node.

use palpa_mesh::TetMesh;

#[derive(Debug)]
pub struct Topology {
    tets: Lists,
    neighbours: Lists,
}

#[derive(Debug)]
struct Lists {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Lists {
    fn of(&self, index: u32) -> &[u32] {
        &self.items[self.starts[index as usize] as usize..self.starts[index as usize + 1] as usize]
    }
}

impl Topology {
    /// With the topology before a cut, and whether that has changed the tets round each node.
    pub fn new(mesh: &TetMesh, earlier: Option<(&Self, &[bool])>) -> Self {
        let mut starts = vec![0; mesh.nodes.len() + 1];
        mesh.tets.iter().flatten().for_each(|&node| starts[node as usize] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let mut items = vec![0; 4 * mesh.tets.len()];
        for (tet, nodes) in mesh.tets.iter().enumerate().rev() {
            for &node in nodes {
                starts[node as usize] -= 1;
                items[starts[node as usize] as usize] = tet as u32;
            }
        }
        let (tets, mut near) = (Lists { starts, items }, Vec::new());
        let mut neighbours = Lists { starts: vec![0], items: Vec::new() };
        for node in 0..mesh.nodes.len() as u32 {
            if let Some((same, _)) = earlier.filter(|(_, is_changed)| !is_changed[node as usize]) {
                near.extend(same.neighbours(node));
            } else {
                near.extend(tets.of(node).iter().flat_map(|&tet| mesh.tets[tet as usize]));
                near.sort_unstable();
                near.dedup();
            }
            neighbours.items.append(&mut near);
            neighbours.starts.push(neighbours.items.len() as u32);
        }
        Self { tets, neighbours }
    }

    pub fn tets(&self, node: u32) -> &[u32] {
        self.tets.of(node)
    }

    /// In rising order, with the node itself.
    pub fn neighbours(&self, node: u32) -> &[u32] {
        self.neighbours.of(node)
    }
}
