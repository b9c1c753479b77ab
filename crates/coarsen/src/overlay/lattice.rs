//! Coarse meshes of boxes that span a body's bounds, whatever its fine mesh is like.

use std::collections::{BTreeMap, BTreeSet};

use palpa_mesh::{Body, Bounds, TetMesh, Vec3};

type Place = [usize; 3];

pub struct Lattice {
    bounds: Bounds,
    boxes: Place,
}

impl Lattice {
    /// From one with rather more than so many nodes in the body, down to a single box. None is finer
    /// than the fine mesh.
    pub fn ever_coarser(body: &Body, tets: &[u32], nodes: usize) -> impl Iterator<Item = Self> {
        let bounds = Bounds::around(tets.iter().flat_map(|&tet| body.mesh.corners(tet as usize)));
        let volume: f64 = tets.iter().map(|&tet| body.mesh.volume(tet as usize)).sum();
        let width = (volume / (nodes as f64).min(tets.len() as f64 / 6.0).max(1.0)).cbrt();
        let size = bounds.size();
        let finest = [0, 1, 2].map(|axis| ((size[axis] / width).round() as usize).max(1));
        let grids = std::iter::successors(Some(finest), move |&(mut boxes)| {
            let widened = |axis: usize| size[axis] / (boxes[axis] as f64 - 0.5);
            let axes = (0..3).filter(|&axis| boxes[axis] > 1);
            let narrowest = axes.min_by(|&a, &b| widened(a).total_cmp(&widened(b)))?;
            boxes[narrowest] -= (boxes[narrowest] / 40).max(1);
            Some(boxes)
        });
        grids.map(move |boxes| Self { bounds, boxes })
    }

    /// How many boxes it has.
    pub fn boxes(&self) -> usize {
        self.boxes.iter().product()
    }

    /// The nodes of the boxes that hold these points, with each edge in so many `divisions`: about
    /// those that will be used.
    pub fn nodes_around(&self, points: &[Vec3], divisions: usize) -> usize {
        let mut places: Vec<Place> = points.iter().map(|point| self.place(point)).collect();
        places.dedup();
        let places: BTreeSet<Place> = places.into_iter().collect();
        let lows = places.into_iter().map(|low| low.map(|steps| steps * divisions));
        let corners = lows.flat_map(|low| between(low, low.map(|steps| steps + divisions)));
        corners.collect::<BTreeSet<Place>>().len()
    }

    /// Six tets in each box that the tets may reach. Neighbouring boxes mirror each other, so that no
    /// diagonal is stiffer than another.
    pub fn mesh(&self, fine: &TetMesh, tets: &[u32]) -> TetMesh {
        let reach = |&tet: &u32| {
            let Bounds { min, max } = Bounds::around(fine.corners(tet as usize));
            between(self.place(&min), self.place(&max))
        };
        let (cube, width) = (TetMesh::block([1; 3], 1.0), self.width());
        let (mut mesh, mut numbers) = (TetMesh::default(), BTreeMap::new());
        for low in tets.iter().flat_map(reach).collect::<BTreeSet<Place>>() {
            for tet in 0..cube.tets.len() {
                let nodes = cube.corners(tet).map(|corner| {
                    let place = [0, 1, 2].map(|k| low[k] + (corner[k] as usize + low[k]) % 2);
                    *numbers.entry(place).or_insert_with(|| {
                        let steps = Vec3::from(place.map(|steps| steps as f64));
                        mesh.nodes.push(self.bounds.min + steps.component_mul(&width));
                        mesh.nodes.len() as u32 - 1
                    })
                });
                mesh.tets.push(nodes);
            }
        }
        mesh.orient();
        mesh
    }

    fn width(&self) -> Vec3 {
        self.bounds.size().component_div(&Vec3::from(self.boxes.map(|boxes| boxes as f64)))
    }

    fn place(&self, point: &Vec3) -> Place {
        let steps = (point - self.bounds.min).component_div(&self.width());
        [0, 1, 2].map(|axis| (steps[axis] as usize).min(self.boxes[axis] - 1))
    }
}

fn between(low: Place, high: Place) -> impl Iterator<Item = Place> {
    let columns = (low[0]..=high[0]).flat_map(move |x| (low[1]..=high[1]).map(move |y| [x, y]));
    columns.flat_map(move |[x, y]| (low[2]..=high[2]).map(move |z| [x, y, z]))
}
