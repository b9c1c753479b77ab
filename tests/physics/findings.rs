//! The papers' findings, on their examples.

use palpa_accuracy::{Candidate, Reference, Trial};
use palpa_mesh::Body;
use palpa_scene::Demo;

use crate::support::*;

fn demo(name: &str) -> (Body, usize) {
    let demo = Demo::named(name).unwrap();
    ((demo.body)(), demo.unknowns)
}

#[test]
fn harmonic_beats_average_on_layers_crack_and_cheese() {
    for (name, most) in [("layered-cube", 0.35), ("cracked-bar", 0.19), ("cheese", 0.28)] {
        let (body, unknowns) = demo(name);
        let reference = Reference::new(&body).unwrap();
        let (sag, pulls) = (reference.sag().unwrap(), palpa_accuracy::pulls(&body, 8).unwrap());
        let [harmonic, average] = ["harmonic", "average"].map(|method| {
            let mut candidate =
                Candidate::new(model_by(&body, &options(method, unknowns))).unwrap();
            (
                candidate.miss(&sag).unwrap().shape,
                candidate.pull_errors(&pulls).unwrap().0.mean_force,
            )
        });
        println!("{name}, sag and force: harmonic {harmonic:.3?}, average {average:.3?}");
        assert!(harmonic.0 < most && harmonic.0 < 0.75 * average.0, "{name}");
        assert!(harmonic.1 < 0.5 * average.1, "{name}");
    }
}

#[test]
fn modal_beats_harmonic_on_the_bars_at_large_deformation() {
    for name in ["swinging-bar", "twisting-bar"] {
        let (body, unknowns) = demo(name);
        let [modal, harmonic] = ["modal", "harmonic"].map(|method| {
            let model = model_by(&body, &options(method, unknowns));
            let trial = Trial::full_weight(&body, model.reduction().law).unwrap().unwrap();
            Candidate::new(model).unwrap().miss(&trial).unwrap().shape
        });
        println!("{name}: modal {modal:.3}, harmonic {harmonic:.3}");
        assert!(modal < 0.1 && modal < 0.8 * harmonic, "{name}");
    }
}

#[test]
fn ports_follows_a_jelly_whose_moduli_span_six_orders_of_magnitude() {
    let (body, unknowns) = demo("jelly");
    let pulls = palpa_accuracy::pulls(&body, 24).unwrap();
    let model = model(body, unknowns);
    let errors = Candidate::new(model.clone()).unwrap().pull_errors(&pulls).unwrap().0;
    println!("{errors:?}");
    assert!(errors.mean_shape <= 0.05);
    let mut live = simulate(&model, 60.0);
    run(&mut live, &Default::default(), 600);
    assert!(live.is_at_rest() && (0.001..0.005).contains(&largest(moved(&live))));
}
