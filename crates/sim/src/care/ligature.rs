//! What passes through a ligating loop.

use nalgebra::Isometry3;
use palpa_fem::DisjointSets;
use palpa_mesh::Vec3;

use super::clips::Seat;
use super::rates::LOOP_RADIUS_M;
use super::scene::Scene;
use crate::spot::Spot;

/// The ring is searched for tissue along so many lines.
const LINES: usize = 16;

/// The open ring's frame, whose z runs through it and whose x points at the tool's tip.
pub fn ring(tool: &Isometry3<f64>) -> Isometry3<f64> {
    tool * Isometry3::new(-Vec3::z() * LOOP_RADIUS_M, -Vec3::y() * std::f64::consts::FRAC_PI_2)
}

/// A stalk of tets comes before a strand, which may be one that runs in it.
pub fn seat(scene: &mut Scene, ring: &Isometry3<f64>) -> Option<Seat> {
    stalk(scene, ring).map(Seat::Closing).or_else(|| strand(scene, ring))
}

fn strand(scene: &Scene, ring: &Isometry3<f64>) -> Option<Seat> {
    let crossings = scene.rods().filter_map(|(segment, rod)| {
        let [a, b] = rod.ends.map(|end| ring.inverse_transform_point(&end.into()).coords);
        let share = a.z / (a.z - b.z);
        (0.0..=1.0).contains(&share).then(|| (segment, share, a.lerp(&b, share).norm()))
    });
    let nearest = crossings.filter(|at| at.2 < LOOP_RADIUS_M).min_by(|a, b| a.2.total_cmp(&b.2));
    nearest.map(|(segment, share, _)| Seat::Strand { segment, share, stump: None })
}

/// The middle of the widest section of tissue that lies wholly within the ring.
fn stalk(scene: &mut Scene, ring: &Isometry3<f64>) -> Option<Spot> {
    // Each has its line, its span along the ring's x, whether that meets the ring, and its middle.
    let mut strips = Vec::new();
    for line in 0..LINES {
        let y = LOOP_RADIUS_M * ((2 * line + 1) as f64 / LINES as f64 - 1.0);
        let half_m = (LOOP_RADIUS_M.powi(2) - y * y).sqrt();
        let [from, to] =
            [-half_m, half_m].map(|x| ring.transform_point(&[x, y, 0.0].into()).coords);
        for chord in scene.chords(&from, &to) {
            let [low, high] = chord.span_m;
            let meets_ring = low <= 0.0 || high >= from.metric_distance(&to);
            let middle = scene.spot_on(&chord, low.midpoint(high));
            strips.push((line, [low - half_m, high - half_m], meets_ring, middle));
        }
    }
    let mut sections = DisjointSets::new(strips.len());
    for (a, own) in (0..).zip(&strips) {
        for (b, other) in (0..).zip(&strips).filter(|at| at.1.0 == own.0 + 1) {
            if own.1[0] < other.1[1] && other.1[0] < own.1[1] {
                sections.join(a, b);
            }
        }
    }
    let roots: Vec<u32> = (0..strips.len() as u32).map(|strip| sections.root(strip)).collect();
    let (strips, roots) = (&strips, &roots);
    let section =
        |root: u32| strips.iter().zip(roots).filter(move |at| *at.1 == root).map(|at| at.0);
    let width_m = |root: u32| section(root).map(|strip| strip.1[1] - strip.1[0]).sum::<f64>();
    let free = roots.iter().copied().filter(|&root| section(root).all(|strip| !strip.2));
    let widest = free.max_by(|&a, &b| width_m(a).total_cmp(&width_m(b)))?;
    section(widest).nth(section(widest).count() / 2)?.3
}
