//! From images of tissues to bodies.

use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

use palpa_mesh::{Body, Lame, Mat3, Material, MeshingError, Tissue, TissueImage, Vec3, VoxelGrid};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const MM: f64 = 1e-3;

/// Thick slices on mirrored and tilted axes, about 45 mm to each side of the origin.
fn image(tissue_at_mm: impl Fn(Vec3) -> Option<u8>) -> TissueImage {
    let steps_m = Mat3::new(-1.0, 0.0, 0.0, 0.0, 1.0, 0.2, 0.0, -0.1, 2.0) * MM;
    let origin_m = -steps_m * Vec3::new(45.0, 45.0, 22.5);
    let grid = VoxelGrid { dims: [90, 90, 45], origin_m, steps_m };
    let centres = (0..grid.voxel_count()).map(|index| grid.centre(grid.voxel(index)) / MM);
    let voxels = centres.map(|at| tissue_at_mm(at).unwrap_or(TissueImage::EMPTY)).collect();
    TissueImage { grid, voxels }
}

fn try_mesh(image: &TissueImage, size_mm: f64) -> Result<Body, MeshingError> {
    let tissue = Tissue::new("", 1e3, 0.4);
    image.mesh("test", vec![tissue; 2], size_mm * MM)
}

/// Meshes the image, and checks what must hold for any body.
fn mesh(image: &TissueImage, size_mm: f64) -> Body {
    let body = try_mesh(image, size_mm).unwrap();
    assert_eq!(body.mesh.check(), Ok(()));
    for tet in 0..body.mesh.tets.len() {
        let corners = body.mesh.corners(tet);
        let normals = palpa_mesh::TET_FACES
            .map(|[a, b, c]| (corners[b] - corners[a]).cross(&(corners[c] - corners[a])));
        for (a, b) in (0..4).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let dihedral = 180.0 - normals[a].angle(&normals[b]).to_degrees();
            assert!((18.0..162.0).contains(&dihedral), "tet {tet} has an angle of {dihedral}");
        }
    }
    assert_closed_manifold(outer(&body));
    body
}

fn outer(body: &Body) -> &[[u32; 3]] {
    &body.surface.triangles[..body.surface.outer_triangles]
}

fn inner(body: &Body) -> &[[u32; 3]] {
    &body.surface.triangles[body.surface.outer_triangles..]
}

/// The triangles around each vertex form one closed fan.
fn assert_closed_manifold(triangles: &[[u32; 3]]) {
    let mut fans: HashMap<u32, HashMap<u32, u32>> = HashMap::new();
    for [a, b, c] in triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]) {
        assert_eq!(fans.entry(a).or_default().insert(b, c), None);
    }
    for fan in fans.values() {
        let walk = std::iter::successors(fan.keys().next(), |from| Some(&fan[from]));
        assert_eq!(walk.take(fan.len()).collect::<HashSet<_>>().len(), fan.len());
    }
}

/// Half of Euler's characteristic: the number of closed surfaces, if none has a handle.
fn spheres(triangles: &[[u32; 3]]) -> usize {
    (triangles.iter().flatten().collect::<HashSet<_>>().len() - triangles.len() / 2) / 2
}

fn corners_mm(body: &Body, triangle: [u32; 3]) -> [Vec3; 3] {
    triangle
        .map(|vertex| body.surface.rest_positions[vertex as usize].map(f64::from))
        .map(|at| Vec3::from(at) / MM)
}

/// Vertices lie within a third of a slice of the sphere, and no triangle is tilted like a stair.
fn assert_spherical(body: &Body, triangles: &[[u32; 3]], radius_mm: f64, most_tilt: f64) {
    assert_eq!(spheres(triangles), 1);
    for [a, b, c] in triangles.iter().map(|&triangle| corners_mm(body, triangle)) {
        assert!((a.norm() - radius_mm).abs() < 0.6, "a vertex at {} mm", a.norm());
        let tilt = (b - a).cross(&(c - a)).angle(&(a + b + c)).to_degrees();
        assert!(tilt < most_tilt, "a triangle tilted by {tilt} degrees");
    }
}

fn volume_mm3(body: &Body, tissue: u16) -> f64 {
    let tets = (0..body.mesh.tets.len()).filter(|&tet| body.tet_tissues[tet] == tissue);
    tets.map(|tet| body.mesh.volume(tet)).sum::<f64>() / MM.powi(3)
}

#[test]
fn a_ball_with_a_core_has_smooth_surfaces_and_its_volume() {
    let image = image(|at| (at.norm() < 36.0).then_some((at.norm() < 16.0).into()));
    let body = mesh(&image, 4.0);
    let ball = |radius: f64| 4.0 / 3.0 * PI * radius.powi(3);
    // Flat triangles with their corners on the sphere enclose a little less than it does.
    let share = (volume_mm3(&body, 0) + volume_mm3(&body, 1)) / ball(36.0);
    assert!((0.985..1.0).contains(&share), "{share}");
    assert!((volume_mm3(&body, 1) / ball(16.0) - 1.0).abs() < 0.03);
    assert!((6.0..7.0).contains(&(body.mesh.tets.len() as f64 * 64.0 / ball(36.0))));
    assert_spherical(&body, outer(&body), 36.0, 12.0);
    assert_spherical(&body, inner(&body), 16.0, 25.0);
    assert_closed_manifold(inner(&body));
    for (carrier, &rest) in body.surface.carriers.iter().zip(&body.surface.rest_positions) {
        assert!(
            (carrier.interpolate(&body.mesh.nodes) - Vec3::from(rest.map(f64::from))).norm() < 1e-7
        );
    }
    assert!(body == mesh(&image, 4.0));
}

#[test]
fn tissues_side_by_side_are_each_closed_and_face_outwards() {
    let traced = mesh(&image(|at| (at.norm() < 30.0).then_some((at.x > 0.0).into())), 5.0);
    let mut faceted =
        Body::new("", traced.mesh.clone(), traced.tissues.clone(), traced.tet_tissues.clone());
    faceted.add_tissue_interfaces();
    for body in [&traced, &faceted] {
        let first = body.surface.outer_triangles;
        for tissue in [0, 1] {
            let all = body.surface.triangles.iter().zip(&body.surface.triangle_tissues).skip(first);
            let own = all.filter(|&(_, &of)| of == tissue).map(|(&t, _)| corners_mm(body, t));
            let gap: Vec3 = own.clone().map(|[a, b, c]| (b - a).cross(&(c - a))).sum();
            let enclosed: f64 = own.map(|[a, b, c]| a.cross(&b).dot(&c) / 6.0).sum();
            let share = enclosed / volume_mm3(body, tissue);
            assert!(gap.norm() < 0.01 && (0.8..1.03).contains(&share), "{gap} {share}");
        }
    }
}

#[test]
fn a_vessel_thinner_than_an_element_stays_in_one_piece() {
    let is_vessel = |at: Vec3| (at.y - 8.0 * (at.x / 9.0).sin()).hypot(at.z - 0.3 * at.x) < 1.8;
    let body = mesh(
        &image(|at| (at.norm() < 36.0).then(|| (is_vessel(at) && at.x.abs() < 28.0).into())),
        4.0,
    );
    let mut unseen: HashSet<usize> =
        (0..body.mesh.tets.len()).filter(|&t| body.tet_tissues[t] == 1).collect();
    let (neighbours, mut piece) =
        (body.mesh.face_neighbours(), Vec::from_iter(unseen.iter().copied().take(1)));
    let xs: Vec<f64> = unseen.iter().map(|&tet| body.mesh.centroid(tet).x / MM).collect();
    assert!(xs.iter().any(|&x| x < -22.0) && xs.iter().any(|&x| x > 22.0));
    while let Some(tet) = piece.pop() {
        piece.extend(
            neighbours[tet].iter().flatten().filter_map(|&next| unseen.take(&(next as usize))),
        );
    }
    assert_eq!(unseen.len(), 0);
    assert_eq!(spheres(inner(&body)), 1);
}

#[test]
fn a_thread_too_thin_for_a_tet_still_adds_its_stiffness_unless_it_is_fixed() {
    let is_thread = |at: Vec3| (at.x - 0.2 * at.z).hypot(at.y - 0.3 * at.z) < 0.9;
    let image = image(|at| (at.norm() < 36.0).then(|| (is_thread(at) && at.norm() < 28.0).into()));
    let mut body = mesh(&image, 8.0);
    assert_eq!(volume_mm3(&body, 1), 0.0);
    let materials = [1.0, 101.0].map(|mu| Material::isotropic(Lame { mu, lambda: mu }, 1e3));
    let added_m3 = |body: &Body| {
        let blended = image.blend(body, &materials, 8.0 * MM);
        let added = |(tet, material): (usize, &Material)| {
            (material.lame().mu - 1.0) / 100.0 * body.mesh.volume(tet)
        };
        blended.iter().enumerate().map(added).sum::<f64>()
    };
    let voxels = image.voxels.iter().filter(|&&tissue| tissue == 1).count();
    let share = added_m3(&body) / (voxels as f64 * image.grid.voxel_volume_m3());
    assert!((share - 1.0).abs() < 0.03, "{share}");
    body.tissues[1].fixed = true;
    assert_eq!(added_m3(&body), 0.0);
}

#[test]
fn real_pieces_and_cavities_stay_and_specks_go() {
    let shape = |at: Vec3| {
        let within = |centre: [f64; 3], radius| (at - Vec3::from(centre)).norm() < radius;
        let (cavity, bubble) = (within([-20.0, 0.0, 0.0], 9.0), within([2.0, 0.0, 0.0], 3.5));
        let (piece, speck) = (within([31.0, 25.0, 0.0], 8.0), within([31.0, -25.0, 0.0], 3.0));
        (within([-12.0, 0.0, 0.0], 28.0) && !cavity && !bubble || piece || speck).then_some(0)
    };
    assert_eq!(spheres(outer(&mesh(&image(shape), 3.0))), 3);
}

#[test]
fn a_lump_on_a_thread_does_not_float_free() {
    let shape = |gap: f64| {
        move |at: Vec3| {
            let is_thread = at.yz().norm() < 1.2 && (gap..36.0).contains(&at.x);
            let is_lump = (at - Vec3::x() * 36.0).norm() < 5.5;
            ((at + Vec3::x() * 14.0).norm() < 30.0 || is_thread || is_lump).then_some(0)
        }
    };
    assert_eq!(spheres(outer(&mesh(&image(shape(0.0)), 3.0))), 1);
    assert_eq!(spheres(outer(&mesh(&image(shape(24.0)), 3.0))), 2);
}

#[test]
fn random_sponges_cut_by_the_image_border_are_sound() {
    for seed in 0..8 {
        let mut rng = SmallRng::seed_from_u64(seed);
        let waves: [Vec3; 8] =
            std::array::from_fn(|_| Vec3::from_fn(|_, _| rng.random_range(-0.3..0.3)));
        let height =
            |at: Vec3| waves.iter().map(|wave| (wave.dot(&at) + 99.0 * wave.x).sin()).sum::<f64>();
        let level = seed as f64 * 0.4 - 1.5;
        let body = mesh(
            &image(|at| Some(height(at)).filter(|&h| h > level).map(|h| (h > 3.5).into())),
            5.0,
        );
        assert!(body.mesh.tets.len() > 2000);
    }
}

#[test]
fn an_unfit_element_size_is_refused() {
    let ball = image(|at| (at.norm() < 10.0).then_some(0));
    assert!(matches!(try_mesh(&ball, 0.01), Err(MeshingError::TooFine { .. })));
    assert_eq!(try_mesh(&ball, 15.0), Err(MeshingError::TooCoarse));
    assert_eq!(try_mesh(&image(|_| None), 4.0), Err(MeshingError::TooCoarse));
}
