//! From a scene or a mesh to a force: presses a ball into the top of a body, with no server.
//!
//! `cargo run --release --workspace --example press [SCENE]`. Without a scene, the body is a pad.

use std::error::Error;
use std::sync::Arc;

use nalgebra::Isometry3;
use palpa_coarsen::{Options, coarsen};
use palpa_formats::Access;
use palpa_mesh::{Body, TetMesh, Tissue, Vec3};
use palpa_scene::Loaded;
use palpa_sim::{Dynamics, Inputs, Shape, Simulation, TissueSet, ToolInput};

const RADIUS_M: f64 = 0.005;

fn main() -> Result<(), Box<dyn Error>> {
    let scene = match std::env::args_os().nth(1) {
        Some(path) => palpa_scene::load_all(path.as_ref(), &Access::anywhere())?,
        None => Loaded::from(pad()),
    };
    let top_m = top_of(&scene.body).ok_or("the whole body is fixed")?;

    let options = Options { unknowns: 1500, coarse_mesh: scene.coarse_mesh, ..Options::default() };
    let mut model = coarsen(scene.body, &options, &|_progress| ())?;
    model.settings = scene.settings;
    println!("{} tets, {} unknowns", model.body().mesh.tets.len(), model.unknowns());

    let mut simulation = Simulation::new(Arc::new(Dynamics::new(Arc::new(model), 60.0)?));
    for depth_mm in [0.0, 2.0, 4.0, 6.0] {
        let ball = ToolInput {
            id: 1,
            shape: Shape::Sphere { radius_m: RADIUS_M },
            world_from_hand: Isometry3::from(top_m + Vec3::z() * (RADIUS_M - depth_mm / 1e3)),
            jaws_shut: false,
            lifted: false,
            hidden: TissueSet::default(),
        };
        let inputs = Inputs { tools: vec![ball], springs: Vec::new() };
        for _ in 0..30 {
            simulation.step(&inputs)?;
        }
        println!("{depth_mm} mm: {:.3} N", simulation.tools()[0].force_n.z);
    }
    if simulation.tools()[0].force_n.z <= 0.0 {
        return Err("the tissue did not push back: does anything hold the body?".into());
    }
    Ok(())
}

/// 60 x 60 x 30 mm of liver, held at z = 0. Any mesh of tets, in metres, would do.
fn pad() -> Body {
    let mesh = TetMesh::block([12, 12, 6], 0.005);
    let liver = Tissue {
        name: "liver".into(),
        young_pa: 6e3,
        poisson: 0.45,
        density_kg_m3: 1060.0,
        fixed: false,
        law: Default::default(),
        colour: [140, 58, 50],
    };
    let tet_tissues = vec![0; mesh.tets.len()];
    let mut body = Body::new("Pad", mesh, vec![liver], tet_tissues);
    body.anchor(Vec3::repeat(-1.0), Vec3::new(1.0, 1.0, 1e-6));
    body
}

/// The free node that is nearest to the middle of the top of the body's box.
fn top_of(body: &Body) -> Option<Vec3> {
    let bounds = body.mesh.bounds();
    let above = (bounds.min + bounds.max) / 2.0 + Vec3::z() * bounds.size().z;
    let free = body.mesh.nodes.iter().zip(&body.fixed).filter(|(_, is_fixed)| !**is_fixed);
    free.map(|(node, _)| *node).min_by(|a, b| (a - above).norm().total_cmp(&(b - above).norm()))
}
