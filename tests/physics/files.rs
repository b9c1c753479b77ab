use std::fs;
use std::sync::Arc;

use palpa_mesh::{Floor, Lame, Material, Tensor, TetMesh, Vec3};
use palpa_model::Model;
use palpa_sim::{Dynamics, Simulation};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::support::*;

fn small_model() -> Arc<Model> {
    let mut body = hold_face(body_of(TetMesh::block([4, 2, 2], CUBE_M), 2e4, |at| at.x < 0.01), 0);
    body.name = "Леберъ <b>".to_owned();
    body.floor = Some(Floor { normal: Vec3::z(), height_m: -0.001 });
    let fibrous = Lame::new(2e4, 0.4).tensor() + Tensor::from_partial_diagonal(&[1e5]);
    body.tet_materials = (0..body.mesh.tets.len()).map(|tet| body.material_of(tet)).collect();
    body.tet_materials[10..30].fill(Material::anisotropic(Arc::new(fibrous), 900.0));
    model(body, 30)
}

#[test]
fn a_model_comes_back_whole_and_a_damaged_or_newer_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let (path, model) = (folder.path().join("a.palpa"), small_model());
    model.save(&path).unwrap();
    assert_eq!(Model::load(&path).unwrap(), *model);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

    let good = fs::read(&path).unwrap();
    let with = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    for (bytes, cause) in [
        (Vec::new(), "not a Palpa model"),
        (b"name = 'liver'".to_vec(), "not a Palpa model"),
        (good[..12].to_vec(), "damaged"),
        (good[..good.len() - 1].to_vec(), "shorter"),
        ([&good[..], b"!"].concat(), "longer"),
        (with(500, !good[500]), "checksum"),
        (with(8, 5), "has format 5"),
    ] {
        fs::write(&path, bytes).unwrap();
        let message = Model::load(&path).unwrap_err().to_string();
        assert!(message.contains("a.palpa") && message.contains(cause), "{message}");
    }
}

#[test]
fn no_change_behind_a_matching_checksum_panics() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.palpa");
    small_model().save(&path).unwrap();
    let (good, mut random) = (fs::read(&path).unwrap(), SmallRng::seed_from_u64(3));
    let mut refused = 0;
    for _ in 0..1500 {
        let mut bytes = good.clone();
        bytes[random.random_range(24..good.len())] = random.random();
        let checksum = crc32fast::hash(&bytes[24..]);
        bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
        fs::write(&path, bytes).unwrap();
        match Model::load(&path).map(|model| Dynamics::new(Arc::new(model), 60.0)) {
            Ok(Ok(dynamics)) => {
                let mut simulation = Simulation::new(Arc::new(dynamics));
                let push = tool(PROBE, Vec3::new(0.015, 0.005, 0.012), false);
                (0..2).for_each(|_| _ = simulation.step(&push));
            }
            _ => refused += 1,
        }
    }
    assert!((100..1400).contains(&refused), "{refused}");
}

#[test]
fn a_model_with_an_unstable_or_a_missing_material_is_refused() {
    let good = small_model();
    let with = |change: &dyn Fn(&mut Vec<Material>)| {
        let mut body = good.body().clone();
        change(&mut body.tet_materials);
        Model::new(body, good.reduction().clone(), "ports").map(|_| ())
    };
    let refusal = Err(palpa_model::InvalidModel("materials"));
    assert_eq!(with(&|materials| materials.truncate(5)), refusal);
    assert_eq!(with(&|materials| materials[0].density_kg_m3 = f64::NAN), refusal);
    for (row, column, entry) in [(3, 3, -1.0), (0, 4, 1.0), (5, 5, f64::INFINITY)] {
        let mut tensor = Lame::new(2e4, 0.4).tensor();
        tensor[(row, column)] = entry;
        let material = Material::anisotropic(Arc::new(tensor), 1e3);
        assert_eq!(with(&|materials| materials[0] = material.clone()), refusal);
    }
}
