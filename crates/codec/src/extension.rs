//! Adds a cut's new vertices to a plan. A wound's two lips rest in one place, so neighbours are
//! found along the surface, and not through space.

use std::collections::{HashMap, HashSet, VecDeque};

use crate::kd_tree::{Point, distance_squared};
use crate::plan::{NEIGHBOURS, Plan, Stencil};
use crate::weights::prediction_weights;

/// A search for ranked vertices meets so many at most.
const SEARCHED_VERTICES: usize = 400;

impl Plan {
    /// This plan, and after it the further vertices of `rest_positions`, which `triangles` join.
    pub fn extended(&self, rest_positions: &[[f32; 3]], triangles: &[[u32; 3]]) -> Self {
        let mut adjacent: HashMap<u32, Vec<u32>> = HashMap::new();
        for &[a, b, c] in triangles {
            for (vertex, others) in [(a, [b, c]), (b, [c, a]), (c, [a, b])] {
                adjacent.entry(vertex).or_default().extend(others);
            }
        }
        let (mut stencils, mut ranks) = (self.stencils.clone(), vec![0; rest_positions.len()]);
        (1..).zip(&stencils).for_each(|(rank, stencil)| ranks[stencil.vertex as usize] = rank);
        let point = |vertex: u32| -> Point { rest_positions[vertex as usize].map(f64::from) };
        let mut added: Vec<u32> = (stencils.len() as u32..rest_positions.len() as u32).collect();
        // Scattered ones first, so that later ones lie between their neighbours.
        added.sort_by_key(|vertex| vertex.reverse_bits());
        for vertex in added {
            let (mut met, mut queue, mut found) =
                (HashSet::from([vertex]), VecDeque::from([vertex]), Vec::new());
            while found.len() < 2 * NEIGHBOURS
                && met.len() < SEARCHED_VERTICES
                && let Some(next) = queue.pop_front()
            {
                for &other in
                    adjacent.get(&next).into_iter().flatten().filter(|&&other| met.insert(other))
                {
                    queue.push_back(other);
                    found.extend((ranks[other as usize] > 0).then_some(other));
                }
            }
            let apart = |other: u32| distance_squared(point(vertex), point(other));
            found.sort_by(|&a, &b| apart(a).total_cmp(&apart(b)));
            found.truncate(NEIGHBOURS);
            let points: Vec<Point> = found.iter().map(|&other| point(other)).collect();
            let neighbours =
                std::array::from_fn(|at| found.get(at).map_or(0, |&other| ranks[other as usize]));
            stencils.push(Stencil::new(
                vertex,
                neighbours,
                prediction_weights(point(vertex), &points),
            ));
            ranks[vertex as usize] = stencils.len() as u32;
        }
        Self { stencils }
    }
}
