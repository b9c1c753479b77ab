//! From triangles to the voxels that they enclose.

use palpa_mesh::{SolidError, Surface, TetMesh, TissueImage, Vec3};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const VOXEL: f64 = 0.04;

#[derive(Clone)]
struct Shell {
    points: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
}

impl Shell {
    fn ball(centre: Vec3, radius: f64) -> Self {
        let block = TetMesh::block([12; 3], 1.0);
        let surface = Surface::boundary(&block, &vec![0; block.tets.len()]);
        let outward = |at: &[f32; 3]| Vec3::from(at.map(f64::from)).add_scalar(-6.0).normalize();
        let points = surface.rest_positions.iter().map(|at| centre + outward(at) * radius);
        Self { points: points.collect(), triangles: surface.triangles }
    }

    fn unit() -> Self {
        Self::ball(Vec3::zeros(), 1.0)
    }

    fn and(mut self, other: Self) -> Self {
        let first = self.points.len() as u32;
        self.triangles.extend(other.triangles.iter().map(|t| t.map(|corner| first + corner)));
        self.points.extend(other.points);
        self
    }

    fn inside_out(mut self) -> Self {
        self.triangles.iter_mut().for_each(|triangle| triangle.swap(0, 1));
        self
    }

    fn without(mut self, is_cut: impl Fn(Vec3) -> bool) -> Self {
        self.triangles
            .retain(|t| !is_cut(t.iter().map(|&at| self.points[at as usize] / 3.0).sum()));
        self
    }

    fn fill(&self) -> Result<TissueImage, SolidError> {
        TissueImage::solid(&self.points, &self.triangles, VOXEL, 0)
    }

    /// `depth` is the distance from the right surface, positive inside.
    #[track_caller]
    fn assert_fills(&self, slack: f64, depth: impl Fn(Vec3) -> f64) {
        let image = self.fill().unwrap();
        for (index, &voxel) in image.voxels.iter().enumerate() {
            let at = image.grid.centre(image.grid.voxel(index));
            assert!((voxel == 0) == (depth(at) > 0.0) || depth(at).abs() < slack, "{at}");
        }
    }
}

#[test]
fn flipped_repeated_degenerate_and_missing_triangles_change_nothing() {
    for seed in 0..6 {
        let (mut shell, mut random) = (Shell::unit(), SmallRng::seed_from_u64(seed));
        for triangle @ [a, b, c] in std::mem::take(&mut shell.triangles) {
            let damaged: &[_] = match random.random_range(0..100) {
                0 => &[],
                1..5 => &[triangle, [a, a, b], [c, c, c]],
                5..10 => &[triangle, [b, a, c], triangle],
                10..55 => &[[b, a, c]],
                _ => &[triangle],
            };
            shell.triangles.extend(damaged);
        }
        shell.assert_fills(VOXEL, |at| 1.0 - at.norm());
    }
}

#[test]
fn triangles_that_share_no_corner_still_enclose() {
    let whole = Shell::unit();
    let shrunk = whole.triangles.iter().flat_map(|triangle| {
        let corners = triangle.map(|corner| whole.points[corner as usize]);
        corners.map(|at| at.lerp(&(corners.iter().sum::<Vec3>() / 3.0), 1e-3))
    });
    let triangles = (0..whole.triangles.len() as u32).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]);
    Shell { points: shrunk.collect(), triangles: triangles.collect() }
        .assert_fills(VOXEL / 2.0, |at| 1.0 - at.norm());
}

#[test]
fn a_wide_hole_gets_a_lid_whichever_way_it_faces() {
    for way in [Vec3::z(), Vec3::new(1.0, -1.0, 0.0), Vec3::repeat(1.0), Vec3::new(-2.0, 1.0, 3.0)]
    {
        let below_rim = |at: Vec3| 0.9 - at.dot(&way.normalize());
        let bowl = Shell::unit().without(|at| below_rim(at) < 0.0);
        bowl.assert_fills(0.15, |at| below_rim(at).min(1.0 - at.norm()));
    }
}

#[test]
fn shells_in_one_file_make_a_union_or_a_cavity() {
    let (core, aside) = (Shell::ball(Vec3::zeros(), 0.5), Vec3::x());
    Shell::unit().and(core.clone()).assert_fills(0.01, |at| 1.0 - at.norm());
    let hollow = Shell::unit().and(core.inside_out());
    for shell in [hollow.clone(), hollow.inside_out()] {
        shell.assert_fills(0.01, |at| (1.0 - at.norm()).min(at.norm() - 0.5));
    }
    let pair = Shell::unit().and(Shell::ball(aside, 1.0));
    pair.assert_fills(0.01, |at| 1.0 - at.norm().min((at - aside).norm()));
}

#[test]
fn a_sheet_encloses_nothing() {
    let slanted =
        Shell { points: vec![Vec3::x(), Vec3::y(), Vec3::z()], triangles: vec![[0, 1, 2]] };
    let flat = Shell { points: vec![Vec3::x(), Vec3::y(), Vec3::zeros()], ..slanted.clone() };
    for sheet in [slanted, flat, Shell::unit().without(|_| true)] {
        assert_eq!(sheet.fill(), Err(SolidError::Open));
    }
}

#[test]
fn an_overlay_grows_to_hold_every_layer_and_the_lowest_tissue_wins() {
    let ball = |x: f64, voxel: f64, tissue: u8| {
        let shell = Shell::ball(Vec3::x() * x, 1.0);
        let image = TissueImage::solid(&shell.points, &shell.triangles, voxel, tissue);
        image.unwrap().cropped().unwrap()
    };
    let (first, second) = (ball(0.0, VOXEL, 1), ball(-1.0, 0.03, 0));
    let counts = TissueImage::overlay(&[&first, &second]).unwrap().counts();
    // Unit balls that are a radius apart share 5/16 of each.
    let shares = [0, 1].map(|tissue| counts[tissue] as f64 / first.counts()[1] as f64);
    assert!((shares[0] - 1.0).abs() < 0.01 && (shares[1] - 11.0 / 16.0).abs() < 0.01, "{shares:?}");
    assert_eq!(TissueImage::overlay(&[&first, &ball(1e5, VOXEL, 0)]), None);
}
