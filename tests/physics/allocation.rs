use std::f64::consts::TAU;

use palpa_mesh::Vec3;

use crate::support::*;

/// The allocations in each tick of a third lap. The first two let the working memory grow.
fn allocations(jaws_shut: bool, hand: impl Fn(f64) -> Vec3) -> Vec<u64> {
    let mut simulation = simulate(&model(pad(), 900), 60.0);
    run(&mut simulation, &tool(PROBE, hand(0.0), false), 30);
    let lap: Vec<_> =
        (0..60).map(|at| tool(PROBE, hand(f64::from(at) / 60.0), jaws_shut)).collect();
    let mut counts = Vec::new();
    for inputs in lap.iter().cycle().take(3 * lap.len()) {
        counts.push(allocation_counter::measure(|| simulation.step(inputs).unwrap()).count_total);
        assert!(simulation.report().has_moved && simulation.tools()[0].force_n.norm() > 0.0);
    }
    counts.split_off(2 * lap.len())
}

#[test]
fn steps_allocate_nothing_while_jaws_drag_tissue_or_a_probe_palpates_it() {
    let drag = |lap: f64| {
        let (sine, cosine) = (TAU * lap).sin_cos();
        Vec3::new(0.06, 0.04, 0.043) + Vec3::new(sine, 0.0, 1.0 - cosine) * 0.008
    };
    assert_eq!(allocations(true, drag), [0; 60]);
    let palpate = |lap: f64| Vec3::new(0.061, 0.041, 0.041 + 0.002 * (TAU * lap).sin());
    assert_eq!(allocations(false, palpate), [0; 60]);
}
