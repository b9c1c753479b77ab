//! The adaptive method against its own finest level, and against the fine mesh.

use std::sync::Arc;

use palpa_accuracy::{Candidate, Reference};
use palpa_coarsen::Options;
use palpa_mesh::{TetMesh, Vec3};
use palpa_model::{Integrator, Model};
use palpa_sim::Inputs;

use crate::support::*;

const LENGTH_M: f64 = 0.12;

/// Imai et al., figure 6: a box on a wall. Its boundary's nodes are those of its finest tets.
/// Under 0.2 m/s², it takes seconds to sag, as there.
fn sagging_box(gravity_m_s2: f64, tolerance: f64, max_front: usize) -> Arc<Model> {
    let mut body = hold_face(body_of(TetMesh::block([12, 4, 4], 0.01), 1200.0, |_| false), 0);
    (body.tissues[0].poisson, body.gravity_m_s2) = (0.3, Vec3::z() * -gravity_m_s2);
    let coarse_mesh = Some(TetMesh::block([3, 1, 1], 0.04));
    model_by(&body, &Options { coarse_mesh, tolerance, max_front, ..options("adaptive", 1000) })
}

#[test]
fn a_box_keeps_to_its_finest_level_under_a_slow_or_a_sudden_load_and_its_front_comes_to_rest() {
    for gravity_m_s2 in [0.2, 2.0] {
        let [mut adaptive, mut finest] = [0.01, 0.0]
            .map(|tolerance| simulate(&sagging_box(gravity_m_s2, tolerance, 4000), 60.0));
        assert_eq!([&adaptive, &finest].map(|one| one.front().unwrap().1), [18, 1152]);
        let (mut worst_mean, mut worst, mut fronts) = (0.0_f64, 0.0_f64, Vec::new());
        for _ in 0..1400 {
            for one in [&mut adaptive, &mut finest] {
                run(one, &Inputs::default(), 1);
            }
            let pairs = moved(&adaptive).into_iter().zip(moved(&finest));
            let errors: Vec<f64> = pairs.map(|(a, b)| (a - b).norm() / LENGTH_M).collect();
            worst_mean = worst_mean.max(errors.iter().sum::<f64>() / errors.len() as f64);
            worst = errors.into_iter().fold(worst, f64::max);
            fronts.push(adaptive.front().unwrap().0.to_vec());
        }
        let (sag_m, tets) = (largest(moved(&finest)), adaptive.front().unwrap().1);
        println!("sag {sag_m:.4} m, mean {worst_mean:.4}, largest {worst:.4}, {tets} tets");
        assert!(sag_m > 0.2 * LENGTH_M && worst_mean < 0.003 && worst < 0.01);
        assert!(adaptive.is_at_rest() && fronts[700..].iter().all(|front| *front == fronts[700]));
    }
}

#[test]
fn a_bar_of_crosswise_layers_sags_as_its_fine_mesh_does() {
    let is_stiff = |at: Vec3| !((at.x / (2.0 * CUBE_M)) as usize).is_multiple_of(2);
    let mut body = hold_face(body_of(TetMesh::block([32, 12, 12], CUBE_M), 3e4, is_stiff), 0);
    body.tissues[1].young_pa = 3e6;
    let sag = Reference::new(&body).unwrap().sag().unwrap();
    let [adaptive, finest] = [0.01, 0.0].map(|tolerance| {
        let model = model_by(&body, &Options { tolerance, ..options("adaptive", 600) });
        Candidate::new(model).unwrap().miss(&sag).unwrap().shape
    });
    println!("{adaptive} against its finest level's {finest}");
    assert!(adaptive < 0.22 && adaptive < 1.05 * finest);
}

#[test]
fn the_lowest_frequency_is_that_of_the_front_that_swings() {
    let reported = [18, 4000].map(|max_front| {
        let mut model = Arc::unwrap_or_clone(sagging_box(0.02, 0.01, max_front));
        model.integrator = Integrator::Midpoint;
        let model = Arc::new(model);
        let hz = Candidate::new(model.clone()).unwrap().frequencies_hz(2).unwrap();
        // The weight is let go at once, so the sag is deepest after half a period.
        let (mut simulation, mut sags) = (simulate(&model, 60.0), Vec::new());
        for _ in 0..(60.0 / hz[0]) as usize {
            run(&mut simulation, &Inputs::default(), 1);
            sags.push(-moved(&simulation).iter().map(|moved| moved.z).sum::<f64>());
        }
        let deepest = (0..sags.len()).max_by(|&a, &b| sags[a].total_cmp(&sags[b])).unwrap();
        let swung_hz = 30.0 / (deepest + 1) as f64;
        println!("{hz:?} Hz, and it swings at {swung_hz}");
        // The box is square, so it has a mode for each of two directions.
        assert!((0.97 * hz[0]..1.03 * hz[1]).contains(&swung_hz));
        hz[0]
    });
    assert!(reported[0] > 1.4 * reported[1]);
}

#[test]
fn a_capped_front_leaves_no_crack() {
    let model = sagging_box(0.2, 0.01, 300);
    let (mut simulation, rest) = (simulate(&model, 60.0), rest_positions(&model));
    run(&mut simulation, &Inputs::default(), 60);
    let ((is_split, tets), moved) = (simulation.front().unwrap(), moved(&simulation));
    assert!((250..=300).contains(&tets));
    // A node on the boundary moves with every tet of the front that it touches.
    let (tree, nodes) = (
        model.reduction().tree.as_ref().unwrap(),
        &model.reduction().mesh.as_ref().unwrap().mesh.nodes,
    );
    let vertex =
        |at: Vec3| Some(nearest(&rest, at)).filter(|&vertex| (rest[vertex] - at).norm() < 1e-6);
    let mut hanging = 0;
    for (branch, _) in tree.branches.iter().zip(is_split).filter(|(_, is_split)| !**is_split) {
        for [a, b] in [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]
            .map(|ends| ends.map(|end| nodes[branch.nodes[end] as usize]))
        {
            if let [Some(a), Some(middle), Some(b)] = [a, (a + b) / 2.0, b].map(vertex) {
                assert!(((moved[a] + moved[b]) / 2.0 - moved[middle]).norm() < 6e-5);
                hanging += 1;
            }
        }
    }
    assert!(hanging > 100);
}

#[test]
fn the_front_refines_under_a_tool_and_merges_once_it_has_gone() {
    let mut simulation = simulate(&model_by(&pad(), &options("adaptive", 3000)), 60.0);
    let coarsest = simulation.front().unwrap().1;
    run(&mut simulation, &tool(PROBE, Vec3::new(0.02, 0.02, 0.039), false), 120);
    assert!(simulation.front().unwrap().1 > 2 * coarsest);
    run(&mut simulation, &Inputs::default(), 600);
    assert_eq!(simulation.front().unwrap().1, coarsest);
}
