//! Several bodies in one mesh. They share no node, and so can slide on each other.

use std::collections::HashMap;

use crate::{Body, MaterialPoint, Surface, TetMesh};

impl TetMesh {
    /// Gives each body its own copy of the nodes that it shares. The copies come after all other nodes.
    pub fn part_bodies(&mut self, body_of_tet: impl Fn(usize) -> u8) {
        let (mut owners, mut copies) = (vec![None; self.nodes.len()], HashMap::new());
        for (index, tet) in self.tets.iter_mut().enumerate() {
            let body = body_of_tet(index);
            for node in tet {
                if *owners[*node as usize].get_or_insert(body) != body {
                    *node = *copies.entry((*node, body)).or_insert_with(|| {
                        self.nodes.push(self.nodes[*node as usize]);
                        self.nodes.len() as u32 - 1
                    });
                }
            }
        }
    }
}

impl Body {
    /// Takes in the mesh and the surface of another that has the same tissues, and no enrichments.
    pub fn absorb(&mut self, other: Self) {
        if !(self.tet_materials.is_empty() && other.tet_materials.is_empty()) {
            let materials = |body: &Self| {
                (0..body.mesh.tets.len()).map(|tet| body.material_of(tet)).collect::<Vec<_>>()
            };
            self.tet_materials = [materials(self), materials(&other)].concat();
        }
        let first = self.mesh.nodes.len() as u32;
        self.mesh.nodes.extend(other.mesh.nodes);
        self.mesh.tets.extend(other.mesh.tets.iter().map(|tet| tet.map(|node| first + node)));
        self.tet_tissues.extend(other.tet_tissues);
        self.fixed.extend(other.fixed);
        let mut theirs = other.surface;
        for MaterialPoint { nodes, .. } in &mut theirs.carriers {
            *nodes = nodes.map(|node| first + node);
        }
        self.surface = joined([&self.surface, &theirs]);
    }
}

/// Both boundaries, and then both insides.
fn joined(parts: [&Surface; 2]) -> Surface {
    let (mut surface, mut numbers) = (Surface::default(), [Vec::new(), Vec::new()]);
    for is_outer in [true, false] {
        for (part, numbers) in parts.iter().zip(&mut numbers) {
            let vertices = if is_outer {
                0..part.outer_vertices
            } else {
                part.outer_vertices..part.carriers.len()
            };
            numbers.extend((surface.carriers.len() as u32..).take(vertices.len()));
            surface.carriers.extend(&part.carriers[vertices.clone()]);
            surface.rest_positions.extend(&part.rest_positions[vertices]);
            let triangles = if is_outer {
                0..part.outer_triangles
            } else {
                part.outer_triangles..part.triangles.len()
            };
            let renumbered = |triangle: &[u32; 3]| triangle.map(|vertex| numbers[vertex as usize]);
            surface.triangles.extend(part.triangles[triangles.clone()].iter().map(renumbered));
            surface.triangle_tissues.extend(&part.triangle_tissues[triangles]);
        }
        if is_outer {
            (surface.outer_vertices, surface.outer_triangles) =
                (surface.carriers.len(), surface.triangles.len());
        }
    }
    surface
}
