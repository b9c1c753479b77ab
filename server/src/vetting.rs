//! What a model from a stranger must be, beyond what any must be to load.
//!
//! Loading checks that each index and number can be used. This checks that the parts agree with
//! each other, as those that coarsening makes do, and that no size is absurd.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use palpa_mesh::{Body, Bounds, Form, MaterialPoint, Surface, Tissue, TissueLaw, Vec3};
use palpa_model::{Cell, HoldKind, InvalidModel, Model, Mount, Reduction};

const NAME_BYTES: usize = 1024;
const TISSUES: usize = 256;
const HOLDS: usize = 2000;
const SCANS: usize = 2;
const SIZES_M: RangeInclusive<f64> = 1e-5..=1e3;
const DISTANCE_M: f64 = 1e5;
/// How far from the body any part of a model may be, in its diagonals.
const REACH: f64 = 100.0;
const MODULI_PA: RangeInclusive<f64> = 1e-3..=1e13;
const DENSITIES_KG_M3: RangeInclusive<f64> = 1e-3..=1e6;
/// Of gravity in m/s2, of stiffening, and of a weight that is a share or nearly one.
const FACTOR: f64 = 1e3;

type Verdict = Result<(), InvalidModel>;

pub fn vet(model: &Model) -> Verdict {
    let (body, bounds) = (model.body(), model.body().mesh.bounds());
    let size_m = bounds.size().norm();
    require(SIZES_M.contains(&size_m) && bounds.min.amax() < DISTANCE_M, "size and place")?;
    let room = Room { bounds: bounds.padded(REACH * size_m), size_m };
    vet_body(body, &room)?;
    vet_surface(body, &room)?;
    vet_reduction(model.reduction(), body, &room)?;
    vet_field(model, &room)
}

/// Where a model's parts may be.
struct Room {
    bounds: Bounds,
    size_m: f64,
}

impl Room {
    fn holds(&self, point: &Vec3) -> bool {
        self.bounds.min <= *point && *point <= self.bounds.max
    }

    /// Whether a radius, a thickness or a spacing suits a body of this size.
    fn fits(&self, length_m: f64) -> bool {
        (1e-6 * self.size_m..=REACH * self.size_m).contains(&length_m)
    }
}

fn require(holds: bool, part: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(InvalidModel(part)) }
}

fn are_distinct<T: Ord>(items: impl ExactSizeIterator<Item = T>) -> bool {
    items.len() == BTreeSet::from_iter(items).len()
}

fn is_name(name: &str) -> bool {
    (1..=NAME_BYTES).contains(&name.len()) && !name.contains(char::is_control)
}

fn is_mean(point: &MaterialPoint) -> bool {
    let weights = point.weights.map(f64::from);
    weights.iter().all(|weight| weight.abs() <= FACTOR)
        && (weights.iter().sum::<f64>() - 1.0).abs() < 0.01
}

fn vet_body(body: &Body, room: &Room) -> Verdict {
    let Body { mesh, tissues, .. } = body;
    require(is_name(&body.name) && tissues.iter().all(|tissue| is_name(&tissue.name)), "names")?;
    let is_real = |tissue: &Tissue| {
        MODULI_PA.contains(&tissue.young_pa)
            && DENSITIES_KG_M3.contains(&tissue.density_kg_m3)
            && !matches!(tissue.law, TissueLaw::NeoHookean { stiffening } if stiffening > FACTOR)
    };
    require(tissues.len() <= TISSUES && tissues.iter().all(is_real), "tissues")?;
    let mut materials = body.tet_materials.iter();
    let are_real = materials.all(|material| {
        MODULI_PA.contains(&material.lame().mu) && DENSITIES_KG_M3.contains(&material.density_kg_m3)
    });
    require(are_real, "materials")?;
    require(mesh.nodes.iter().all(|node| room.holds(node)), "nodes")?;
    require(mesh.check().is_ok(), "tets")?;
    let has_floor_in_reach = body.floor.is_none_or(|floor| floor.height_m.abs() < DISTANCE_M);
    require(body.gravity_m_s2.norm() <= FACTOR && has_floor_in_reach, "surroundings")?;
    require(body.scans.len() <= SCANS, "scans")?;
    require(body.enrichments.len() <= TISSUES, "enrichments")?;
    body.enrichments.iter().try_for_each(|finer| {
        let is_shaped = match &finer.form {
            Form::Rods { radius_m, segments } => {
                room.fits(*radius_m) && segments.iter().all(|ends| are_distinct(ends.iter()))
            }
            Form::Shell { thickness_m, triangles } => {
                room.fits(*thickness_m) && triangles.iter().all(|at| are_distinct(at.iter()))
            }
            Form::Tets { tets, .. } => {
                !tets.is_empty() && tets.iter().all(|at| are_distinct(at.iter()))
            }
        };
        let is_placed = finer.nodes.iter().all(|node| room.holds(node));
        require(is_shaped && is_placed && room.fits(finer.spacing_m), "enrichments")
    })
}

/// Contact and cutting take the outer triangles for the mesh's own boundary.
fn vet_surface(body: &Body, room: &Room) -> Verdict {
    let faces = |surface: &Surface| {
        let face = |triangle: &[u32; 3]| {
            let mut nodes = triangle.map(|vertex| surface.carriers[vertex as usize].nodes[0]);
            let least = (0..3).min_by_key(|&corner| nodes[corner]).unwrap_or(0);
            nodes.rotate_left(least);
            nodes
        };
        let mut faces =
            Vec::from_iter(surface.triangles[..surface.outer_triangles].iter().map(face));
        faces.sort_unstable();
        (surface.outer_vertices, faces)
    };
    let surface = &body.surface;
    let (outer, inner) = (
        &surface.carriers[..surface.outer_vertices],
        &surface.triangles[surface.outer_triangles..],
    );
    let is_sound = faces(surface) == faces(&Surface::boundary(&body.mesh, &body.tet_tissues))
        && outer.iter().all(|point| *point == MaterialPoint::at_node(point.nodes[0]))
        && inner.iter().all(|triangle| are_distinct(triangle.iter()))
        && surface.carriers.iter().all(is_mean)
        && surface.rest_positions.iter().all(|at| room.holds(&at.map(f64::from).into()));
    require(is_sound, "surfaces")
}

fn vet_reduction(reduction: &Reduction, body: &Body, room: &Room) -> Verdict {
    let Reduction { moments, cells, mesh, tree, .. } = reduction;
    require(moments.iter().all(|moment| room.holds(&moment.centre)), "moments")?;
    let is_whole = |cell: &Cell| {
        room.holds(&cell.centre)
            && are_distinct(cell.moments.iter())
            && are_distinct(cell.nodes.iter())
            && cell.interior.as_ref().is_none_or(|interior| {
                are_distinct(interior.tets.iter().map(|tet| tet.0))
                    && interior.tets.iter().all(|tet| tet.1 <= FACTOR)
            })
    };
    require(cells.iter().all(is_whole), "cells")?;
    let mut shares = vec![0.0; body.fixed.len()];
    for (&node, &share) in cells.iter().flat_map(|cell| cell.nodes.iter().zip(&cell.shares)) {
        require(f64::from(share).abs() <= FACTOR, "cells")?;
        shares[node as usize] += f64::from(share);
    }
    let is_placed =
        |&node: &u32| body.fixed[node as usize] || (shares[node as usize] - 1.0).abs() < 0.01;
    require(body.mesh.tets.as_flattened().iter().all(is_placed), "cells")?;
    let mut coarse_nodes = mesh.iter().flat_map(|coarse| &coarse.mesh.nodes);
    require(coarse_nodes.all(|node| room.holds(node)), "coarse tets")?;
    require(tree.as_ref().is_none_or(|tree| (1..=1_000_000).contains(&tree.max_front)), "levels")
}

fn vet_field(model: &Model, room: &Room) -> Verdict {
    let (field, surface) = (&model.settings.field, &model.body().surface);
    let outer = surface.carriers[..surface.outer_vertices].iter();
    let outer: BTreeSet<u32> = outer.map(|point| point.nodes[0]).collect();
    let are_tethered = field.tethers().all(|(kind, tether)| {
        let mut ends = tether.far_node.iter().chain([&tether.node]);
        (kind == HoldKind::Anchor || ends.all(|node| outer.contains(node)))
            && room.holds(&tether.point_m)
            && tether.stiffness_n_m <= *MODULI_PA.end()
            && tether.area_m2.sqrt() <= REACH * room.size_m
    });
    require(field.holds.len() <= HOLDS && are_tethered, "holds")?;
    let are_laid = field.strands.iter().flat_map(|strand| &strand.nodes).all(|node| {
        let is_mounted = !matches!(node.mount, Mount::Embedded(point) if !is_mean(&point));
        is_mounted && room.holds(&node.rest_m) && room.fits(node.radius_m)
    });
    require(are_laid && field.strands.iter().all(|strand| !strand.nodes.is_empty()), "strands")?;
    let is_placed = |at: &[Vec3; 2]| at.iter().all(|point| point.amax() < DISTANCE_M);
    let are_placed = field.trocars.iter().all(|port| is_placed(&[port.position_m, port.aim_m]));
    require(are_placed && are_distinct(field.trocars.iter().map(|port| port.role.name())), "ports")
}
