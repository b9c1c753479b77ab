//! What lies between a clip applier's jaws.

use nalgebra::Isometry3;
use palpa_mesh::Vec3;

use super::clips::Seat;
use super::leaks::{Leaks, Outlet};
use super::rates::{CLIP_REACH_M, JAW_LENGTH_M, JAW_REACH_M};
use super::scene::Scene;
use crate::solid::Rod;
use crate::spot::Spot;

/// A dropped clip is looked for so far below.
const DROP_M: f64 = 1.0;
/// Tissue that rests this much further from the jaws' nearest is not in them, however it is squeezed.
const SEARCH_M: f64 = 0.03;

pub fn jaws(tool: &Isometry3<f64>) -> Rod {
    let tip = tool.translation.vector;
    Rod { ends: [tip, tip - tool.rotation * Vec3::z() * JAW_LENGTH_M], radius_m: JAW_REACH_M }
}

/// Of some things, the one that is best between the jaws, with the share of its length at which it is.
/// What lies deep in them comes before what their ends just reach.
pub fn best_in<T>(jaws: &Rod, all: impl Iterator<Item = (T, Rod)>) -> Option<(T, f64)> {
    let within = all.map(|(thing, rod)| (thing, rod.approach(jaws))).filter(|at| at.1.gap_m < 0.0);
    let ranked = within.map(|(thing, at)| {
        (thing, at.shares[0], at.apart.norm() + at.shares[1] * JAW_LENGTH_M / 4.0)
    });
    ranked.min_by(|a, b| a.2.total_cmp(&b.2)).map(|(thing, share, _)| (thing, share))
}

/// What can be seen comes first: an open end or a bare strand. Then comes a vessel under the surface.
pub fn seat(scene: &mut Scene, leaks: &Leaks, jaws: &Rod) -> Option<Seat> {
    let mut seen = Vec::new();
    for end in leaks.ends() {
        let rod = Rod { ends: [end.outlet.position(scene); 2], radius_m: end.radius_m };
        let seat = match end.outlet {
            Outlet::Stump { segment, node } => {
                let share = f64::from(scene.tubes().segments[segment][1] == node);
                Some(Seat::Strand { segment, share, stump: Some(node) })
            }
            Outlet::Face(face) => {
                let middle = face.nodes.map(|node| (node, 1.0 / 3.0));
                Spot::under(&scene.dynamics.ground, middle.into_iter()).map(Seat::Closing)
            }
        };
        seen.extend(seat.map(|seat| (seat, rod)));
    }
    let on = |(segment, rod)| (Seat::Strand { segment, share: 0.0, stump: None }, rod);
    let is_bare = |&(segment, _): &(usize, Rod)| {
        scene.tubes().segments[segment]
            .iter()
            .any(|&node| scene.dynamics.rigging.host(node).is_none())
    };
    seen.extend(scene.rods().filter(is_bare).map(on));
    match best_in(jaws, seen.into_iter()).or_else(|| best_in(jaws, scene.rods().map(on))) {
        Some((Seat::Strand { segment, stump: None, .. }, share)) => {
            Some(Seat::Strand { segment, share, stump: None })
        }
        Some((seat, _)) => Some(seat),
        None => lumen(scene, jaws).map(Seat::Closing),
    }
}

/// The middle of the vessel of tets that the jaws reach into.
fn lumen(scene: &mut Scene, jaws: &Rod) -> Option<Spot> {
    let (ground, lumens) = (&scene.dynamics.ground, &scene.dynamics.vessels.lumens);
    let (body, element_m) = (ground.anatomy.model.body(), ground.anatomy.element_size_m);
    let near = scene.nearest_tissue(&jaws.at(0.5), JAW_REACH_M, JAW_LENGTH_M)?;
    let centre = |tet: usize| body.mesh.centroid(tet);
    let tets = lumens.tets.iter().map(|&tet| tet as usize);
    let tets: Vec<usize> =
        tets.filter(|&tet| centre(tet).metric_distance(&near.rest_m) < SEARCH_M).collect();
    let ball = |&tet: &usize| {
        let moved: Vec3 =
            body.mesh.tets[tet].iter().map(|&at| scene.query.node_displacement(at)).sum();
        (tet, Rod { ends: [centre(tet) + moved / 4.0; 2], radius_m: element_m / 4.0 })
    };
    let (met, _) = best_in(jaws, tets.iter().map(ball))?;
    let piece = |tet: usize| ground.anatomy.pieces[body.mesh.tets[tet][0] as usize].root;
    let round = tets.into_iter().filter(|&tet| {
        (body.tet_tissues[tet], piece(tet)) == (body.tet_tissues[met], piece(met))
            && centre(tet).metric_distance(&centre(met)) < CLIP_REACH_M
    });
    let middle = round.clone().map(centre).sum::<Vec3>() / round.clone().count() as f64;
    let apart = |tet: usize| centre(tet).metric_distance(&middle);
    let tet = round.min_by(|&a, &b| apart(a).total_cmp(&apart(b)))?;
    Spot::under(ground, body.mesh.tets[tet].map(|node| (node, 0.25)).into_iter())
}

/// For a clip that has found nothing to close.
pub fn dropped(scene: &mut Scene, from: &Vec3) -> Seat {
    let below = from - scene.dynamics.anatomy().fall.floor.normal * DROP_M;
    let chords = scene.chords(from, &below);
    let spot = chords.first().and_then(|chord| scene.spot_on(chord, chord.span_m[0]));
    spot.map_or(Seat::Lost(*from), Seat::Lying)
}
