//! Points that move now and then, in a hashed grid that allocates nothing as they do.

use palpa_mesh::Vec3;

const NONE: u32 = u32::MAX;

#[derive(Debug, Default)]
pub struct Grid {
    box_m: f64,
    /// Each bucket is a list, by its first point and each point's next.
    firsts: Vec<u32>,
    nexts: Vec<u32>,
    buckets: Vec<u32>,
}

impl Grid {
    /// With room for so many points, and none in it yet.
    pub fn new(points: usize, box_m: f64) -> Self {
        let firsts = vec![NONE; (4 * points).next_power_of_two()];
        Self { box_m, firsts, nexts: vec![NONE; points], buckets: vec![NONE; points] }
    }

    fn place(&self, position: &Vec3) -> [i64; 3] {
        position.map(|metres| (metres / self.box_m).floor() as i64).into()
    }

    fn bucket(&self, [x, y, z]: [i64; 3]) -> usize {
        let hash =
            x.wrapping_mul(73_856_093) ^ y.wrapping_mul(19_349_663) ^ z.wrapping_mul(83_492_791);
        hash as usize & (self.firsts.len() - 1)
    }

    pub fn put(&mut self, point: u32, position: &Vec3) {
        let bucket = self.bucket(self.place(position));
        let old = std::mem::replace(&mut self.buckets[point as usize], bucket as u32);
        if old as usize == bucket {
            return;
        }
        if old != NONE {
            let next = self.nexts[point as usize];
            let before = self.list(old as usize).find(|&at| self.nexts[at as usize] == point);
            match before {
                Some(before) => self.nexts[before as usize] = next,
                None => self.firsts[old as usize] = next,
            }
        }
        self.nexts[point as usize] = std::mem::replace(&mut self.firsts[bucket], point);
    }

    /// All that were put within a box's width of a position, and some more.
    pub fn near(&self, position: Vec3) -> impl Iterator<Item = u32> {
        let [x, y, z] = self.place(&position).map(|at| at.clamp(-1 << 40, 1 << 40));
        (0..27).flat_map(move |at| {
            self.list(self.bucket([x + at / 9 - 1, y + at / 3 % 3 - 1, z + at % 3 - 1]))
        })
    }

    fn list(&self, bucket: usize) -> impl Iterator<Item = u32> {
        let some = |point: u32| (point != NONE).then_some(point);
        std::iter::successors(some(self.firsts[bucket]), move |&at| some(self.nexts[at as usize]))
    }
}
