//! Cuts a body into cells: the connected pieces of the boxes of a grid.

use std::collections::{BTreeMap, BTreeSet};

use palpa_fem::DisjointSets;
use palpa_mesh::{Body, Vec3};

use super::HIGH_CONTRAST;

/// A piece under this share of a box joins a neighbour.
const SMALL_PIECE: f64 = 0.12;
/// A port under this share of its cells' largest is minor, if both have a common neighbour.
const MINOR_PORT: f64 = 0.12;
/// A box's part of something far stiffer than the rest is a chip, if it has at most so many tets.
const CHIP_TETS: usize = 30;
/// Boxes are at least so many elements wide.
const MIN_BOX_ELEMENTS: f64 = 2.0;

pub struct Partition {
    /// `None` for a tet whose nodes are all fixed.
    pub tet_cells: Vec<Option<u32>>,
    pub cells: usize,
    /// The pairs of cells, lower first, whose port is too small to need moments of its own.
    pub minor_ports: BTreeSet<[usize; 2]>,
}

/// A face between two tets, with a free node on it.
pub struct InnerFace {
    pub tets: [u32; 2],
    /// The first tet's corner opposite the face.
    pub corner: u8,
}

pub struct Partitioner<'a> {
    body: &'a Body,
    pub faces: Vec<InnerFace>,
    /// The tets with a free node.
    moving: Vec<u32>,
    /// Along each axis, where those tets start and where they end, both sorted.
    spans: [[Vec<f64>; 2]; 3],
    volume: f64,
    /// For each tet, whether it moves and is far stiffer than the softest that does.
    is_hard: Vec<bool>,
}

impl<'a> Partitioner<'a> {
    /// `None` if nothing can move.
    pub fn new(body: &'a Body) -> Option<Self> {
        let mesh = &body.mesh;
        let has_free = |nodes: &[u32]| nodes.iter().any(|&node| !body.fixed[node as usize]);
        let moving = body.moving_tets();
        let mut faces = Vec::new();
        for (tet, neighbours) in mesh.face_neighbours().into_iter().enumerate() {
            for (corner, other) in neighbours.into_iter().enumerate() {
                let other = other.filter(|&other| other as usize > tet);
                if let Some(other) = other.filter(|_| has_free(&mesh.face(tet, corner))) {
                    faces.push(InnerFace { tets: [tet as u32, other], corner: corner as u8 });
                }
            }
        }
        let spans = [0, 1, 2].map(|axis| {
            [f64::min, f64::max].map(|pick| {
                let end = |&tet: &u32| {
                    let [a, b, c, d] = mesh.corners(tet as usize).map(|corner| corner[axis]);
                    pick(pick(a, b), pick(c, d))
                };
                let mut ends: Vec<f64> = moving.iter().map(end).collect();
                ends.sort_unstable_by(f64::total_cmp);
                ends
            })
        });
        let volume = moving.iter().map(|&tet| mesh.volume(tet as usize)).sum();
        let young_pa = |&tet: &u32| body.material_of(tet as usize).lame().young_pa();
        let hard_pa = HIGH_CONTRAST * moving.iter().map(young_pa).fold(f64::INFINITY, f64::min);
        let mut is_hard = vec![false; mesh.tets.len()];
        moving.iter().for_each(|tet| is_hard[*tet as usize] = young_pa(tet) > hard_pa);
        (!moving.is_empty()).then_some(Self { body, faces, moving, spans, volume, is_hard })
    }

    pub fn has_high_contrast(&self) -> bool {
        self.is_hard.contains(&true)
    }

    /// Partitions with at most so many ports, from the finest down to one box for the whole body.
    pub fn ever_coarser(&self, ports: f64) -> impl Iterator<Item = Partition> {
        let extent = Vec3::from_fn(|axis, _| self.bounds(axis).1 - self.bounds(axis).0);
        // A box in the middle of a solid has three ports of its own, and one at its edge fewer.
        let smallest = (2.0 * self.volume / ports).cbrt().max(MIN_BOX_ELEMENTS * self.element_m());
        let finest = [0, 1, 2].map(|axis| ((extent[axis] / smallest).round() as usize).max(1));
        let grids = std::iter::successors(Some(finest), move |&(mut boxes)| {
            let widened = |axis: usize| extent[axis] / (boxes[axis] as f64 - 0.5);
            let axes = (0..3).filter(|&axis| boxes[axis] > 1);
            let narrowest = axes.min_by(|&a, &b| widened(a).total_cmp(&widened(b)))?;
            boxes[narrowest] -= (boxes[narrowest] / 24).max(1);
            Some(boxes)
        });
        let partitions = grids.map(|boxes| self.partition(boxes));
        partitions.filter(move |(_, count)| *count as f64 <= ports).map(|(partition, _)| partition)
    }

    fn bounds(&self, axis: usize) -> (f64, f64) {
        let [starts, ends] = &self.spans[axis];
        (starts[0], ends[ends.len() - 1])
    }

    fn element_m(&self) -> f64 {
        (6.0 * self.volume / self.moving.len() as f64).cbrt()
    }

    /// Evenly spaced planes, each moved onto a layer of the mesh if one is near: flat ports carry
    /// an even stress exactly, and jagged ones do not.
    fn planes(&self, axis: usize, boxes: usize) -> Vec<f64> {
        let ([starts, ends], (low, high)) = (&self.spans[axis], self.bounds(axis));
        let (reach, slack) = (0.51 * self.element_m(), 1e-4 * self.element_m());
        let below = |sorted: &[f64], at: f64| sorted.partition_point(|&other| other < at);
        let crossings = |at: f64| below(starts, at - slack).saturating_sub(below(ends, at + slack));
        let plane = |index: usize| {
            let even = low + (high - low) * index as f64 / boxes as f64;
            let near = &starts[below(starts, even - reach)..below(starts, even + reach)];
            let layers = near.iter().copied().filter(|&at| 2 * crossings(at) <= crossings(even));
            layers.min_by_key(|&at| crossings(at)).unwrap_or(even)
        };
        (1..boxes).map(plane).collect()
    }

    /// The cells of a grid with so many boxes along each axis, and the number of their major ports.
    fn partition(&self, boxes: [usize; 3]) -> (Partition, usize) {
        let mesh = &self.body.mesh;
        let planes = [0, 1, 2].map(|axis| self.planes(axis, boxes[axis]));
        let box_of = |tet: usize| {
            let centroid = mesh.centroid(tet);
            [0, 1, 2].map(|axis| planes[axis].partition_point(|&at| at < centroid[axis]) as u32)
        };
        let mut tet_boxes: Vec<[u32; 3]> = (0..mesh.tets.len()).map(box_of).collect();
        if self.has_high_contrast() {
            self.return_chips(&mut tet_boxes);
        }
        let mut sets = DisjointSets::new(mesh.tets.len());
        let (inside, between): (Vec<[u32; 2]>, Vec<[u32; 2]>) = (self.faces.iter())
            .map(|face| face.tets)
            .partition(|&[a, b]| tet_boxes[a as usize] == tet_boxes[b as usize]);
        inside.into_iter().for_each(|[a, b]| _ = sets.join(a, b));

        let box_sizes = (0..3).map(|k| (self.bounds(k).1 - self.bounds(k).0) / boxes[k] as f64);
        self.merge_small(&mut sets, &between, box_sizes.product());

        let mut partition = Partition {
            tet_cells: vec![None; mesh.tets.len()],
            cells: 0,
            minor_ports: BTreeSet::new(),
        };
        for &tet in &self.moving {
            let root = sets.root(tet);
            if root == tet {
                partition.tet_cells[tet as usize] = Some(partition.cells as u32);
                partition.cells += 1;
            }
            partition.tet_cells[tet as usize] = partition.tet_cells[root as usize];
        }
        let mut faces: BTreeMap<[usize; 2], usize> = BTreeMap::new();
        for tets in between {
            let cells = tets.map(|tet| partition.tet_cells[tet as usize]);
            if let [Some(a), Some(b)] = cells
                && a != b
            {
                *faces.entry([a.min(b) as usize, a.max(b) as usize]).or_default() += 1;
            }
        }
        partition.minor_ports = minor_ports(&faces, partition.cells);
        let ports = faces.len() - partition.minor_ports.len();
        (partition, ports)
    }

    /// Moves each chip to the box of the largest part that it was cut from. It has too few nodes for
    /// the moments of all its ports, and what it joins would come apart.
    fn return_chips(&self, tet_boxes: &mut [[u32; 3]]) {
        let (inside, between): (Vec<[u32; 2]>, Vec<[u32; 2]>) = (self.faces.iter())
            .map(|face| face.tets)
            .filter(|tets| tets.iter().all(|&tet| self.is_hard[tet as usize]))
            .partition(|&[a, b]| tet_boxes[a as usize] == tet_boxes[b as usize]);
        let mut sets = DisjointSets::new(tet_boxes.len());
        inside.into_iter().for_each(|[a, b]| _ = sets.join(a, b));
        let parts: Vec<usize> =
            (0..tet_boxes.len() as u32).map(|tet| sets.root(tet) as usize).collect();
        let mut sizes = vec![0; parts.len()];
        parts.iter().for_each(|&part| sizes[part] += 1);

        let mut homes: Vec<usize> = (0..parts.len()).collect();
        for [a, b] in between.into_iter().map(|tets| tets.map(|tet| parts[tet as usize])) {
            for (chip, other) in
                [(a, b), (b, a)].into_iter().filter(|pair| sizes[pair.0] <= CHIP_TETS)
            {
                homes[chip] = std::cmp::max_by_key(homes[chip], other, |&part| (sizes[part], part));
            }
        }
        for (tet, mut part) in parts.into_iter().enumerate() {
            while homes[part] != part {
                part = homes[part];
            }
            tet_boxes[tet] = tet_boxes[part];
        }
    }

    /// Joins each small piece, smallest first, to the neighbour that it shares most faces with.
    fn merge_small(&self, sets: &mut DisjointSets, between: &[[u32; 2]], box_volume: f64) {
        let mut volumes = vec![0.0; self.body.mesh.tets.len()];
        for &tet in &self.moving {
            volumes[sets.root(tet) as usize] += self.body.mesh.volume(tet as usize);
        }
        // A thin sheet fills little of any box, and must not merge into one cell.
        let typical = volumes.iter().map(|volume| volume * volume).sum::<f64>() / self.volume;
        let small = (SMALL_PIECE * box_volume).min(0.4 * typical);
        let mut across: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for &[a, b] in between {
            across.entry(sets.root(a)).or_default().push(b);
            across.entry(sets.root(b)).or_default().push(a);
        }
        let mut pieces: Vec<u32> = across.keys().copied().collect();
        pieces.sort_by(|&a, &b| volumes[a as usize].total_cmp(&volumes[b as usize]));
        for piece in pieces {
            let piece = sets.root(piece);
            if volumes[piece as usize] >= small {
                continue;
            }
            let mut faces: BTreeMap<u32, usize> = BTreeMap::new();
            across[&piece].iter().for_each(|&tet| *faces.entry(sets.root(tet)).or_default() += 1);
            faces.remove(&piece);
            if let Some((other, _)) = faces.into_iter().max_by_key(|&(_, count)| count) {
                sets.join(piece, other);
                let (root, absorbed) = (piece.min(other), piece.max(other));
                volumes[root as usize] += volumes[absorbed as usize];
                let absorbed = across.remove(&absorbed).unwrap_or_default();
                across.entry(root).or_default().extend(absorbed);
            }
        }
    }
}

/// On an irregular mesh, boxes that meet along an edge share a few stray faces.
fn minor_ports(faces: &BTreeMap<[usize; 2], usize>, cells: usize) -> BTreeSet<[usize; 2]> {
    let mut largest = vec![0; cells];
    for (pair, &count) in faces {
        pair.iter().for_each(|&cell| largest[cell] = count.max(largest[cell]));
    }
    let is_small = |[a, b]: [usize; 2]| {
        (faces[&[a, b]] as f64) < MINOR_PORT * largest[a].min(largest[b]) as f64
    };
    let mut neighbours = vec![BTreeSet::new(); cells];
    for &[a, b] in faces.keys().filter(|&&pair| !is_small(pair)) {
        neighbours[a].insert(b);
        neighbours[b].insert(a);
    }
    let is_minor =
        |&[a, b]: &[usize; 2]| is_small([a, b]) && !neighbours[a].is_disjoint(&neighbours[b]);
    faces.keys().copied().filter(is_minor).collect()
}
