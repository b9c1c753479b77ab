//! The `[[anchor]]` tables: which nodes each holds, rigidly or on springs.

use std::collections::HashSet;

use palpa_formats::Contents;
use palpa_mesh::{Body, Bounds, Vec3};
use palpa_model::Hold;
use toml::Spanned;

use crate::bodies::Bodies;
use crate::file::Scene;
use crate::keys::AnchorKeys;
use crate::nearby::Nearby;
use crate::rigger::Rigger;
use crate::tissue::Quantity;
use crate::{SceneError, own_files, units};

const MAX_ANCHORS: usize = 1000;
/// Those by a label or a surface each read a file.
const MAX_FILE_ANCHORS: usize = 50;
const MAX_SURFACE_POINTS: f64 = 5e7;
const DEFAULT_SIDE_SHARE: f64 = 0.1;
/// Fewer could lie in a line, about which the piece would swing.
const LEAST_SIDE_NODES: usize = 4;
/// As a share of the body's size: enough that a face stored in single precision still lies on the
/// plane that the user typed.
pub const ROUNDING: f64 = 1e-6;
/// A label or a surface is known to this share of `within_m`.
const GRAIN: f64 = 0.25;

pub const STIFFNESS: Quantity = Quantity {
    key: "stiffness_n_m",
    range: 0.01..=1e6,
    hint: "give it in newtons for each metre, for the whole of it; 1 N for 10 mm is 100",
};
pub const WITHIN: Quantity = Quantity {
    key: "within_m",
    range: 1e-5..=0.1,
    hint: "give it in metres; 5 mm is written 0.005",
};

/// Fixes the nodes of the rigid ones, and returns the springy ones.
pub fn add(scene: &Scene, bodies: &Bodies, body: &mut Body) -> Result<Vec<Hold>, SceneError> {
    if let Some(extra) = scene.keys.anchor.get(MAX_ANCHORS) {
        return Err(scene.error(extra, format!("a scene has {MAX_ANCHORS} anchors at most")));
    }
    let reads_file = |table: &&Spanned<AnchorKeys>| {
        table.get_ref().labels.is_some() || table.get_ref().surface.is_some()
    };
    if let Some(extra) = scene.keys.anchor.iter().filter(reads_file).nth(MAX_FILE_ANCHORS) {
        let problem =
            format!("a scene has at most {MAX_FILE_ANCHORS} anchors by `labels` or a `surface`");
        return Err(scene.error(extra, problem));
    }
    let (rigger, pieces, bounds) =
        (Rigger::new(body, &bodies.of_tissues), pieces(body), body.mesh.bounds());
    let (mut holds, mut fixed) = (Vec::new(), body.fixed.clone());
    for table in &scene.keys.anchor {
        let keys = table.get_ref();
        let own = keys.body.as_ref().map(|name| bodies.named(scene, name)).transpose()?;
        let mut nodes = choose(scene, table, (body, &pieces, bounds), rigger.element_m)?;
        nodes.retain(|&node| {
            rigger.node_bodies[node as usize].is_some_and(|at| own.is_none_or(|own| own == at))
        });
        if nodes.is_empty() {
            let [min, max] = [bounds.min, bounds.max].map(|corner| <[f32; 3]>::from(corner.cast()));
            let problem = format!(
                "this anchor holds no node: move it onto the body, which spans {min:?} to {max:?} m"
            );
            return Err(keys
                .box_m
                .as_ref()
                .map_or_else(|| scene.error(table, &problem), |at| scene.error(at, &problem)));
        }
        match STIFFNESS.read(scene, &keys.stiffness_n_m)? {
            Some(stiffness_n_m) => holds.push(rigger.springy_anchor(&nodes, stiffness_n_m)),
            None => nodes.iter().for_each(|&node| fixed[node as usize] = true),
        }
    }
    body.fixed = fixed;
    if body.mesh.tets.iter().flatten().all(|&node| body.fixed[node as usize]) {
        let problem =
            "every node is held, so nothing can move: shrink the anchors or free a tissue";
        return Err(match scene.keys.anchor.last() {
            Some(anchor) => scene.error(anchor, problem),
            None => scene.error(&scene.keys.tissue, problem),
        });
    }
    Ok(holds)
}

fn choose(
    scene: &Scene,
    table: &Spanned<AnchorKeys>,
    (body, pieces, bounds): (&Body, &[Vec<usize>], Bounds),
    element_m: f64,
) -> Result<Vec<u32>, SceneError> {
    let keys = table.get_ref();
    let nodes_where = |holds: &dyn Fn(&Vec3) -> bool| {
        (0..).zip(&body.mesh.nodes).filter(|at| holds(at.1)).map(|at| at.0).collect()
    };
    if keys.side.is_none() {
        scene.forbid(
            &keys.share,
            "an anchor has either a `box_m` or a `side`, and only a `side` has a `share`",
        )?;
    }
    if keys.surface.is_none() {
        scene.forbid(&keys.units, "only an anchor's `surface` has `units`: remove them")?;
    }
    if keys.surface.is_none() && keys.labels.is_none() && keys.points_m.is_none() {
        let rule = "`within_m` is from `labels`, a `surface` or `points_m`: remove it";
        scene.forbid(&keys.within_m, rule)?;
    }
    let within_m = WITHIN.read(scene, &keys.within_m)?.unwrap_or(element_m);
    let mut marks = Marks { near: Nearby::new(within_m), seen: HashSet::new(), within_m, bounds };
    match (&keys.box_m, &keys.side, &keys.labels, &keys.surface, &keys.points_m) {
        (Some(box_m), None, None, None, None) => {
            let [first, second] = &box_m.get_ref()[..] else {
                return Err(scene.error(box_m, "`box_m` needs two corners: [[x, y, z], [x, y, z]]"));
            };
            let corners = [scene.numbers::<3>("box_m", first)?, scene.numbers("box_m", second)?];
            let held =
                Bounds::around(corners.map(Vec3::from)).padded(ROUNDING * bounds.size().max());
            return Ok(nodes_where(&|node| *node >= held.min && *node <= held.max));
        }
        (None, Some(side), None, None, None) => {
            let (outward, share) = read_side(scene, side, &keys.share)?;
            return Ok(pieces
                .iter()
                .flat_map(|nodes| on_side(body, nodes, outward, share))
                .collect());
        }
        (None, None, Some(labels), None, None) => marks.add_labels(scene, labels)?,
        (None, None, None, Some(name), None) => marks.add_surface(scene, name, &keys.units)?,
        (None, None, None, None, Some(points)) => {
            for point in points.get_ref() {
                marks.add(scene.numbers::<3>("points_m", point)?.into());
            }
        }
        _ => {
            return Err(scene.error(
                table,
                "an anchor has either a `box_m` or a `side`, `labels`, a `surface` or `points_m`",
            ));
        }
    }
    Ok(nodes_where(&|node| marks.near.nearest(node).is_some()))
}

/// Points of a label or a surface that are near the body, and no denser than they need be.
struct Marks {
    near: Nearby,
    seen: HashSet<[i64; 3]>,
    within_m: f64,
    bounds: Bounds,
}

impl Marks {
    fn add(&mut self, point: Vec3) {
        let place = point.map(|metres| (metres / (GRAIN * self.within_m)).floor() as i64);
        if self.bounds.distance(point) <= self.within_m && self.seen.insert(place.into()) {
            self.near.add(0, point);
        }
    }

    fn add_labels(&mut self, scene: &Scene, labels: &Spanned<Vec<i64>>) -> Result<(), SceneError> {
        let (source, wanted) =
            (scene.keys.source.get_ref(), labels.get_ref().iter().collect::<HashSet<_>>());
        match source.path.as_ref().map(|name| scene.open(name, name.get_ref())).transpose()? {
            Some((_, Contents::Image(image))) => {
                let is_plain = image.layers == 1 && image.labels().all(|label| label.is_some());
                let recovered = if is_plain { None } else { image.recovered_labels() };
                let image = recovered.map_or(image, |(labels, _)| labels);
                let voxels = image
                    .labels()
                    .enumerate()
                    .filter(|at| at.1.is_some_and(|label| wanted.contains(&label)));
                voxels.for_each(|(index, _)| {
                    self.add(image.grid.centre(image.grid.voxel(index / image.layers)))
                });
            }
            Some((_, Contents::Mesh(file))) => {
                let metres = units::read(scene, file.mesh.bounds().size().max())?;
                let field = source.region_field.as_ref().map(|name| name.get_ref().as_str());
                let array = file.labels(field).map_err(|error| scene.error(labels, error))?;
                let tets = array
                    .iter()
                    .flat_map(|array| array.values.iter().enumerate())
                    .filter(|at| wanted.contains(at.1));
                tets.flat_map(|(tet, _)| file.mesh.corners(tet))
                    .for_each(|corner| self.add(corner * metres));
            }
            _ => {
                return Err(scene.error(
                    labels,
                    "`labels` needs a label image or a mesh as the source's `path`",
                ));
            }
        }
        Ok(())
    }

    fn add_surface(
        &mut self,
        scene: &Scene,
        name: &Spanned<String>,
        units: &Option<Spanned<String>>,
    ) -> Result<(), SceneError> {
        let (points, triangles) = own_files::read_surface(scene, name, units)?;
        let corners = triangles.iter().map(|triangle| triangle.map(|at| points[at as usize]));
        let stride_m = 2.0 * GRAIN * self.within_m;
        let steps = |corners: &[Vec3; 3]| {
            (Bounds::around(*corners).size().norm() / stride_m).ceil().max(1.0)
        };
        if corners.clone().map(|corners| (steps(&corners) + 1.0).powi(2) / 2.0).sum::<f64>()
            > MAX_SURFACE_POINTS
        {
            return Err(scene.error(
                name,
                "this surface is too large for so small a `within_m`: raise that, or trim it",
            ));
        }
        for corners @ [a, b, c] in corners {
            let steps = steps(&corners);
            for (i, j) in
                (0..=steps as u32).flat_map(|i| (0..=steps as u32 - i).map(move |j| (i, j)))
            {
                self.add(a + ((b - a) * f64::from(i) + (c - a) * f64::from(j)) / steps);
            }
        }
        Ok(())
    }
}

/// The nodes of each connected piece.
pub fn pieces(body: &Body) -> Vec<Vec<usize>> {
    let roots = body.mesh.pieces();
    let mut nodes: Vec<usize> = (0..roots.len()).collect();
    nodes.sort_by_key(|&node| roots[node]);
    let pieces = nodes.chunk_by(|&a, &b| roots[a] == roots[b]);
    pieces.filter(|nodes| nodes.len() > 1).map(<[usize]>::to_vec).collect()
}

fn read_side(
    scene: &Scene,
    side: &Spanned<String>,
    share: &Option<Spanned<f64>>,
) -> Result<(Vec3, f64), SceneError> {
    let outward = match side.get_ref().to_ascii_lowercase().as_bytes() {
        [b'+', axis @ b'x'..=b'z'] => Vec3::ith(usize::from(axis - b'x'), 1.0),
        [b'-', axis @ b'x'..=b'z'] => Vec3::ith(usize::from(axis - b'x'), -1.0),
        _ => return Err(scene.error(side, "`side` is one of +x, -x, +y, -y, +z and -z")),
    };
    let share = share.as_ref().map_or(Ok(DEFAULT_SIDE_SHARE), |share| {
        scene.number("share", share, 0.0..=0.9, "a tenth of the body is written 0.1")
    })?;
    Ok((outward, share))
}

fn on_side(body: &Body, nodes: &[usize], outward: Vec3, share: f64) -> Vec<u32> {
    let depth = |node: usize| -body.mesh.nodes[node].dot(&outward);
    let mut depths: Vec<f64> = nodes.iter().map(|&node| depth(node)).collect();
    depths.sort_by(f64::total_cmp);
    let (first, last) = (depths[0], depths[depths.len() - 1]);
    let least = depths[LEAST_SIDE_NODES.min(depths.len() - 1) - 1];
    let reach = least.max(first + share * (last - first)) + ROUNDING * (last - first);
    nodes.iter().filter(|&&node| depth(node) <= reach).map(|&node| node as u32).collect()
}
