//! The faces that cuts have bared, sorted by what they lose.

use std::collections::BTreeMap;

use palpa_fem::DisjointSets;
use palpa_mesh::{Body, Mark, Vec3};
use palpa_model::Perfusion;

use crate::body::Anatomy;

/// A wound oozes in stretches, one for each cube of this width.
const STRETCH_M: f64 = 0.018;

/// A triangle of the boundary, at rest.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    pub nodes: [u32; 3],
    pub centre_m: Vec3,
    pub area_m2: f64,
    pub tissue: u16,
    pub is_burnt: bool,
}

#[derive(Debug, Default)]
pub struct Wound {
    /// The faces of each vessel, duct or gallbladder, by its tissue.
    pub lumens: BTreeMap<u16, Vec<Face>>,
    /// Each is of one tissue and one piece. What a hook has cut does not ooze.
    pub stretches: Vec<Vec<Face>>,
}

impl Face {
    pub fn of(body: &Body, triangle: usize, mark: Mark) -> Self {
        let surface = &body.surface;
        let nodes = surface.triangles[triangle].map(|at| surface.carriers[at as usize].nodes[0]);
        let [a, b, c] = nodes.map(|node| body.mesh.nodes[node as usize]);
        Self {
            nodes,
            centre_m: (a + b + c) / 3.0,
            area_m2: (b - a).cross(&(c - a)).norm() / 2.0,
            tissue: surface.triangle_tissues[triangle],
            is_burnt: mark == Mark::Burnt,
        }
    }
}

impl Wound {
    pub fn new(anatomy: &Anatomy, perfusions: &[Perfusion], marks: &[Mark]) -> Self {
        let (mut lumens, mut stretches) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for (triangle, &mark) in marks.iter().enumerate().filter(|at| *at.1 != Mark::Skin) {
            let face = Face::of(anatomy.model.body(), triangle, mark);
            match perfusions[usize::from(face.tissue)] {
                Perfusion::Dry => {}
                Perfusion::Organ | Perfusion::Fat if face.is_burnt => {}
                Perfusion::Organ | Perfusion::Fat => {
                    let cube: [i32; 3] =
                        face.centre_m.map(|at| (at / STRETCH_M).floor() as i32).into();
                    let piece = anatomy.pieces[face.nodes[0] as usize].root;
                    stretches.entry((face.tissue, piece, cube)).or_default().push(face);
                }
                _ => lumens.entry(face.tissue).or_default().push(face),
            }
        }
        Self { lumens, stretches: stretches.into_values().collect() }
    }
}

/// Groups the faces that share nodes.
pub fn clusters(faces: Vec<Face>) -> impl Iterator<Item = Vec<Face>> {
    let (mut sets, mut firsts) = (DisjointSets::new(faces.len()), BTreeMap::new());
    for (index, face) in (0..).zip(&faces) {
        for node in face.nodes {
            sets.join(index, *firsts.entry(node).or_insert(index));
        }
    }
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    (0..)
        .zip(faces)
        .for_each(|(index, face)| groups.entry(sets.root(index)).or_default().push(face));
    groups.into_values()
}
