//! What is measured on a piece that has been cut free. All of it is at rest.

use std::collections::BTreeMap;

use palpa_mesh::{Mark, Vec3};
use palpa_sim::Dynamics;

use crate::training::anatomy::{Lump, double, mean};
use crate::training::findings::Specimen;

/// A face is searched for its nearest point until no corner is further than this from a middle.
const RESOLUTION_M: f64 = 0.0002;

/// The boundary of some pieces.
pub struct Shell {
    points: Vec<Vec3>,
    /// Each with whether it is a cut face.
    faces: Vec<([u32; 3], bool)>,
}

impl Shell {
    pub fn of(cut: &Dynamics, has_node: impl Fn(u32) -> bool) -> Self {
        let surface = &cut.model().body().surface;
        let (mut numbers, mut points) = (BTreeMap::new(), Vec::new());
        let mut number = |vertex: u32| {
            *numbers.entry(vertex).or_insert_with(|| {
                points.push(double(surface.rest_positions[vertex as usize]));
                points.len() as u32 - 1
            })
        };
        let marked = surface.triangles.iter().zip(cut.triangle_marks());
        let own = marked.filter(|(face, _)| has_node(surface.carriers[face[0] as usize].nodes[0]));
        let faces = own.map(|(face, &mark)| (face.map(&mut number), mark != Mark::Skin)).collect();
        Self { points, faces }
    }

    pub fn cut_faces(&self) -> impl Iterator<Item = [Vec3; 3]> {
        let cut = self.faces.iter().filter(|(_, is_cut)| *is_cut);
        cut.map(|(face, _)| face.map(|vertex| self.points[vertex as usize]))
    }

    /// With its least margin in metres. None if it has no cut face.
    pub fn into_specimen(self, tumour: &Lump) -> Option<(f64, Specimen)> {
        let (least_m, at) = least_distance(self.cut_faces().collect(), tumour)?;
        let margin_mm =
            |&point: &Vec3| (1e5 * tumour.distance(point, f64::MAX)).round() as f32 / 100.0;
        let specimen = Specimen {
            positions_m: self.points.iter().flatten().map(|&metres| metres as f32).collect(),
            triangles: self.faces.iter().flat_map(|(face, _)| *face).collect(),
            margins_mm: self.points.iter().map(margin_mm).collect(),
            is_cut: self.faces.iter().map(|&(_, is_cut)| is_cut.into()).collect(),
            least_at_m: at.cast().into(),
        };
        Some((least_m, specimen))
    }
}

/// No point of a face is nearer than its middle is, less its radius. So only faces that could still
/// hold the nearest point are quartered, round after round.
fn least_distance(mut faces: Vec<[Vec3; 3]>, lump: &Lump) -> Option<(f64, Vec3)> {
    let mut least = (f64::MAX, faces.first()?[0]);
    while !faces.is_empty() && least.0 > 1e-6 {
        let measured = faces.drain(..).map(|face| {
            let middle = mean(face);
            let radius_m = face.iter().map(|at| at.metric_distance(&middle)).fold(0.0, f64::max);
            let distance_m = lump.distance(middle, least.0 + radius_m);
            least = if distance_m < least.0 { (distance_m, middle) } else { least };
            (face, distance_m, radius_m)
        });
        for ([a, b, c], distance_m, radius_m) in measured.collect::<Vec<_>>() {
            if radius_m > RESOLUTION_M && distance_m - radius_m < least.0 - RESOLUTION_M / 2.0 {
                let [ab, bc, ca] = [a + b, b + c, c + a].map(|sum| sum / 2.0);
                faces.extend([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]);
            }
        }
    }
    Some(least)
}
