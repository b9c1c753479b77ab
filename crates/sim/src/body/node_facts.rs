//! What the tets round each node add up to.

use palpa_fem::Element;
use palpa_mesh::Body;
use palpa_model::{Cell, Settings};

#[derive(Clone, Debug, Default)]
pub struct NodeFacts {
    pub masses_kg: Vec<f64>,
    /// How far a newton moves it with its neighbours held. Zero if it is fixed.
    pub compliances_m_n: Vec<f32>,
    /// The volume times the retardation time, and the volume.
    viscous: Vec<[f64; 2]>,
}

impl NodeFacts {
    /// Finds those of the changed nodes anew.
    pub fn updated(mut self, body: &Body, settings: &Settings, is_changed: &[bool]) -> Self {
        let count = is_changed.len();
        self.masses_kg.resize(count, 0.0);
        self.compliances_m_n.resize(count, 0.0);
        self.viscous.resize(count, [0.0; 2]);
        let (changed, mut traces) = ((0..count).filter(|&node| is_changed[node]), vec![0.0; count]);
        changed
            .clone()
            .for_each(|node| (self.masses_kg[node], self.viscous[node]) = Default::default());
        for (tet, nodes) in body.mesh.tets.iter().enumerate() {
            if !nodes.iter().any(|&node| is_changed[node as usize]) {
                continue;
            }
            let (element, volume) = (Element::new(body, tet), body.mesh.volume(tet));
            let quarter_kg = body.material_of(tet).density_kg_m3 * volume / 4.0;
            let retardation_s = settings.retardation_s(body.tet_tissues[tet].into());
            let corners = nodes.iter().map(|&node| node as usize).enumerate();
            for (corner, node) in corners.filter(|&(_, node)| is_changed[node]) {
                self.masses_kg[node] += quarter_kg;
                self.viscous[node][0] += volume * retardation_s;
                self.viscous[node][1] += volume;
                traces[node] += element.stiffness(corner, corner).trace();
            }
        }
        for node in changed {
            let moves = !body.fixed[node] && traces[node] != 0.0;
            self.compliances_m_n[node] = if moves { (3.0 / traces[node]) as f32 } else { 0.0 };
        }
        self
    }

    /// The mean of its tissues' by volume.
    pub fn retardation_s(&self, cell: &Cell, settings: &Settings) -> f64 {
        let total = |part: usize| -> f64 {
            let nodes = cell.nodes.iter().zip(&cell.shares);
            nodes.map(|(&node, &share)| self.viscous[node as usize][part] * f64::from(share)).sum()
        };
        if total(1) > 0.0 { total(0) / total(1) } else { settings.retardation_s(0) }
    }
}
