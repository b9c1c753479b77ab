use super::{do_nothing, fail, long_run, pass, seeds};

const DEMO: &str = "cholecystectomy";
const EXERCISES: [&str; 4] =
    ["cholecystectomy", "critical-view", "duct-and-artery", "gallbladder-bed"];

#[test]
fn a_careful_cholecystectomy_passes_and_each_mistake_has_its_verdict() {
    let exercises = &EXERCISES[..if long_run().is_some() { 4 } else { 1 }];
    for seed in seeds() {
        let whole = &pass(DEMO, seed, exercises)[0];
        for harm in ["blood_lost_ml", "bile_lost_ml", "clips_misplaced", "structures_injured"] {
            assert!(whole[harm].as_f64().unwrap() < 0.5, "seed {seed}: {whole}");
        }
    }
    let mistakes = [
        ["wrong-duct", "failed", "A main bile duct was clipped"],
        ["wrong-artery", "failed", "An artery to the liver was clipped"],
        ["unclipped-artery", "failed", "The cystic artery was divided without a clip"],
    ];
    fail(DEMO, "duct-and-artery", &mistakes);
    fail(DEMO, "cholecystectomy", &[["no-critical-view", "failed", "before the critical view"]]);
    if long_run().is_some() {
        fail(DEMO, "cholecystectomy", &mistakes);
    }
    do_nothing(DEMO, &EXERCISES);
}
