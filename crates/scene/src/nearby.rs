//! The nearest of some points, within a reach that is fixed beforehand.

use std::collections::HashMap;

use palpa_mesh::Vec3;

pub struct Nearby {
    reach_m: f64,
    boxes: HashMap<[i64; 3], Vec<(u32, Vec3)>>,
}

impl Nearby {
    pub fn new(reach_m: f64) -> Self {
        Self { reach_m, boxes: HashMap::new() }
    }

    fn place(&self, point: &Vec3) -> [i64; 3] {
        point.map(|metres| (metres / self.reach_m).floor() as i64).into()
    }

    pub fn add(&mut self, number: u32, point: Vec3) {
        self.boxes.entry(self.place(&point)).or_default().push((number, point));
    }

    pub fn nearest(&self, point: &Vec3) -> Option<(u32, Vec3)> {
        let [x, y, z] = self.place(point);
        let boxes = (0..27)
            .filter_map(|at| self.boxes.get(&[x + at / 9 - 1, y + at / 3 % 3 - 1, z + at % 3 - 1]));
        let apart = |at: &(u32, Vec3)| at.1.metric_distance(point);
        boxes
            .flatten()
            .copied()
            .filter(|at| apart(at) <= self.reach_m)
            .min_by(|a, b| apart(a).total_cmp(&apart(b)))
    }

    /// Keeps those of some nodes that are further than the reach from all that were kept before.
    pub fn thin(mut self, nodes: impl Iterator<Item = (u32, Vec3)>) -> Vec<(u32, Vec3)> {
        let is_apart = |&(node, point): &(u32, Vec3)| {
            self.nearest(&point).is_none() && {
                self.add(node, point);
                true
            }
        };
        nodes.filter(is_apart).collect()
    }
}
