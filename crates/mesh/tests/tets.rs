//! Locating points in tet meshes, splitting cells, and finding defects.

use palpa_mesh::{CellShape, Locator, MeshDefect, Surface, TetMesh, Vec3};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

#[test]
fn locates_the_nearest_point_of_a_block() {
    let mesh = TetMesh::block([7, 5, 3], 0.01);
    let (locator, bounds) = (Locator::new(&mesh), mesh.bounds());
    let mut rng = SmallRng::seed_from_u64(1);
    for _ in 0..2000 {
        let point = Vec3::from_fn(|axis, _| rng.random_range(-0.02..bounds.max[axis] + 0.02));
        let nearest = point.sup(&bounds.min).inf(&bounds.max);
        let found = locator.locate(&mesh, point, 0.015);
        assert_eq!(found.is_some(), (point - nearest).norm() <= 0.015);
        if let Some(found) = found {
            assert!((found.interpolate(&mesh.nodes) - nearest).norm() < 1e-8);
            assert!(found.weights.iter().all(|weight| (0.0..=1.0).contains(weight)));
            assert!((found.weights.iter().sum::<f32>() - 1.0).abs() < 1e-6);
        }
    }
}

#[test]
fn locates_nodes_with_no_reach_and_nothing_in_nonsense() {
    let mesh = TetMesh::block([3, 3, 3], 0.1);
    let locator = Locator::new(&mesh);
    assert!(mesh.nodes.iter().all(|&node| locator.locate(&mesh, node, 0.0).is_some()));
    assert_eq!(locator.locate(&mesh, Vec3::repeat(f64::NAN), f64::INFINITY), None);
    let empty = TetMesh::default();
    assert_eq!(Locator::new(&empty).locate(&empty, Vec3::zeros(), 1.0), None);
}

#[test]
fn split_hexahedra_meet_face_to_face_under_any_numbering() {
    let lattice = TetMesh::block([2, 1, 1], 1.0).nodes;
    let mut rng = SmallRng::seed_from_u64(2);
    for _ in 0..200 {
        let mut numbers: Vec<u32> = (0..12).collect();
        numbers.shuffle(&mut rng);
        let mut mesh = TetMesh { nodes: lattice.clone(), tets: Vec::new() };
        numbers.iter().zip(&lattice).for_each(|(&node, &at)| mesh.nodes[node as usize] = at);
        for first in [0, 4] {
            let corners = [0, 4, 6, 2, 1, 5, 7, 3].map(|corner| numbers[first + corner]);
            CellShape::Hexahedron.split(&corners, &mut mesh.tets);
        }
        mesh.orient();
        assert_eq!(mesh.check(), Ok(()));
        assert!(((0..12).map(|tet| mesh.volume(tet)).sum::<f64>() - 2.0).abs() < 1e-12);
        assert_eq!(Surface::boundary(&mesh, &[0; 12]).triangles.len(), 20);
    }
}

#[test]
fn names_each_defect() {
    let block = TetMesh::block([2, 2, 2], 1.0);
    let defect = |change: fn(&mut TetMesh)| {
        let mut mesh = block.clone();
        change(&mut mesh);
        mesh.orient();
        mesh.check().unwrap_err()
    };
    let flat = defect(|mesh| mesh.tets[5][1] = mesh.tets[5][0]);
    assert!(matches!(flat, MeshDefect::Flat { tet: 5, .. }));
    let tripled = defect(|mesh| mesh.tets.extend([mesh.tets[0]; 2]));
    assert!(matches!(tripled, MeshDefect::NonManifoldFace { .. }));
    let loose = defect(|mesh| {
        mesh.nodes = mesh.all_corners().collect();
        mesh.tets = (0..48).map(|tet| [0, 1, 2, 3].map(|corner| 4 * tet + corner)).collect();
    });
    assert_eq!(loose, MeshDefect::Unwelded);
    let tangled = defect(|mesh| mesh.nodes[13] = Vec3::new(2.7, 1.1, 1.3));
    assert!(matches!(tangled, MeshDefect::Folded { .. }));
}
