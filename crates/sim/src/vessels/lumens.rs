//! Vessels and ducts that are tets, and the nodes at which they are fed.
//!
//! A tree is fed where its trunk leaves the organ or meets a fixed vessel. One that does neither is
//! fed all along, as is a twig whose link to its tree is too thin for the mesh.

use std::collections::{BTreeMap, BTreeSet};

use palpa_fem::DisjointSets;
use palpa_mesh::{Body, Mark};
use palpa_model::{Lineage, Perfusion};

use super::wound::{Face, clusters};
use crate::patch::Ground;

/// An opening is a trunk's, and not a twig's, if it has this share of the side of a cube with the tree's volume.
const TRUNK_SHARE: f64 = 0.05;

#[derive(Debug)]
pub struct Lumens {
    pub tets: Vec<u32>,
    /// Each is a tissue and a node of it.
    roots: BTreeSet<(u16, u32)>,
}

fn tube_tets(body: &Body, perfusions: &[Perfusion]) -> Vec<u32> {
    let tubes = (0..).zip(&body.tet_tissues).filter(|at| perfusions[usize::from(*at.1)].is_tube());
    tubes.map(|at| at.0).collect()
}

impl Lumens {
    pub fn new(ground: &Ground, perfusions: &[Perfusion]) -> Self {
        let body = ground.anatomy.model.body();
        let (tets, mut by_tissue) = (tube_tets(body, perfusions), BTreeMap::<_, Vec<_>>::new());
        for &tet in &tets {
            by_tissue.entry(body.tet_tissues[tet as usize]).or_default().push(tet as usize);
        }
        let roots = by_tissue.iter().flat_map(|(&tissue, tets)| {
            roots(ground, perfusions, tissue, tets).into_iter().map(move |node| (tissue, node))
        });
        Self { roots: roots.collect(), tets }
    }

    pub fn after_cut(&self, ground: &Ground, perfusions: &[Perfusion], lineage: &Lineage) -> Self {
        let body = ground.anatomy.model.body();
        let (tets, mut roots) = (tube_tets(body, perfusions), self.roots.clone());
        for &tet in &tets {
            let tissue = body.tet_tissues[tet as usize];
            for node in body.mesh.tets[tet as usize] {
                let origins = lineage.origins.get(&node).into_iter().flatten();
                let shares = origins.filter(|at| self.roots.contains(&(tissue, at.0)));
                roots.extend((shares.map(|at| at.1).sum::<f64>() > 0.5).then_some((tissue, node)));
            }
        }
        Self { tets, roots }
    }

    pub fn roots(&self, tissue: u16) -> impl Iterator<Item = u32> {
        self.roots.range((tissue, 0)..=(tissue, u32::MAX)).map(|root| root.1)
    }

    /// Goes from some nodes through the tets of one tissue, and on from each node that `enters` lets it into.
    pub fn flood(
        ground: &Ground,
        tissue: u16,
        starts: impl Iterator<Item = u32>,
        mut enters: impl FnMut(u32) -> bool,
    ) {
        let body = ground.anatomy.model.body();
        let mut waiting: Vec<u32> = starts.filter(|&node| enters(node)).collect();
        while let Some(node) = waiting.pop() {
            for &tet in ground.topology.tets(node) {
                if body.tet_tissues[tet as usize] == tissue {
                    waiting
                        .extend(body.mesh.tets[tet as usize].into_iter().filter(|&at| enters(at)));
                }
            }
        }
    }
}

fn roots(ground: &Ground, perfusions: &[Perfusion], tissue: u16, tets: &[usize]) -> Vec<u32> {
    let body = ground.anatomy.model.body();
    let (mesh, mut trees) = (&body.mesh, DisjointSets::new(body.mesh.nodes.len()));
    for pair in tets.iter().flat_map(|&tet| mesh.tets[tet].windows(2)) {
        trees.join(pair[0], pair[1]);
    }
    let mut volumes_m3 = BTreeMap::<u32, f64>::new();
    for &tet in tets {
        *volumes_m3.entry(trees.root(mesh.tets[tet][0])).or_default() += mesh.volume(tet);
    }
    let nodes: BTreeSet<u32> = tets.iter().flat_map(|&tet| mesh.tets[tet]).collect();
    let is_fixed_vessel = |&tet: &u32| {
        let own = usize::from(body.tet_tissues[tet as usize]);
        body.tissues[own].fixed && perfusions[own] == perfusions[usize::from(tissue)]
    };
    let meets_one = |node: &u32| ground.topology.tets(*node).iter().any(is_fixed_vessel);
    let mut roots: Vec<u32> = nodes.iter().copied().filter(meets_one).collect();
    let bare =
        (0..body.surface.outer_triangles).filter(|&at| body.surface.triangle_tissues[at] == tissue);
    for opening in clusters(bare.map(|triangle| Face::of(body, triangle, Mark::Skin)).collect()) {
        let volume_m3 = volumes_m3.get(&trees.root(opening[0].nodes[0])).copied().unwrap_or(0.0);
        let area_m2: f64 = opening.iter().map(|face| face.area_m2).sum();
        if area_m2 >= TRUNK_SHARE * volume_m3.powf(2.0 / 3.0) {
            roots.extend(opening.iter().flat_map(|face| face.nodes));
        }
    }
    let rooted: BTreeSet<u32> = roots.iter().map(|&node| trees.root(node)).collect();
    roots.extend(nodes.into_iter().filter(|&node| !rooted.contains(&trees.root(node))));
    roots
}
