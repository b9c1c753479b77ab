//! The force under a tool, against closed forms and against the whole fine mesh.

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::UnitQuaternion;
use palpa_mesh::{TetMesh, Vec3};
use palpa_model::{Model, Settings};
use palpa_sim::{Press, Shape, Statics};

use crate::support::*;

const THICKNESS_M: f64 = 0.048;
const MIDDLE: Vec3 = Vec3::new(0.0491, 0.0473, THICKNESS_M);
const PLANE_MODULUS_PA: f64 = 6e3 / (1.0 - 0.45 * 0.45);

/// Of 4 mm elements, glued to the ground.
fn slab() -> Arc<Model> {
    model(hold_face(body_of(TetMesh::block([24, 24, 12], 0.004), 6e3, |_| false), 2), 1500)
}

/// How much stiffer than a half-space the slab is, for a contact of this radius. It is the series
/// of Dimitriadis et al. (2002), and for a flat punch gives the table of Hayes et al. (1972).
fn layer_factor(radius_m: f64) -> f64 {
    let poisson = 0.45;
    let bond = (1.2876 - 1.4678 * poisson + 1.3442 * poisson * poisson) / (1.0 - poisson);
    let first = 2.0 * bond / PI * radius_m / THICKNESS_M;
    1.0 + first + first * first
}

/// The settled force of a tool that goes straight down, and how far it has gone in.
fn indent(model: &Arc<Model>, shape: Shape, touching: Vec3, depth_m: f64) -> (f64, f64) {
    let mut simulation = simulate(model, 60.0);
    for tick in 0..180 {
        let down_m = depth_m * (f64::from(tick) / 60.0).min(1.0);
        simulation.step(&tool(shape, touching - Vec3::z() * down_m, false)).unwrap();
    }
    (simulation.tools()[0].force_n.z, touching.z - tip(&simulation).z)
}

#[test]
fn a_ball_meets_hertzs_force_and_a_flat_punch_boussinesqs() {
    let model = slab();
    for radius_m in [0.01, 0.02] {
        let touching = MIDDLE + Vec3::z() * radius_m;
        let (force_n, depth_m) = indent(&model, Shape::Sphere { radius_m }, touching, 0.003);
        let contact_m = (radius_m * depth_m).sqrt();
        let true_n = 4.0 / 3.0 * PLANE_MODULUS_PA * contact_m * depth_m * layer_factor(contact_m);
        println!("a ball of {radius_m} m: {:.3} of the closed form", force_n / true_n);
        assert!((force_n / true_n - 1.0).abs() < 0.15);
    }
    for radius_m in [0.008, 0.01] {
        let punch = Shape::Cylinder { radius_m, length_m: 0.04 };
        let (force_n, depth_m) = indent(&model, punch, MIDDLE, 0.0015);
        let true_n = 2.0 * PLANE_MODULUS_PA * radius_m * depth_m * layer_factor(radius_m);
        println!("a punch of {radius_m} m: {:.3} of the closed form", force_n / true_n);
        assert!((force_n / true_n - 1.0).abs() < 0.15);
    }
}

#[test]
fn a_press_on_the_coarse_model_matches_the_fine_mesh() {
    let model = model(pad(), 1500);
    let press = Press::new(Vec3::new(0.0612, 0.0407, 0.048), 0.008, Vec3::z() * -0.005);
    let [coarse, fine] = [Statics::new(model.clone()), Statics::fine(model)]
        .map(|statics| statics.unwrap().press(Vec3::zeros(), &press).unwrap());
    let force = (coarse.force_n - fine.force_n).norm() / fine.force_n.norm();
    let shape = apart(&coarse.displacements_m, &fine.displacements_m) / 0.005;
    println!("force {force:.3}, shape {shape:.3}");
    assert!(fine.force_n.z < -0.1 && force < 0.05 && shape < 0.05);
}

fn pad_with(settings: Settings) -> Arc<Model> {
    let mut model = Arc::into_inner(model(pad(), 600)).unwrap();
    model.settings = settings;
    Arc::new(model)
}

#[test]
fn a_tool_pushes_with_the_models_cap_and_no_more() {
    for cap_n in [1.0, 12.0] {
        let mut settings = Settings::default();
        settings.tool_force_cap_n = cap_n;
        let (model, wide) = (pad_with(settings), Shape::Sphere { radius_m: 0.05 });
        let (force_n, _) = indent(&model, wide, Vec3::new(0.06, 0.04, 0.09), 0.035);
        assert!((0.97..1.001).contains(&(force_n / cap_n)), "{force_n} N under {cap_n} N");
    }
}

#[test]
fn viscosity_adds_to_the_force_only_while_the_tool_moves() {
    let [elastic, viscous] = [0.0, 0.1].map(|time_s| {
        let mut settings = Settings::default();
        settings.retardations_s = vec![time_s; 2];
        let mut simulation = simulate(&pad_with(settings), 60.0);
        let punch = Shape::Cylinder { radius_m: 0.01, length_m: 0.04 };
        let (mut forces_n, mut depths_m) = (Vec::new(), Vec::new());
        for tick in 1..=180 {
            let down_m = 0.002 * (f64::from(tick) / 30.0).min(1.0);
            simulation.step(&tool(punch, Vec3::new(0.06, 0.04, 0.04 - down_m), false)).unwrap();
            forces_n.push(simulation.tools()[0].force_n.z);
            depths_m.push(0.04 - tip(&simulation).z);
        }
        // Kelvin and Voigt's solid meets `k (depth + time * speed)`, with one `k` for any time.
        let moving_m = depths_m[29] + time_s * 60.0 * (depths_m[29] - depths_m[28]);
        [forces_n[29] / moving_m, forces_n[179] / depths_m[179]]
    });
    println!("{elastic:?} {viscous:?}");
    assert!((viscous[0] / elastic[0] - 1.0).abs() < 0.03);
    assert!((viscous[1] / elastic[1] - 1.0).abs() < 0.01);
}

#[test]
fn the_demos_tumour_is_firmer_than_the_liver_round_it() {
    let model = model(palpa_scene::demo_liver(), 3000);
    let (body, rest) = (model.body(), rest_positions(&model));
    let is_tumour = |&tet: &usize| body.tissue_of(tet).name.contains("tumour");
    let lump: Vec<usize> = (0..body.mesh.tets.len()).filter(is_tumour).collect();
    let centre = lump.iter().map(|&tet| body.mesh.centroid(tet)).sum::<Vec3>() / lump.len() as f64;
    let outer = &rest[..body.surface.outer_vertices];
    let mut simulation = simulate(&model, 60.0);
    // As the viewer's probe does at first: 6 mm in radius, and 9 mm deep.
    let mut force_n = |near: Vec3| {
        let site = outer[nearest(outer, near)];
        let faces = body.surface.triangles[..body.surface.outer_triangles].iter();
        let faces = faces.map(|face| face.map(|vertex| rest[vertex as usize]));
        let around = faces.filter(|face| (face[0] - site).norm() < 0.006);
        let outward = around.map(|[a, b, c]| (b - a).cross(&(c - a))).sum::<Vec3>().normalize();
        simulation.reset();
        for tick in 0..90 {
            let height_m = 0.008 - 0.011 * (f64::from(tick) / 20.0).min(1.0);
            let mut inputs =
                tool(Shape::Sphere { radius_m: 0.006 }, site + outward * height_m, false);
            inputs.tools[0].world_from_hand.rotation =
                UnitQuaternion::rotation_between(&Vec3::z(), &outward).unwrap();
            simulation.step(&inputs).unwrap();
        }
        simulation.tools()[0].force_n.norm()
    };
    let over = outer[nearest(outer, centre)];
    let outward = (over - centre).normalize();
    let (over_n, aside) = (force_n(over), outward.cross(&Vec3::x()).normalize());
    let beside_n = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(|sixths| {
        force_n(over + UnitQuaternion::new(outward * (sixths * PI / 3.0)) * aside * 0.025)
    });
    println!("{over_n:.3} N over it, and {beside_n:.3?} N beside it");
    assert!(beside_n.iter().all(|beside_n| over_n > 1.3 * beside_n));
}

#[test]
fn the_mesh_error_falls_as_the_elements_shrink() {
    let errors = [(8, 0.01), (16, 0.005), (24, 0.0033)].map(|(cubes, size_m)| {
        let mesh = TetMesh::block([cubes, cubes, cubes / 2], size_m);
        palpa_accuracy::mesh_error(&hold_face(body_of(mesh, 6e3, |_| false), 2)).unwrap()
    });
    println!("{errors:.3?}");
    assert!(errors[0] > 0.12 && errors[0] > errors[2] && errors[2].abs() < 0.12);
}
