use std::fmt::{self, Display, Formatter};

use palpa_formats::SurfaceFile;
use palpa_mesh::{Bounds, orient_triangles};
use serde::Serialize;

use super::{short, triple};

/// In the file's own units.
#[derive(Serialize)]
#[serde(tag = "kind", rename = "surface")]
pub struct SurfaceReport {
    points: usize,
    triangles: usize,
    /// Only near the truth if there are open edges.
    volume: f64,
    bounds: [[f64; 3]; 2],
    /// Those on the rims of holes.
    open_edges: usize,
    /// The names that a scene can give after `#`.
    objects: Vec<String>,
}

impl SurfaceReport {
    pub fn of(file: &SurfaceFile, objects: Vec<String>) -> Self {
        let bounds = Bounds::around(file.points.iter().copied());
        let centre = (bounds.min + bounds.max) / 2.0;
        let triangles = orient_triangles(&file.points, &file.triangles);
        let cone_volume = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|corner| file.points[corner as usize] - centre);
            a.cross(&b).dot(&c) / 6.0
        };
        let sides = triangles.iter().flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)]);
        let mut edges: Vec<_> = sides.map(|(from, to)| (from.min(to), from.max(to))).collect();
        edges.sort_unstable();
        Self {
            points: file.points.len(),
            triangles: file.triangles.len(),
            volume: triangles.iter().map(cone_volume).sum::<f64>().abs(),
            bounds: [bounds.min.into(), bounds.max.into()],
            open_edges: edges.chunk_by(|a, b| a == b).filter(|sides| sides.len() == 1).count(),
            objects,
        }
    }
}

impl Display for SurfaceReport {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let Self { points, triangles, volume, bounds: [min, max], open_edges, .. } = *self;
        writeln!(
            f,
            "A surface of {points} points and {triangles} triangles, in the file's own units"
        )?;
        writeln!(f, "volume      {}{}", if open_edges > 0 { "about " } else { "" }, short(volume))?;
        writeln!(f, "bounds      {} to {}", triple(min), triple(max))?;
        writeln!(f, "open edges  {open_edges}")?;
        self.objects.iter().try_for_each(|name| writeln!(f, "object      {name}"))
    }
}
