use super::{do_nothing, fail, long_run, pass, seeds};

const DEMO: &str = "resection";
const EXERCISES: [&str; 2] = ["resection", "known-tumour"];

#[test]
fn a_careful_wedge_has_a_clear_margin_and_each_mistake_has_its_verdict() {
    for seed in seeds() {
        let whole = &pass(DEMO, seed, &EXERCISES[..1])[0];
        let outcome = |name: &str| whole[name].as_f64().unwrap();
        // The script aims at 9 mm as seen from the front, and the wedge sags as it comes free.
        assert!((3.0..10.0).contains(&outcome("margin_mm")), "seed {seed}: {whole}");
        assert!(outcome("tumour_left_ml") == 0.0 && outcome("blood_lost_ml") > 1.0, "{whole}");
    }
    if long_run().is_some() {
        pass(DEMO, 0, &EXERCISES[1..]);
        let mistakes = [
            ["positive-margin", "failed", "The margin is positive"],
            ["unclipped-vein", "failed", "vessels that were left open"],
        ];
        fail(DEMO, "resection", &mistakes);
    }
    do_nothing(DEMO, &EXERCISES);
}
