use std::sync::Arc;

use crate::{Enrichment, Material, Scan, Surface, TetMesh, Tissue, Vec3};

/// The plane `normal . x = height_m`, which tissue stays above.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Floor {
    /// Of unit length.
    pub normal: Vec3,
    /// Its distance from the origin, along the normal.
    pub height_m: f64,
}

/// A fine mesh of tissues in its surroundings: all that coarsening needs.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    /// What viewers are shown.
    pub name: String,
    /// In metres, with every tet positive.
    pub mesh: TetMesh,
    /// The named parts, each with its typical material.
    pub tissues: Vec<Tissue>,
    /// Each tet's index into `tissues`.
    pub tet_tissues: Vec<u16>,
    /// One for each tet, or none at all if every tet has its tissue's.
    pub tet_materials: Vec<Material>,
    /// For each node, whether a fixed tissue or an anchor holds it.
    pub fixed: Vec<bool>,
    /// Rods, shells and finer tets that lie in it.
    pub enrichments: Vec<Enrichment>,
    /// The triangles that are drawn and touched.
    pub surface: Surface,
    /// Zero for a body whose rest shape already bears its weight, as a scan's does.
    pub gravity_m_s2: Vec3,
    /// With none, nothing stops a fall.
    pub floor: Option<Floor>,
    /// Intensities and then labels, of which either may be missing.
    pub scans: Vec<Arc<Scan>>,
}

impl Body {
    /// A free, weightless body that shows only its boundary. Nodes of fixed tissues are held.
    pub fn new(name: &str, mesh: TetMesh, tissues: Vec<Tissue>, tet_tissues: Vec<u16>) -> Self {
        let mut fixed = vec![false; mesh.nodes.len()];
        for (tet, &tissue) in mesh.tets.iter().zip(&tet_tissues) {
            if tissues[tissue as usize].fixed {
                tet.iter().for_each(|&node| fixed[node as usize] = true);
            }
        }
        Self {
            name: name.to_owned(),
            surface: Surface::boundary(&mesh, &tet_tissues),
            mesh,
            tissues,
            tet_tissues,
            tet_materials: Vec::new(),
            fixed,
            enrichments: Vec::new(),
            gravity_m_s2: Vec3::zeros(),
            floor: None,
            scans: Vec::new(),
        }
    }

    /// Holds the nodes in the box from `min` to `max`, and returns how many there are.
    pub fn anchor(&mut self, min: Vec3, max: Vec3) -> usize {
        let inside = |node: &Vec3| (0..3).all(|axis| (min[axis]..=max[axis]).contains(&node[axis]));
        let held = self.mesh.nodes.iter().zip(&mut self.fixed).filter(|(node, _)| inside(node));
        held.map(|(_, fixed)| *fixed = true).count()
    }

    /// The tets with a free node.
    pub fn moving_tets(&self) -> Vec<u32> {
        let moves = |tet: &[u32; 4]| tet.iter().any(|&node| !self.fixed[node as usize]);
        (0..).zip(&self.mesh.tets).filter(|(_, tet)| moves(tet)).map(|(index, _)| index).collect()
    }

    /// The first of those with the most outer triangles.
    pub fn covering_tissue(&self) -> u16 {
        let mut counts = vec![0_usize; self.tissues.len()];
        let outer = &self.surface.triangle_tissues[..self.surface.outer_triangles];
        outer.iter().for_each(|&tissue| counts[usize::from(tissue)] += 1);
        counts.iter().position(|count| Some(count) == counts.iter().max()).unwrap_or(0) as u16
    }

    /// The tissue that this tet is part of.
    pub fn tissue_of(&self, tet: usize) -> &Tissue {
        &self.tissues[self.tet_tissues[tet] as usize]
    }

    /// The tet's own material if it has one, and else its tissue's.
    pub fn material_of(&self, tet: usize) -> Material {
        self.tet_materials.get(tet).cloned().unwrap_or_else(|| self.tissue_of(tet).into())
    }
}
