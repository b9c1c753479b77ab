//! A mesh while it is being cut, with the tets round each node that is near the cut.

use std::collections::{BTreeMap, BTreeSet};

use super::sheets::Sheets;
use crate::{Body, MaterialPoint, TetMesh, Vec3};

/// How a face came to be on the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// It was there before any cut.
    Skin,
    /// A cold blade made it.
    Cut,
    /// Cautery made it.
    Burnt,
}

pub struct Draft {
    pub body: Body,
    pub face_marks: Vec<[Mark; 4]>,
    /// For each node, its tets. Only the nodes that the cut may change have any.
    pub stars: Vec<Vec<u32>>,
    pub origins: BTreeMap<u32, Vec<(u32, f64)>>,
    pub tet_parents: Vec<(u32, bool)>,
    /// Every face that has changed has one of these nodes.
    pub resurfaced: BTreeSet<u32>,
}

/// A tet, and its corner opposite the face.
pub type Side = (u32, usize);

impl Draft {
    pub fn new(body: Body, face_marks: Vec<[Mark; 4]>, sheets: &Sheets) -> Self {
        let (mesh, bounds) = (&body.mesh, &sheets.bounds);
        // A bit for each side of the bounds that a node is beyond.
        let beyond = |node: &Vec3| {
            let bits = |k: usize| {
                u8::from(node[k] < bounds.min[k]) | u8::from(node[k] > bounds.max[k]) << 1
            };
            bits(0) | bits(1) << 2 | bits(2) << 4
        };
        let codes: Vec<u8> = mesh.nodes.iter().map(beyond).collect();
        let mut is_near = vec![false; codes.len()];
        for (index, tet) in mesh.tets.iter().enumerate() {
            let is_outside = tet.iter().fold(u8::MAX, |all, &node| all & codes[node as usize]) != 0;
            if !is_outside && sheets.may_meet(&mesh.corners(index)) {
                tet.iter().for_each(|&node| is_near[node as usize] = true);
            }
        }
        let mut stars = vec![Vec::new(); codes.len()];
        for (index, tet) in (0..).zip(&mesh.tets) {
            for &node in tet.iter().filter(|&&node| is_near[node as usize]) {
                stars[node as usize].push(index);
            }
        }
        let tet_parents = (0..mesh.tets.len() as u32).map(|tet| (tet, false)).collect();
        let (origins, resurfaced) = Default::default();
        Self { body, face_marks, stars, origins, tet_parents, resurfaced }
    }

    pub fn near_nodes(&self) -> Vec<u32> {
        (0..).zip(&self.stars).filter(|(_, star)| !star.is_empty()).map(|(node, _)| node).collect()
    }

    pub fn position(&self, node: u32) -> Vec3 {
        self.body.mesh.nodes[node as usize]
    }

    /// The faces that have this node, each with its one side or its two.
    pub fn faces_at(&self, node: u32) -> Vec<(Side, Option<Side>)> {
        let mut sides = Vec::new();
        for &tet in &self.stars[node as usize] {
            for corner in (0..4).filter(|&at| self.body.mesh.tets[tet as usize][at] != node) {
                let mut nodes = self.body.mesh.face(tet as usize, corner);
                nodes.sort_unstable();
                sides.push((nodes, (tet, corner)));
            }
        }
        sides.sort_unstable();
        sides
            .chunk_by(|a, b| a.0 == b.0)
            .map(|face| (face[0].1, face.get(1).map(|at| at.1)))
            .collect()
    }

    /// Notes that a node is now this mean of present nodes.
    fn derive(&mut self, node: u32, terms: impl IntoIterator<Item = (u32, f64)>) {
        let mut weights: BTreeMap<u32, f64> = BTreeMap::new();
        for (parent, share) in terms {
            let own = [(parent, 1.0)];
            for &(earlier, weight) in self.origins.get(&parent).map_or(&own[..], |terms| terms) {
                *weights.entry(earlier).or_default() += share * weight;
            }
        }
        self.origins.insert(node, weights.into_iter().collect());
        self.resurfaced.insert(node);
    }

    fn change_star(&mut self, node: u32) {
        self.stars[node as usize].iter().for_each(|&tet| self.tet_parents[tet as usize].1 = true);
    }

    fn add_node(&mut self, position: Vec3, is_fixed: bool) -> u32 {
        self.body.mesh.nodes.push(position);
        self.body.fixed.push(is_fixed);
        self.stars.push(Vec::new());
        self.stars.len() as u32 - 1
    }

    pub fn move_node(&mut self, node: u32, to: Vec3) {
        let (mesh, star) = (&self.body.mesh, &self.stars[node as usize]);
        if let Some((tet, weights)) = nearest_tet(mesh, star.iter().copied(), &to) {
            self.derive(node, mesh.tets[tet].into_iter().zip(weights));
            self.body.mesh.nodes[node as usize] = to;
            self.change_star(node);
        }
    }

    pub fn tets_round(&self, [a, b]: [u32; 2]) -> Vec<u32> {
        let has_other = |&tet: &u32| self.body.mesh.tets[tet as usize].contains(&b);
        self.stars[a as usize].iter().copied().filter(has_other).collect()
    }

    /// Puts a node on an edge, this share of the way along, and halves each tet round the edge.
    pub fn split(&mut self, [a, b]: [u32; 2], share: f64) {
        let middle = self.add_node(self.position(a).lerp(&self.position(b), share), false);
        self.derive(middle, [(a, 1.0 - share), (b, share)]);
        self.resurfaced.insert(a);
        for tet in self.tets_round([a, b]) {
            let (index, child) = (tet as usize, self.body.mesh.tets.len() as u32);
            let (nodes, marks) = (self.body.mesh.tets[index], self.face_marks[index]);
            let half = |kept: u32, lost: u32| {
                let inner = |at: usize| if nodes[at] == kept { Mark::Skin } else { marks[at] };
                (
                    nodes.map(|node| if node == lost { middle } else { node }),
                    [0, 1, 2, 3].map(inner),
                )
            };
            (self.body.mesh.tets[index], self.face_marks[index]) = half(a, b);
            self.body.mesh.tets.push(half(b, a).0);
            self.face_marks.push(half(b, a).1);
            self.tet_parents[index].1 = true;
            self.tet_parents.push(self.tet_parents[index]);
            self.body.tet_tissues.push(self.body.tet_tissues[index]);
            let material = self.body.tet_materials.get(index).cloned();
            self.body.tet_materials.extend(material);
            self.stars[b as usize].retain(|&other| other != tet);
            self.stars[middle as usize].extend([tet, child]);
            self.stars[b as usize].push(child);
            for node in nodes.into_iter().filter(|node| ![a, b].contains(node)) {
                let star = &mut self.stars[node as usize];
                if !star.is_empty() {
                    star.push(child);
                }
            }
        }
    }

    /// Gives some of a node's tets a copy of it.
    pub fn part(&mut self, node: u32, tets: Vec<u32>) {
        let copy = self.add_node(self.position(node), self.body.fixed[node as usize]);
        self.derive(node, [(node, 1.0)]);
        self.derive(copy, [(node, 1.0)]);
        self.change_star(node);
        for &tet in &tets {
            let corners = self.body.mesh.tets[tet as usize].iter_mut();
            corners.filter(|corner| **corner == node).for_each(|corner| *corner = copy);
        }
        self.stars[node as usize].retain(|tet| !tets.contains(tet));
        self.stars[copy as usize] = tets;
    }

    /// The stars are of no use after this.
    pub fn remove_tets(&mut self, is_gone: impl Fn(&[u32; 4]) -> bool) {
        fn keep<T>(items: &mut Vec<T>, is_gone: &[bool]) {
            let mut is_gone = is_gone.iter();
            items.retain(|_| is_gone.next() == Some(&false));
        }
        let is_gone: Vec<bool> = self.body.mesh.tets.iter().map(is_gone).collect();
        keep(&mut self.body.mesh.tets, &is_gone);
        keep(&mut self.body.tet_tissues, &is_gone);
        keep(&mut self.body.tet_materials, &is_gone);
        keep(&mut self.face_marks, &is_gone);
        keep(&mut self.tet_parents, &is_gone);
    }
}

/// The one of these tets that a point is deepest in, with the point's weights there.
fn nearest_tet(
    mesh: &TetMesh,
    tets: impl Iterator<Item = u32>,
    point: &Vec3,
) -> Option<(usize, [f64; 4])> {
    let all = tets.map(|tet| (tet as usize, mesh.barycentric(tet as usize).weights(point)));
    all.max_by(|a, b| a.1.min().total_cmp(&b.1.min())).map(|(tet, weights)| (tet, weights.into()))
}

pub fn nearest_point(
    mesh: &TetMesh,
    tets: impl Iterator<Item = u32>,
    point: &Vec3,
) -> Option<MaterialPoint> {
    let (tet, weights) = nearest_tet(mesh, tets, point)?;
    let total: f64 = weights.iter().map(|weight| weight.max(0.0)).sum();
    let weights = weights.map(|weight| (weight.max(0.0) / total) as f32);
    Some(MaterialPoint { nodes: mesh.tets[tet], weights })
}
