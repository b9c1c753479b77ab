//! What holds for every method.

use palpa_accuracy::{Candidate, Reference, Trial};
use palpa_coarsen::{CoarsenError, METHODS, Options, coarsen};
use palpa_fem::Load;
use palpa_mesh::{Law, TetMesh, Vec3};
use palpa_model::{Integrator, Model};
use palpa_sim::{Inputs, Simulation, Statics};

use crate::support::*;

#[test]
fn a_coarse_mesh_equal_to_the_fine_one_gives_the_fine_answer() {
    let mut body =
        hold_face(body_of(TetMesh::block([12, 4, 4], CUBE_M), 1e4, |at| at.y + at.z < 0.013), 0);
    body.gravity_m_s2 = Vec3::z() * -9.81;
    let reference = Reference::new(&body).unwrap();
    let (pulls, sag) = (palpa_accuracy::pulls(&body, 4).unwrap(), reference.sag().unwrap());
    for method in ["average", "harmonic", "corners", "modal"] {
        let model = model_by(
            &body,
            &Options { coarse_mesh: Some(body.mesh.clone()), ..options(method, 1000) },
        );
        let mut candidate = Candidate::new(model.clone()).unwrap();
        let errors = candidate.pull_errors(&pulls).unwrap().0;
        let slight = candidate.miss(&sag).unwrap().shape;
        let full = Trial::full_weight(&body, model.reduction().law).unwrap().unwrap();
        let full = candidate.miss(&full).unwrap().shape;
        let unpatched = palpa_accuracy::unpatched_shape_errors(&model, &pulls).unwrap();
        assert!(unpatched.iter().all(|&error| error < 0.005), "{method}: {unpatched:?}");
        println!("{method}: {errors:?}, slight sag {slight}, full sag {full}");
        assert!(errors.worst_shape.max(errors.mean_force).max(slight) < 0.005, "{method}");
        // A cell's rotation fits its corners, and a fine tet's is its polar factor.
        assert!(
            full < if model.reduction().law == Law::Corotational { 0.02 } else { 1e-3 },
            "{method}"
        );
    }
}

/// The patch test. Only the top layer of a column has weight, so the stress well below it is uniform.
#[test]
fn every_method_but_corners_squeezes_a_uniform_column_as_hookes_law_says() {
    let (young_pa, strain, height_m) = (1e4, 1e-3, 20.0 * CUBE_M);
    let is_top = |at: Vec3| at.z > height_m - CUBE_M;
    let mut body = hold_face(body_of(TetMesh::block([5, 5, 20], CUBE_M), young_pa, is_top), 2);
    for (tissue, density_kg_m3) in body.tissues.iter_mut().zip([1.0, 1e5]) {
        (tissue.young_pa, tissue.poisson, tissue.density_kg_m3) = (young_pa, 0.0, density_kg_m3);
    }
    let gravity_m_s2 = Vec3::z() * -strain * young_pa / (1e5 * CUBE_M);
    // The last front is never more than the roots.
    let roots = Options { max_front: 1, ..options("adaptive", 1000) };
    let others = METHODS.iter().filter(|method| method.name != "corners");
    for options in others.map(|method| options(method.name, 1000)).chain([roots]) {
        let mut statics = Statics::new(model_by(&body, &options)).unwrap();
        let moved = statics.settle(&Load { gravity_m_s2, pull: None }).unwrap().displacements_m;
        let below = body.mesh.nodes.iter().zip(moved).filter(|(at, _)| at.z <= height_m / 2.0);
        let errors = below.map(|(at, moved)| moved + Vec3::z() * strain * at.z);
        let error = largest(errors) / (strain * height_m / 2.0);
        println!("{}: {error:.4}", options.method.name);
        assert!(error < 0.01, "{}", options.method.name);
    }
}

#[test]
fn a_plate_on_a_hub_that_no_lattice_fits_swings_as_the_fine_one_does() {
    let mut body = body_of(TetMesh::block([22, 22, 6], CUBE_M), 1e4, |_| false);
    let is_in_hub = |at: &Vec3| (at.x - 0.043).hypot(at.y - 0.052) < 0.016;
    body.fixed = body.mesh.nodes.iter().map(is_in_hub).collect();
    let fine_hz = Reference::new(&body).unwrap().frequencies_hz(1).unwrap()[0];
    let candidate = Candidate::new(model_by(&body, &options("harmonic", 900))).unwrap();
    let hz = candidate.frequencies_hz(1).unwrap()[0];
    println!("{hz} Hz against {fine_hz}");
    assert!((hz / fine_hz - 1.0).abs() < 0.1);
}

#[test]
fn every_method_is_saved_pushed_grasped_and_comes_back_to_rest() {
    let folder = tempfile::tempdir().unwrap();
    for method in &METHODS {
        let (model, path) = (model_by(&pad(), &options(method.name, 700)), folder.path().join("a"));
        model.save(&path).unwrap();
        assert!(Model::load(&path).unwrap() == *model, "{}", method.name);
        let mut simulation = simulate(&model, 60.0);
        let mut go = |to: f64, from: f64, jaws_shut| {
            for tick in 0..90 {
                let height = from + (to - from) * (f64::from(tick) / 30.0).min(1.0);
                simulation.step(&tool(PROBE, Vec3::new(0.052, 0.037, height), jaws_shut)).unwrap();
            }
            simulation.tools()[0].force_n.z
        };
        let (push, pull) = (go(0.040, 0.05, false), go(0.05, 0.040, true));
        println!("{}: {push:.3} N down, and {pull:.3} N up", method.name);
        assert!((0.02..1.0).contains(&push) && (-1.0..-0.02).contains(&pull), "{}", method.name);
        run(&mut simulation, &Inputs::default(), 600);
        assert!(simulation.is_at_rest() && largest(moved(&simulation)) < 1e-5, "{}", method.name);
    }
}

#[test]
fn every_method_keeps_loose_pieces_apart_and_lets_them_fall_freely() {
    let mut mesh = TetMesh::block([13, 6, 6], CUBE_M);
    let whole = mesh.clone();
    let kept = (0..whole.tets.len()).filter(|&tet| !(0.03..0.035).contains(&whole.centroid(tet).x));
    mesh.tets = kept.map(|tet| whole.tets[tet]).collect();
    let mut body = hold_face(body_of(mesh, 1e5, |_| false), 0);
    body.gravity_m_s2 = Vec3::z() * -9.81;
    for method in &METHODS {
        let model = model_by(
            &body,
            &options(method.name, if method.name == "adaptive" { 800 } else { 200 }),
        );
        let mut simulation = simulate(&model, 60.0);
        run(&mut simulation, &Inputs::default(), 30);
        for (at, moved) in rest_positions(&model).iter().zip(moved(&simulation)) {
            let is_right = if at.x < 0.032 {
                moved.norm() < 0.02
            } else {
                (moved.z + 0.5 * 9.81 * 0.25).abs() < 0.05
            };
            assert!(is_right, "{}: {at} moved {moved}", method.name);
        }
    }
}

#[test]
fn a_body_with_no_anchor_is_measured_too() {
    let body = body_of(TetMesh::block([16, 8, 7], CUBE_M), 1e4, |at| at.z < 0.01);
    let reference = Reference::new(&body).unwrap();
    let (pulls, fine_hz) =
        (palpa_accuracy::pulls(&body, 6).unwrap(), reference.frequencies_hz(1).unwrap()[0]);
    assert!(reference.sag().is_none());
    for method in &METHODS {
        let mut candidate = Candidate::new(model_by(&body, &options(method.name, 900))).unwrap();
        let (errors, hz) =
            (candidate.pull_errors(&pulls).unwrap().0, candidate.frequencies_hz(1).unwrap()[0]);
        println!("{}: {errors:?}, {hz} Hz against {fine_hz}", method.name);
        // Cells that are tied only at points are far too soft, and linear tets a little too stiff.
        let (force, frequency) = match method.name {
            "ports" => (0.0..0.01, 0.98..1.02),
            "corners" => (0.7..0.8, 0.45..0.55),
            "modal" => (0.0..0.02, 1.0..1.05),
            _ => (0.0..0.04, 1.0..1.2),
        };
        let is_near = force.contains(&errors.mean_force) && frequency.contains(&(hz / fine_hz));
        assert!(is_near, "{}", method.name);
    }
}

#[test]
fn a_coarse_mesh_or_a_budget_that_cannot_serve_is_refused() {
    let body = hold_face(body_of(TetMesh::block([8; 3], CUBE_M), 1e4, |_| false), 0);
    let mut doubled = TetMesh::block([1; 3], 0.04);
    doubled.tets.extend_from_within(..);
    for method in METHODS.iter().skip(1) {
        let attempt = |coarse_mesh, unknowns| {
            coarsen(
                body.clone(),
                &Options { coarse_mesh, ..options(method.name, unknowns) },
                &|_| (),
            )
            .map(drop)
        };
        // The smallest tree has three levels, with 100 nodes that are free.
        let needed = if method.name == "adaptive" { 300 } else { 24 };
        assert_eq!(
            attempt(None, needed - 1),
            Err(CoarsenError::TooFewUnknowns { needed, allowed: needed - 1 })
        );
        assert_eq!((attempt(None, needed), attempt(None, 100_000)), (Ok(()), Ok(())));
        if method.name == "adaptive" {
            continue;
        }
        let too_fine = CoarsenError::CoarseMeshTooFine { needed: 81, allowed: 80 };
        assert_eq!(attempt(Some(TetMesh::block([2; 3], 0.02)), 80), Err(too_fine));
        assert!(matches!(
            attempt(Some(TetMesh::block([2; 3], 0.002)), 99),
            Err(CoarsenError::Uncovered(_))
        ));
        assert_eq!(attempt(Some(doubled.clone()), 99), Err(CoarsenError::CoveredTwice));
        assert_eq!(attempt(Some(TetMesh::block([2; 3], 0.018)), 99), Ok(()));
    }
}

#[test]
fn the_midpoint_rule_keeps_a_beam_swinging_without_feeding_it() {
    let mut body = beam();
    body.gravity_m_s2 = Vec3::z() * -3.0;
    for method in ["harmonic", "ports"] {
        let options = Options { integrator: Integrator::Midpoint, ..options(method, 400) };
        let mut simulation = simulate(&model_by(&body, &options), 60.0);
        let swing = |simulation: &mut Simulation| {
            let sag = |_| {
                simulation.step(&Inputs::default()).unwrap();
                largest(moved(simulation))
            };
            let sags: Vec<f64> = (0..600).map(sag).collect();
            sags.iter().fold(0.0, |most, &sag| sag.max(most))
                - sags.iter().fold(1.0, |least, &sag| sag.min(least))
        };
        let swings = [(); 6].map(|()| swing(&mut simulation));
        println!("{method}: {swings:?}");
        assert!(swings[5] > 0.02 && swings[5] > 0.8 * swings[0]);
        assert!(swings.is_sorted_by(|earlier, later| *later < 1.02 * earlier));
    }
}
