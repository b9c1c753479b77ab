//! The demos that a seed varies.

use palpa_mesh::Locator;
use palpa_model::{Mount, Strand};
use palpa_scene::{Demo, Loaded};

fn load(name: &str, seed: u64) -> Loaded {
    Demo::named(name).unwrap().load_seeded(seed)
}

fn strands<'a>(loaded: &'a Loaded, name: &str) -> Vec<&'a Strand> {
    let all = loaded.settings.field.strands.iter();
    all.filter(|strand| loaded.body.tissues[usize::from(strand.tissue)].name == name).collect()
}

#[test]
fn a_seed_names_one_box_and_every_box_is_a_sound_mesh() {
    let first = load("box", 1);
    assert!(first == load("box", 1));
    for seed in [0, 2, 3, 4, 5, 6, 7, u64::MAX] {
        let Loaded { body, .. } = load("box", seed);
        assert!(body.mesh.check().is_ok(), "seed {seed}");
        assert!(body.mesh.nodes != first.body.mesh.nodes && body.tissues == first.body.tissues);
    }
}

#[test]
fn the_cystic_duct_and_artery_branch_from_their_trunks_and_leave_room_for_three_clips() {
    let seeds = std::env::var("PALPA_OPERATION_SEEDS").map_or(3, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let loaded = load("cholecystectomy", seed);
        let (mesh, locator) = (&loaded.body.mesh, Locator::new(&loaded.body.mesh));
        assert!(mesh.check().is_ok());
        assert_eq!(strands(&loaded, "cystic duct").len(), 1);
        let is_double = [2, 5, 8, 15].contains(&(seed % 16));
        assert_eq!(strands(&loaded, "cystic artery").len(), 1 + usize::from(is_double));
        for (name, trunks) in [
            ("cystic duct", ["common hepatic duct", "common bile duct"]),
            ("cystic artery", ["right hepatic artery", "hepatic artery"]),
        ] {
            let trunks = trunks.map(|trunk| strands(&loaded, trunk)).concat();
            for Strand { nodes, .. } in strands(&loaded, name) {
                let mut of_trunks = trunks.iter().flat_map(|trunk| &trunk.nodes);
                assert!(
                    of_trunks.any(|at| (at.rest_m, at.mount) == (nodes[0].rest_m, nodes[0].mount))
                );
                let bare = nodes.windows(2).filter(|ends| {
                    ends[1].mount == Mount::Free
                        && locator.locate(mesh, ends[1].rest_m, 0.0).is_none()
                });
                let bare_m: f64 =
                    bare.map(|ends| ends[0].rest_m.metric_distance(&ends[1].rest_m)).sum();
                assert!(bare_m > 0.016, "seed {seed}: {bare_m} m of the {name}");
            }
        }
    }
}
