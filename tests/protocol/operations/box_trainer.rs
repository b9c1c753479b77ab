use super::{do_nothing, fail, long_run, pass, seeds};

const DEMO: &str = "box";
/// The last two are slow.
const EXERCISES: [&str; 6] = [
    "camera-navigation",
    "clipping",
    "ligating-loop",
    "wound-closure",
    "peg-transfer",
    "pattern-cutting",
];

#[test]
fn each_station_of_the_box_is_passed_with_care_and_each_mistake_has_its_verdict() {
    for seed in seeds() {
        pass(DEMO, seed, &EXERCISES[..if long_run().is_some() { 6 } else { 4 }]);
    }
    fail(
        DEMO,
        "clipping",
        &[
            ["the-nerve", "failed", "The nerve was clipped"],
            ["outside-the-clips", "failed", "without a clip on each side"],
        ],
    );
    fail(DEMO, "ligating-loop", &[["off-the-mark", "missed", "mm from the loop mark"]]);
    fail(DEMO, "wound-closure", &[["torn-stitch", "failed", "tore out"]]);
    if long_run().is_some() {
        fail(DEMO, "camera-navigation", &[["straight-scope", "stopped", "Look into the hood"]]);
        fail(DEMO, "peg-transfer", &[["dropped-rings", "failed", "dropped three times"]]);
        fail(DEMO, "pattern-cutting", &[["off-the-line", "missed", "The cut strays"]]);
    }
    do_nothing(DEMO, &EXERCISES);
}
