//! The tissue that a moving edge passes through, as sweeps in rest coordinates.
//!
//! A *row* is the edge at one moment, with its chords through the tissue. Sweeps join two rows,
//! about an element of the edge each. Where only one row is in the tissue, as when the edge comes
//! in or goes out, the other's corners are where the tissue would rest if it went on rigidly.

use nalgebra::Isometry3;
use palpa_mesh::{MaterialPoint, Sweep, Vec3};

use crate::collide::{Chord, Query};
use crate::patch::Topology;
use crate::surface::Posture;

/// Rows are so many elements apart in the tissue, and a quick edge is looked at so often.
const ROW_ELEMENTS: f64 = 0.35;
const LOOK_ELEMENTS: f64 = 0.5;
const MAX_LOOKS: f64 = 256.0;
/// A sweep reaches so many elements past the tissue's boundary,
const OVERHANG_ELEMENTS: f64 = 0.3;
/// and so many times as far as a rigid guess says, since the tissue before an edge is squeezed.
const OVERREACH: f64 = 1.5;
/// A sweep severs so many elements past its rim. It begins so far from the tip, or each cut would be too deep.
const TIP_ELEMENTS: f64 = 0.1;
/// In square elements. An edge that only slides along itself sweeps less.
const LEAST_AREA: f64 = 0.01;

/// The tissue as it is now, and as it was one step ago.
pub struct Tissue<'a> {
    pub query: Query<'a>,
    pub topology: &'a Topology,
    pub before: &'a Posture,
}

/// The edge runs from the origin of its pose along z.
#[derive(Clone, Debug)]
struct Row {
    pose: Isometry3<f64>,
    chords: Vec<Chord>,
}

#[derive(Debug, Default)]
pub struct Ribbon {
    /// The row that sweeps have reached, and the latest.
    swept: Option<Row>,
    latest: Option<Row>,
}

impl Row {
    fn point(&self, along_m: f64) -> Vec3 {
        self.pose.translation.vector + self.pose.rotation * Vec3::z() * along_m
    }

    /// How far the edge has gone through the tissue, if that has as many chords.
    fn advance_m(&self, since: &Self) -> Option<f64> {
        let ends = self.chords.iter().zip(&since.chords).flat_map(|(now, then)| {
            now.span_m.map(|along_m| now.rest_at(along_m).metric_distance(&then.rest_at(along_m)))
        });
        (self.chords.len() == since.chords.len()).then(|| ends.fold(0.0, f64::max))
    }
}

impl Ribbon {
    /// Moves the edge, and adds the corners of what it sweeps.
    pub fn follow(
        &mut self,
        tissue: &mut Tissue,
        pose: Isometry3<f64>,
        length_m: f64,
        sweeps: &mut Vec<[Vec3; 4]>,
    ) {
        let element_m = tissue.query.anatomy.element_size_m;
        let start = self.latest.as_ref().map_or(pose, |row| row.pose);
        let travel_m = (pose.translation.vector - start.translation.vector).norm()
            + start.rotation.angle_to(&pose.rotation) * length_m;
        let looks = (travel_m / (LOOK_ELEMENTS * element_m)).ceil().clamp(1.0, MAX_LOOKS);
        for look in 1..=looks as u32 {
            let pose = start.try_lerp_slerp(&pose, f64::from(look) / looks, 1e-9).unwrap_or(pose);
            let row = Row { pose, chords: tissue.query.chords(tissue.topology, &pose, length_m) };
            let advance_m = self.swept.as_ref().and_then(|swept| row.advance_m(swept));
            if advance_m.is_none() {
                // So that only one look lies between a chord and none.
                self.catch_up(tissue, length_m, sweeps);
            }
            let is_due =
                row.chords.is_empty() || advance_m.is_none_or(|at| at >= ROW_ELEMENTS * element_m);
            self.latest = Some(row);
            if is_due {
                self.catch_up(tissue, length_m, sweeps);
            }
        }
    }

    /// Sweeps up to where the edge last was, and begins anew wherever it next is.
    pub fn end(&mut self, tissue: &mut Tissue, length_m: f64, sweeps: &mut Vec<[Vec3; 4]>) {
        self.catch_up(tissue, length_m, sweeps);
        *self = Self::default();
    }

    pub fn chords(&self) -> &[Chord] {
        self.latest.as_ref().map_or(&[], |row| &row.chords)
    }

    fn catch_up(&mut self, tissue: &mut Tissue, length_m: f64, sweeps: &mut Vec<[Vec3; 4]>) {
        if let (Some(from), Some(to)) = (&self.swept, &self.latest) {
            let (anatomy, before) = (tissue.query.anatomy, tissue.before);
            let joint = Joint {
                length_m,
                element_m: anatomy.element_size_m,
                nodes: &anatomy.model.body().mesh.nodes,
            };
            joint.add([to, from], true, &mut |point| before.position(anatomy, point), sweeps);
            joint.add([from, to], false, &mut |point| tissue.query.position_at(point), sweeps);
        }
        self.swept.clone_from(&self.latest);
    }
}

struct Joint<'a> {
    length_m: f64,
    element_m: f64,
    nodes: &'a [Vec3],
}

impl Joint<'_> {
    /// Joins each chord of one row to the other row. `position` says where tissue is at the other's
    /// moment. Sweeps that have a chord in both rows are added only if `takes_shared`.
    fn add(
        &self,
        [own, other]: [&Row; 2],
        takes_shared: bool,
        position: &mut dyn FnMut(&MaterialPoint) -> Vec3,
        sweeps: &mut Vec<[Vec3; 4]>,
    ) {
        for chord in &own.chords {
            let [first, last] = self.reach(chord).map(|along_m| (along_m / self.element_m) as u32);
            for part in
                (first..=last).map(|at| [at, at + 1].map(|end| f64::from(end) * self.element_m))
            {
                let Some(span @ [low, high]) = common(part, self.reach(chord)) else { continue };
                let (middle, near) = (low.midpoint(high), chord.nearest(low.midpoint(high)));
                // A cut since the row may have moved the point's nodes at rest, which moves no tissue.
                let moved = position(&near.point) - near.point.interpolate(self.nodes);
                let shift = near.rest + moved - own.point(near.along_m);
                let way = |along_m: f64| {
                    near.rotation.tr_mul(&(other.point(along_m) - own.point(along_m) - shift))
                };
                let miss = |at: &Chord| {
                    at.rest_at(middle).metric_distance(&(chord.rest_at(middle) + way(middle)))
                };
                let beside =
                    other.chords.iter().filter(|at| common(part, self.reach(at)).is_some());
                let partner = beside
                    .filter(|at| miss(at) < 1.5 * self.element_m + way(middle).norm())
                    .min_by(|a, b| miss(a).total_cmp(&miss(b)));
                let corners = match partner {
                    Some(_) if !takes_shared => continue,
                    Some(partner) => {
                        let theirs = common(part, self.reach(partner)).unwrap_or(span);
                        let [low, high] = [low.min(theirs[0]), high.max(theirs[1])];
                        [
                            chord.rest_at(low),
                            chord.rest_at(high),
                            partner.rest_at(high),
                            partner.rest_at(low),
                        ]
                    }
                    None => {
                        let beyond =
                            |along_m: f64| chord.rest_at(along_m) + way(along_m) * OVERREACH;
                        [chord.rest_at(low), chord.rest_at(high), beyond(high), beyond(low)]
                    }
                };
                let area_m2 =
                    (corners[2] - corners[0]).cross(&(corners[3] - corners[1])).norm() / 2.0;
                if area_m2 > LEAST_AREA * self.element_m.powi(2) {
                    sweeps.push(corners);
                }
            }
        }
    }

    fn reach(&self, Chord { span_m: [low, high], .. }: &Chord) -> [f64; 2] {
        let overhang_m = OVERHANG_ELEMENTS * self.element_m;
        [
            (low - overhang_m).max(TIP_ELEMENTS * self.element_m),
            (high + overhang_m).min(self.length_m),
        ]
    }
}

fn common(a: [f64; 2], b: [f64; 2]) -> Option<[f64; 2]> {
    Some([a[0].max(b[0]), a[1].min(b[1])]).filter(|[low, high]| low < high)
}

pub fn sweep(corners: [Vec3; 4], is_burnt: bool) -> Sweep {
    Sweep { corners_m: corners.map(|corner| corner.cast().into()), is_burnt }
}
