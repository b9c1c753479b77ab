use palpa_mesh::{Lame, TetMesh, Vec3};

use super::*;
use crate::testing::{block, options};
use crate::{Options, coarsen};

fn tensors(body: Body, options: &Options) -> Vec<Tensor> {
    let model = coarsen(body, options, &|_| ()).unwrap();
    model.reduction().mesh.as_ref().unwrap().materials.iter().map(|m| m.full_tensor()).collect()
}

#[test]
fn a_uniform_material_coarsens_to_itself() {
    let own = Lame::new(1e4, 0.4).tensor();
    for method in ["harmonic", "modal", "average"] {
        let tensors = tensors(block([11, 7, 8], 0.4, |_| 1e4), &options(method, 250));
        assert!(tensors.len() >= 100);
        assert!(tensors.iter().all(|tensor| (tensor - own).norm() < 1e-8 * own.norm()), "{method}");
    }
}

#[test]
fn layers_loaded_across_give_the_harmonic_mean() {
    let layers = |at: Vec3| if ((at.z * 100.0) as usize).is_multiple_of(2) { 1e3 } else { 5e4 };
    let options =
        Options { coarse_mesh: Some(TetMesh::block([2; 3], 0.04)), ..options("harmonic", 100) };
    let mean = 2.0 / (1.0 / 1e3 + 1.0 / 5e4);
    // Each tet has its own mix of the layers, and strained alike they make up the block.
    let tensors = tensors(block([8; 3], 0.0, layers), &options);
    let across = tensors.iter().map(|tensor| tensor[(2, 2)]).sum::<f64>() / tensors.len() as f64;
    assert!((across / mean - 1.0).abs() < 1e-6, "{across} Pa against {mean}");
}

#[test]
fn every_coarse_tet_stores_the_fine_energy_of_every_pair_of_harmonics() {
    let lumpy = |at: Vec3| if (at * 70.0).map(f64::sin).product() > 0.1 { 8e4 } else { 1e4 };
    let (body, options) = (block([11, 9, 10], 0.4, lumpy), options("harmonic", 200));
    let work = Work { body: &body, options: &options, report: &|_| () };
    let overlay = Overlay::new(&work, |_| ()).unwrap();
    let harmonics = Harmonics::new(&work, &overlay, &overlay.held_nodes(&body)).unwrap();
    for (tet, tensor) in tensors(body.clone(), &options).iter().enumerate() {
        let element = Element::of(overlay.mesh.corners(tet), &body.material_of(0));
        let strains = strains(&element, overlay.mesh.tets[tet], &harmonics.coarse);
        let fine = harmonics.energies(&body, &overlay, tet);
        assert!(
            (strains.tr_mul(&(tensor * strains)) - fine).norm() < 1e-8 * fine.norm(),
            "tet {tet}"
        );
    }
}

#[test]
fn the_walls_of_holes_take_no_traction() {
    let hollow = |at: Vec3| if at.add_scalar(-0.025).amax() < 0.005 { 0.0 } else { 1e4 };
    let loads = |body| tractions::unit_tractions(&body, None);
    assert_eq!(loads(block([5; 3], 0.3, hollow)), loads(block([5; 3], 0.3, |_| 1e4)));
}

#[test]
fn a_staircase_takes_the_traction_of_the_coarse_slope_over_it() {
    let wedge = block([8, 8, 1], 0.3, |at| {
        if (at.x * 50.0).floor() + (at.y * 50.0).floor() < 4.0 { 1e4 } else { 0.0 }
    });
    let corners = [[-1.0, -1.0, -1.0], [1.1, -1.0, -1.0], [-1.0, 1.1, -1.0], [0.05, 0.05, 9.0]];
    let slope = TetMesh { nodes: corners.map(Vec3::from).into(), tets: vec![[0, 1, 2, 3]] };
    let riser =
        wedge.mesh.nodes.iter().position(|at| (at - Vec3::new(0.04, 0.05, 0.0)).norm() < 1e-9);
    let [own, sloped] = [None, Some(&slope)].map(|coarse| {
        let loads = tractions::unit_tractions(&wedge, coarse);
        [loads[0][riser.unwrap()].x, loads[1][riser.unwrap()].y]
    });
    assert!(own[0] > 0.0 && own[1].abs() < 1e-12 * own[0]);
    assert!(sloped.iter().all(|force| (force / own[0] - 0.5).abs() < 1e-9), "{sloped:?}");
}

#[test]
fn fine_nodes_follow_a_harmonic_displacement_exactly() {
    let layers = |at: Vec3| if ((at.z * 100.0) as usize).is_multiple_of(3) { 1e3 } else { 1e4 };
    let (body, options) = (block([7, 7, 10], 0.3, layers), options("harmonic", 110));
    let work = Work { body: &body, options: &options, report: &|_| () };
    let overlay = Overlay::new(&work, |_| ()).unwrap();
    let Harmonics { fine, coarse } =
        Harmonics::new(&work, &overlay, &overlay.held_nodes(&body)).unwrap();
    let size = fine[2].iter().map(Vec3::norm).fold(0.0, f64::max);
    for cell in coarsen(body, &options, &|_| ()).unwrap().cells() {
        for row in 0..3 * cell.nodes.len() {
            let term = |at: usize| {
                let shape = f64::from(f32::from(cell.shapes.get(row, at)) * cell.shape_units[at]);
                shape * coarse[2][cell.moments[at / 3] as usize][at % 3]
            };
            let moved: f64 = (0..12).map(term).sum();
            assert!((moved - fine[2][cell.nodes[row / 3] as usize][row % 3]).abs() < 1e-3 * size);
        }
    }
}
