//! `ports` on jellies with very soft pockets and very hard sweets, which its cells cut through.

use palpa_accuracy::{Candidate, Reference};
use palpa_coarsen::{Options, coarsen};
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const CUBES: usize = 16;
const CUBE_M: f64 = 0.003;
const SWEET_RADIUS: f64 = 3.0;

/// A cube on a plate, with eight pockets and eight sweets anywhere in it. Radii are in cubes.
fn jelly(seed: u64, young_pa: f64, pocket_radius: f64) -> Body {
    let tissues = vec![
        Tissue::new("jelly", young_pa, 0.45),
        Tissue::new("pocket", 1e2, 0.45),
        Tissue::new("sweet", 1e7, 0.3),
        Tissue::new("hard sweet", 1e8, 0.3),
    ];
    let mut random = SmallRng::seed_from_u64(seed);
    let ball = |tissue: u16| {
        let centre = Vec3::from_fn(|_, _| random.random_range(0.0..CUBES as f64));
        let radius = if tissue == 1 { pocket_radius } else { SWEET_RADIUS };
        (centre, radius * random.random_range(0.8..1.2), tissue)
    };
    let balls: Vec<_> = [1, 2, 1, 3].repeat(4).into_iter().map(ball).collect();
    let mesh = TetMesh::block([CUBES; 3], CUBE_M);
    let tissue = |tet: usize| {
        let at = mesh.centroid(tet).map(|at| (at / CUBE_M).floor() + 0.5);
        balls.iter().find(|ball| at.metric_distance(&ball.0) < ball.1).map_or(0, |ball| ball.2)
    };
    let tet_tissues = (0..mesh.tets.len()).map(tissue).collect();
    let mut body = Body::new("Jelly", mesh, tissues, tet_tissues);
    body.anchor(Vec3::repeat(-1.0), Vec3::new(1.0, 1.0, 0.0));
    body
}

#[test]
fn a_jelly_sags_as_its_fine_mesh_does() {
    for (seed, young_pa, pocket_radius) in [
        (41, 1e4, 4.0),
        (105, 1e4, 2.0),
        (110, 1e3, 2.0),
        (124, 1e3, 6.0),
        (136, 1e3, 3.0),
        (138, 1e3, 5.0),
    ] {
        let body = jelly(seed, young_pa, pocket_radius);
        let sag = Reference::new(&body).unwrap().sag().unwrap();
        let model = coarsen(body, &Options { unknowns: 1500, ..Options::default() }, &|_| ());
        let error = Candidate::new(model.unwrap().into()).unwrap().miss(&sag).unwrap().shape;
        assert!(error < 0.05, "seed {seed}: {error}");
    }
}
