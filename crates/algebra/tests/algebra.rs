//! Factors, kernels and minimizers, against plain dense answers.

use faer::Mat;
use nalgebra::UnitQuaternion;
use palpa_algebra::lanes::{LANES, vectorized};
use palpa_algebra::wide::{Wide, WideMat, WideVec};
use palpa_algebra::*;

fn wave(phase: usize) -> f64 {
    (phase as f64 * 12.9898).sin()
}

fn vector(phase: usize) -> Vec3 {
    Vec3::from_fn(|axis, _| wave(3 * phase + axis))
}

/// Springs between near points of two separate clouds, each point also tied weakly to the ground.
fn springs(count: usize) -> (BlockMatrix, Vec<Vec3>) {
    let scatter = |at: usize| vector(at).map(|entry| (entry * 4375.85).fract());
    let points: Vec<Vec3> =
        (0..count).map(|at| scatter(at) + Vec3::x() * (at % 2 * 9) as f64).collect();
    let pairs = (0..count as u32).flat_map(|b| (0..b).map(move |a| [a, b]));
    let pairs: Vec<_> =
        pairs.filter(|&[a, b]| (points[a as usize] - points[b as usize]).norm() < 0.55).collect();
    let mut matrix = BlockMatrix::zeros(count, &pairs);
    for [a, b] in pairs.iter().map(|pair| pair.map(|node| node as usize)) {
        let along = (points[a] - points[b]).normalize();
        for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
            *matrix.block_mut(row, column) += along * along.transpose() * sign;
        }
    }
    (0..count).for_each(|node| *matrix.block_mut(node, node) += Mat3::identity() * 0.1);
    (matrix, points)
}

fn distance(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).norm()).fold(0.0, f64::max)
}

#[test]
fn every_factor_solves_to_its_precision() {
    for count in [0, 1, 14, 15, 700] {
        let (matrix, points) = springs(count);
        let truth: Vec<Vec3> = (0..count).map(|at| vector(at + 999)).collect();
        for (precision, limit) in
            [(Precision::Single, 1e-4), (Precision::Double, 1e-4), (Precision::Compact, 1e-2)]
        {
            let mut solved = matrix.product(&truth);
            let factor = PackedCholesky::new(&matrix, &points, precision).unwrap();
            factor.solve(&mut solved, &mut SolveScratch::default());
            assert!(distance(&solved, &truth) < limit, "{count} nodes, {precision:?}");
        }
        let truths = Mat::from_fn(5, 3 * count, |case, entry| wave(7 * entry + case));
        let mut solved = matrix.product_rows(&truths);
        Cholesky::new(&matrix, &points).unwrap().solve_rows(&mut solved);
        assert!((solved - truths).norm_max() < 1e-11, "{count} nodes");
    }
}

#[test]
fn influences_give_the_inverse() {
    let (matrix, points) = springs(500);
    let factor = PackedCholesky::new(&matrix, &points, Precision::Double).unwrap();
    let scratch = &mut SolveScratch::default();
    let mut response = vec![Vec3::zeros(); 500];
    response[42] = vector(1);
    factor.solve(&mut response, scratch);
    let source = factor.influence(42, scratch);
    let mut in_halves = vec![Vec3::zeros(); 500];
    factor.begin_solve(&in_halves, scratch);
    source.add_force(&vector(1), scratch);
    assert!((source.displacement(scratch) - response[42]).norm() < 1e-6);
    factor.finish_solve(&mut in_halves, scratch);
    assert!(distance(&in_halves, &response) < 1e-6);
    let by_influence = |node| factor.influence(node, scratch).compliance(&source) * vector(1);
    assert!(distance(&(0..500).map(by_influence).collect::<Vec<_>>(), &response) < 1e-6);
}

#[test]
fn an_indefinite_matrix_is_refused_at_its_node() {
    let (mut matrix, points) = springs(60);
    *matrix.block_mut(17, 17) = -Mat3::identity();
    assert_eq!(Cholesky::new(&matrix, &points).unwrap_err().node, 17);
    assert_eq!(PackedCholesky::new(&matrix, &points, Precision::Single).unwrap_err().node, 17);
}

#[test]
fn symmetric_and_tiled_products_agree_with_scalar_sums() {
    let (nodes, size) = (23, 69);
    let entry =
        |row: usize, column: usize| (100.0 * wave(row * column + row + column)).round() as f32;
    let mut values = vec![[0.0; LANES]; 5];
    (0..size).for_each(|at| values.as_flattened_mut()[at] = wave(at) as f32);
    let plain = |row| (0..size).map(|at| entry(row, at) * values.as_flattened()[at]).sum::<f32>();

    let in_lanes = |at: usize| Wide::splat(values.as_flattened()[at]);
    let wide: Vec<_> =
        (0..nodes).map(|n| WideVec([0, 1, 2].map(|k| in_lanes(3 * n + k)))).collect();
    let mut product = wide.clone();
    let scaled = |lane, row, column| lane as f32 * entry(row, column);
    let symmetric = WideSymmetric::new(nodes, scaled, |value| value);
    vectorized(
        #[inline(always)]
        || symmetric.multiply(&wide, &mut product),
    );
    let mut sums = vec![[[0.0; LANES]; 3]; 2];
    let tiles = Tiles::from_fn(nodes, size, |row, column| entry(row, column) as i8);
    let terms: Vec<_> = (0..).zip(values.as_flattened()[..size].iter().copied()).collect();
    tiles.add_columns(&terms, &mut sums, (&tiles, &terms));
    for row in 0..size {
        for (lane, sum) in product[row / 3].0[row % 3].0.iter().enumerate() {
            assert!((sum - lane as f32 * plain(row)).abs() <= 1e-3 * lane as f32);
        }
        assert!((sums[row / 3 / LANES][row % 3][row / 3 % LANES] - plain(row)).abs() < 1e-3);
    }
}

#[test]
fn the_nearest_rotation_is_found_from_any_guess_even_when_flat_or_inverted() {
    for case in 0..300 {
        let [truth, axes, guess] =
            [1, 2, 3].map(|k| UnitQuaternion::from_scaled_axis(vector(9 * case + k) * 2.0));
        let axes = axes.to_rotation_matrix().into_inner();
        let stretch = Mat3::from_diagonal(&Vec3::new(2.0, 1.0, [0.7, 0.0, -0.4][case % 3]));
        let matrix = truth.to_rotation_matrix() * axes * stretch * axes.transpose();
        assert!(nearest_rotation(&matrix, guess).angle_to(&truth) < 1e-6, "case {case}");

        let (mut wide, mut turns) = (WideMat::diagonal(Wide::splat(1.0)), WideTurn::default());
        wide.set_lane(case % 8, &matrix);
        turns.fit(&wide);
        assert!(turns.lane(case % 8).angle_to(&truth) < 1e-6, "case {case}");
        assert!(
            (turns.matrix().lane(case % 8) - truth.to_rotation_matrix().matrix()).norm() < 1e-5
        );
    }
}

/// `x'Ax / 2 - load'x` for a diagonal `A` of which the preconditioner knows nothing.
struct Uneven {
    load: f64,
}

impl Uneven {
    fn stiffness(node: usize) -> f64 {
        [1.0, 3.0, 10.0, 30.0][node % 4]
    }
}

impl Problem for Uneven {
    fn gradient(&mut self, at: &[Vec3], gradient: &mut [Vec3]) {
        for (node, entry) in gradient.iter_mut().enumerate() {
            *entry = at[node] * Self::stiffness(node) - vector(node) * self.load;
        }
    }

    fn precondition(&mut self, _: &mut [Vec3]) {}

    fn length(&self, step: &[Vec3]) -> f64 {
        step.iter().map(|entry| entry.norm()).fold(0.0, f64::max)
    }
}

#[test]
fn a_series_of_like_problems_needs_fewer_gradients_with_recalled_secants() {
    let limits = Limits {
        tolerance_m: 1e-6,
        relative_tolerance: 0.0,
        max_step_m: 10.0,
        max_gradients: 100,
        trusts_first_step: false,
    };
    let [afresh, recalling] = [0, 12].map(|recalled| {
        let (mut minimizer, mut x, mut gradients) = (Minimizer::default(), [Vec3::zeros(); 20], 0);
        for load in (0..10).map(|step| 2.0 + wave(step)) {
            gradients +=
                minimizer.minimize_next(&mut Uneven { load }, &mut x, &limits, recalled).gradients;
            let error = |node: usize| x[node] - vector(node) * load / Uneven::stiffness(node);
            assert!((0..x.len()).all(|node| error(node).norm() < 1e-5));
        }
        gradients
    });
    assert!(3 * recalling < 2 * afresh, "{recalling} against {afresh}");
}
