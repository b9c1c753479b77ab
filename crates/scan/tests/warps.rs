//! Scans that deform with their bodies.

use palpa_mesh::{Bounds, Mat3, Scan, ScanKind, TetMesh, Vec3, VoxelGrid, Voxels};
use palpa_scan::{Warp, upright};

/// Oblique and left-handed, round a cube of 40 mm.
fn grid() -> VoxelGrid {
    let steps_m = Mat3::new(-2.0, 0.2, 0.0, 0.2, 1.5, 0.1, 0.0, -0.1, 2.5) * 1e-3;
    VoxelGrid { dims: [45, 50, 35], origin_m: Vec3::new(0.06, -0.025, -0.02), steps_m }
}

/// Trilinear look-up is exact for it.
fn ramp(at: Vec3) -> f64 {
    500.5 + at.dot(&Vec3::new(1e3, 2e3, -3e3))
}

fn scan(kind: ScanKind, value: impl Fn(Vec3) -> f64) -> Scan {
    let grid = grid();
    Scan::new(grid, kind, || {
        (0..grid.voxel_count()).map(|index| value(grid.centre(grid.voxel(index))))
    })
}

fn depth_in_cube_m(at: Vec3) -> f64 {
    0.02 - at.add_scalar(-0.02).amax()
}

#[test]
fn at_rest_every_type_of_scan_stays_as_it_is() {
    let mesh = TetMesh::block([5; 3], 0.008);
    let noise = |at: Vec3| (1e5 * ramp(at)).sin();
    for scan in [
        scan(ScanKind::Measured, noise),
        scan(ScanKind::Measured, |at| (3e4 * noise(at)).round()),
        scan(ScanKind::Labels, |at| (2e9 * noise(at)).round()),
        scan(ScanKind::Labels, |at| (200.0 * noise(at).abs()).round()),
    ] {
        let warp = Warp::new(&scan, &mesh, &vec![Vec3::zeros(); mesh.nodes.len()]);
        assert!(warp.image() == scan);
        assert!(warp.field_mm().iter().all(|vector| *vector == [0.0; 3]));
    }
}

#[test]
fn tissue_takes_its_values_along_and_leaves_empty_space() {
    let (mesh, scan) = (TetMesh::block([5; 3], 0.008), scan(ScanKind::Measured, ramp));
    let (matrix, shift) =
        (Mat3::new(0.9, -0.3, 0.0, 0.3, 1.0, 0.1, 0.0, 0.1, 0.8), Vec3::new(0.011, -0.002, 0.007));
    let moves: Vec<Vec3> = mesh.nodes.iter().map(|node| matrix * node + shift - node).collect();
    let image = Warp::new(&scan, &mesh, &moves).image();
    let (empty, mut counts) = (scan.voxels.value(scan.empty_voxel().unwrap()), [0; 3]);
    for index in 0..scan.grid.voxel_count() {
        let at = scan.grid.centre(scan.grid.voxel(index));
        let source = matrix.try_inverse().unwrap() * (at - shift);
        let (case, expected) = match [source, at].map(depth_in_cube_m) {
            [now, then] if now.abs().min(then.abs()) < 1e-5 => continue,
            [now, _] if now > 0.0 => (0, ramp(source)),
            [_, then] if then > 0.0 => (1, empty),
            _ => (2, ramp(at)),
        };
        counts[case] += 1;
        assert!((image.voxels.value(index) - expected).abs() < 0.01, "case {case} at {at:?}");
    }
    assert!(counts.iter().all(|&count| count > 1000), "{counts:?}");
}

#[test]
fn labels_are_never_blended_even_far_out_or_inside_out() {
    let scan = scan(ScanKind::Labels, |at| if at.x < 0.02 { 10.0 } else { 90.0 });
    let mesh = TetMesh::block([5; 3], 0.008);
    for size_m in [0.003, 0.05, 1e8] {
        let moves: Vec<Vec3> =
            mesh.nodes.iter().map(|node| (node * 777.0).map(f64::sin) * size_m).collect();
        let Voxels::U8(labels) = Warp::new(&scan, &mesh, &moves).image().voxels else {
            panic!("not bytes")
        };
        assert!(labels.iter().all(|label| [0, 10, 90].contains(label)));
    }
}

#[test]
fn an_upright_copy_has_the_same_values_at_the_same_places() {
    let bounds = Bounds { min: Vec3::zeros(), max: Vec3::repeat(0.04) };
    for most_voxels in [100_000, 2000] {
        let Scan { grid, voxels, .. } =
            upright(&scan(ScanKind::Measured, ramp), bounds, most_voxels, 64);
        assert!(
            grid.voxel_count() <= most_voxels
                && grid.bounds().min < bounds.min
                && grid.bounds().max > bounds.max
        );
        for index in 0..grid.voxel_count() {
            assert!((voxels.value(index) - ramp(grid.centre(grid.voxel(index)))).abs() < 0.01);
        }
    }
}
