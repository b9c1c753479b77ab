//! The centre lines and radii of a tissue that is a tree of tubes.
//!
//! Its voxels are sliced by their distance through it from one far end. Each connected part of a slice
//! is a node at its centroid, with the radius of a cylinder of its volume (Verroust and Lazarus 2000).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};
use std::f64::consts::PI;

use super::TissueImage;
use crate::groups::Groups;
use crate::{Vec3, VoxelGrid};

/// A slice is at least so many voxels thick, or it would fall apart.
const LEAST_SLICE_VOXELS: f64 = 2.0;
/// A twig of one node is a bump on its trunk, if it is within so many of that one's radii.
const BUMP_RADII: f64 = 1.5;

/// The skeleton of a tree of tubes, in metres.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CentreLines {
    /// Each with its radius.
    pub nodes: Vec<(Vec3, f64)>,
    /// Pairs of indices into `nodes`.
    pub segments: Vec<[u32; 2]>,
}

/// A tissue's voxels, by their places in a list.
struct Voxels {
    grid: VoxelGrid,
    indices: Vec<usize>,
    places: HashMap<usize, usize>,
}

impl TissueImage {
    /// With nodes about `step_m` apart. Parts that are shorter than that are left out.
    pub fn centre_lines(&self, tissue: u8, step_m: f64) -> CentreLines {
        let indices: Vec<usize> =
            (0..self.voxels.len()).filter(|&at| self.voxels[at] == tissue).collect();
        let voxels =
            Voxels { grid: self.grid, places: indices.iter().copied().zip(0..).collect(), indices };
        let step_m = step_m.max(LEAST_SLICE_VOXELS * self.grid.spacing_m().max());
        let (mut lines, mut is_reached) =
            (CentreLines::default(), vec![false; voxels.indices.len()]);
        for start in 0..is_reached.len() {
            if !is_reached[start] {
                let far_end = voxels.spread(start).last().map_or(start, |at| at.0);
                let reached = voxels.spread(far_end);
                reached.iter().for_each(|at| is_reached[at.0] = true);
                voxels.add_tree(&reached, step_m, &mut lines);
            }
        }
        lines
    }
}

impl Voxels {
    fn centre(&self, place: usize) -> Vec3 {
        self.grid.centre(self.grid.voxel(self.indices[place]))
    }

    /// Across faces, edges and corners.
    fn neighbours(&self, place: usize) -> impl Iterator<Item = usize> {
        let own = self.grid.voxel(self.indices[place]);
        (0..27).filter(|&at| at != 13).filter_map(move |at| {
            let moved = |axis: usize, step: usize| {
                (own[axis] + step).checked_sub(1).filter(|&to| to < self.grid.dims[axis])
            };
            let voxel = [moved(0, at / 9)?, moved(1, at / 3 % 3)?, moved(2, at % 3)?];
            self.places.get(&self.grid.index(voxel)).copied()
        })
    }

    /// Dijkstra's: all that is joined to one voxel, nearest first, each with its distance and the one before it.
    fn spread(&self, start: usize) -> Vec<(usize, f64, usize)> {
        let (mut reached, mut best) = (Vec::new(), HashMap::from([(start, 0.0)]));
        // Positive floats sort as their bits do.
        let mut queue = BinaryHeap::from([Reverse((0_u64, start, start))]);
        while let Some(Reverse((bits, place, before))) = queue.pop() {
            let distance_m = f64::from_bits(bits);
            if distance_m > best[&place] {
                continue;
            }
            reached.push((place, distance_m, before));
            for next in self.neighbours(place) {
                let further_m = distance_m + self.centre(place).metric_distance(&self.centre(next));
                if best.get(&next).is_none_or(|&known_m| further_m < known_m) {
                    best.insert(next, further_m);
                    queue.push(Reverse((further_m.to_bits(), next, place)));
                }
            }
        }
        reached
    }

    fn add_tree(&self, reached: &[(usize, f64, usize)], step_m: f64, lines: &mut CentreLines) {
        let ranks: HashMap<usize, usize> = reached.iter().map(|at| at.0).zip(0..).collect();
        let (slice, mut parts) =
            (|rank: usize| (reached[rank].1 / step_m) as usize, Groups::new(reached.len()));
        for (rank, &(place, ..)) in reached.iter().enumerate() {
            let alike = self
                .neighbours(place)
                .map(|next| ranks[&next])
                .filter(|&other| slice(other) == slice(rank));
            alike.for_each(|other| _ = parts.join(rank, other));
        }
        // A part is named by the first of its voxels to be reached, so it comes after its parent.
        let mut sums: BTreeMap<usize, (Vec3, f64)> = BTreeMap::new();
        for (rank, &(place, ..)) in reached.iter().enumerate() {
            let (sum, count) = sums.entry(parts.of(rank)).or_default();
            (*sum, *count) = (*sum + self.centre(place), *count + 1.0);
        }
        let node = |part: usize| {
            let (sum, count) = sums[&part];
            (sum / count, (count * self.grid.voxel_volume_m3() / (PI * step_m)).sqrt())
        };
        let parents: BTreeMap<usize, usize> =
            sums.keys().skip(1).map(|&part| (part, parts.of(ranks[&reached[part].2]))).collect();
        let mut children: HashMap<usize, usize> = HashMap::new();
        parents.values().for_each(|&parent| *children.entry(parent).or_default() += 1);
        let mut numbers = HashMap::new();
        for (&part, &parent) in &parents {
            let (mut own, mut trunk) = (node(part), node(parent));
            let apart_m = own.0.metric_distance(&trunk.0);
            let is_end = !children.contains_key(&part);
            if is_end && children[&parent] > 1 && apart_m < BUMP_RADII * trunk.1 {
                continue;
            }
            // The slices at the ends are only partly filled.
            (own.1, trunk.1) =
                (if is_end { trunk.1 } else { own.1 }, if parent == 0 { own.1 } else { trunk.1 });
            let mut add = |node: (Vec3, f64)| {
                lines.nodes.push(node);
                lines.nodes.len() as u32 - 1
            };
            let from = *numbers.entry(parent).or_insert_with(|| add(trunk));
            let to = if apart_m > 0.1 * step_m { add(own) } else { from };
            numbers.insert(part, to);
            lines.segments.extend((to != from).then_some([from, to]));
        }
    }
}

impl CentreLines {
    /// Adds a tube along some points, with nodes at most `step_m` apart. If there are others, it
    /// branches off from the nearest of their nodes.
    pub fn add_branch(&mut self, points: &[Vec3], radius_m: f64, step_m: f64) {
        let Some(start) = points.first() else { return };
        let apart = |&node: &usize| self.nodes[node].0.metric_distance(start);
        let fork = (0..self.nodes.len()).min_by(|a, b| apart(a).total_cmp(&apart(b)));
        self.nodes.extend(fork.is_none().then_some((*start, radius_m)));
        let mut last = fork.unwrap_or(0);
        for end in &points[1..] {
            let from = self.nodes[last].0;
            let steps = (from.metric_distance(end) / step_m).ceil();
            for step in 1..=steps as u32 {
                self.segments.push([last as u32, self.nodes.len() as u32]);
                last = self.nodes.len();
                self.nodes.push((from.lerp(end, f64::from(step) / steps), radius_m));
            }
        }
    }
}
