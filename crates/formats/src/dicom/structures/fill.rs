//! The pixels within the contours of one plane, by the even-odd rule. That leaves a hole for an inner
//! contour, and for a keyhole.

use std::collections::HashSet;
use std::ops::Range;

use super::pixels::Pixels;
use super::{Contour, edges};

type Point = [f64; 2];

pub struct Outline<'a> {
    pixels: &'a Pixels,
    /// In pixels.
    contours: Vec<Vec<Point>>,
    /// The columns and the rows that they reach.
    window: [Range<usize>; 2],
}

impl<'a> Outline<'a> {
    pub fn new(contours: &[&Contour], pixels: &'a Pixels) -> Self {
        let place =
            |&point| pixels.place(point).map(|at| if pixels.is_traced { at.round() } else { at });
        let mut contours: Vec<Vec<Point>> =
            contours.iter().map(|contour| contour.iter().map(place).collect()).collect();
        // A contour that is written twice would cancel itself.
        let mut seen = HashSet::new();
        contours
            .retain(|own| seen.insert(Vec::from_iter(own.iter().map(|at| at.map(f64::to_bits)))));
        let window = [0, 1].map(|axis| {
            let all = contours.iter().flatten().map(|point| point[axis]);
            let (low, high) = (all.clone().fold(f64::MAX, f64::min), all.fold(0.0, f64::max));
            let end = (high as usize + 1).min(pixels.size[axis]);
            (low as usize).min(end)..end
        });
        Self { pixels, contours, window }
    }

    fn edges(&self) -> impl Iterator<Item = (Point, Point)> {
        self.contours.iter().flat_map(|contour| edges(contour))
    }

    /// About how many pixels it takes to fill it into so many planes.
    pub fn work(&self, planes: usize) -> usize {
        let [columns, rows] = &self.window;
        self.edges().map(steps).sum::<usize>() + columns.len() * rows.len() * planes.max(1)
    }

    /// Their indices in a plane.
    pub fn inside(&self) -> Vec<usize> {
        let [columns, rows] = &self.window;
        let width = columns.len() + 1;
        let index = |x: usize, y: usize| {
            (y - rows.start) * width + x.clamp(columns.start, columns.end) - columns.start
        };
        // At first, whether an edge is crossed on the way to each pixel.
        let mut is_inside = vec![false; width * rows.len()];
        for ([x, y], [next_x, next_y]) in self.edges() {
            let [low, high] = [y.min(next_y), y.max(next_y)].map(|at| at.ceil() as usize);
            for row in low..high.min(rows.end) {
                let crossing = x + (next_x - x) * (row as f64 - y) / (next_y - y);
                is_inside[index(crossing.ceil() as usize, row)] ^= true;
            }
        }
        for row in is_inside.chunks_mut(width) {
            (1..width).for_each(|at| row[at] ^= row[at - 1]);
        }
        for edge @ (from, to) in self.edges().filter(|_| self.pixels.is_traced) {
            for step in 0..steps(edge) {
                let share = step as f64 / steps(edge) as f64;
                let [x, y] = [0, 1].map(|at| (from[at] + (to[at] - from[at]) * share).round());
                is_inside[index(x as usize, y as usize)] = true;
            }
        }
        let all = rows.clone().flat_map(|y| columns.clone().map(move |x| (x, y)));
        let inside = all.filter(|&(x, y)| is_inside[index(x, y)]);
        inside.map(|(x, y)| y * self.pixels.size[0] + x).collect()
    }
}

fn steps((from, to): (Point, Point)) -> usize {
    (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).max(1.0) as usize
}
