//! Where edges have lately crossed the boundary. A viewer can draw that at once, before the cut model comes.

use palpa_mesh::Vec3;

/// Older ones are part of the wound by then.
const MAX_SEGMENTS: usize = 24;
// In elements.
/// A crossing that is further from the last is another line's, and one that is nearer is not noted yet.
const LONGEST_STRIDE: f64 = 4.0;
const SHORTEST_STRIDE: f64 = 0.1;
/// A segment is drawn on while that moves its end by less than this from its line, up to this length.
const STRAIGHTNESS: f64 = 0.04;
const LONGEST_SEGMENT: f64 = 3.0;

/// All is at rest.
#[derive(Debug, Default)]
pub struct Incision {
    pub segments: Vec<[Vec3; 2]>,
    /// Where each line has got to.
    heads: Vec<Vec3>,
}

impl Incision {
    /// Takes where the edges cross the boundary now.
    pub fn follow(&mut self, crossings: impl Iterator<Item = Vec3>, element_m: f64) {
        let last = std::mem::take(&mut self.heads);
        for point in crossings {
            let apart = |head: &Vec3| head.metric_distance(&point) / element_m;
            let head = last.iter().min_by(|a, b| apart(a).total_cmp(&apart(b)));
            match head.filter(|head| apart(head) < LONGEST_STRIDE) {
                Some(head) if apart(head) < SHORTEST_STRIDE => self.heads.push(*head),
                head => {
                    head.into_iter().for_each(|head| self.draw(head, point, element_m));
                    self.heads.push(point);
                }
            }
        }
    }

    fn draw(&mut self, from: &Vec3, to: Vec3, element_m: f64) {
        let goes_on = |[start, end]: &&mut [Vec3; 2]| {
            let (span, reached) = (to - *start, *end - *start);
            end == from
                && (reached.norm()..LONGEST_SEGMENT * element_m).contains(&span.norm())
                && reached.cross(&span.normalize()).norm() < STRAIGHTNESS * element_m
        };
        match self.segments.iter_mut().rfind(goes_on) {
            Some([_, end]) => *end = to,
            None => self.segments.push([*from, to]),
        }
        self.segments.drain(..self.segments.len().saturating_sub(MAX_SEGMENTS));
    }
}
