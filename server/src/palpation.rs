//! Whether a tumour can be felt: the live probe over it, against the same press with the tumour gone.
//!
//! It takes the whole model, since a thin lobe bends away, and what lies behind it pushes back.

use std::sync::Arc;

use nalgebra::{Isometry3, UnitQuaternion};
use palpa_accuracy::PROBE_RADIUS_M;
use palpa_coarsen::{Options, coarsen};
use palpa_mesh::{Body, Vec3};
use palpa_model::Settings;
use palpa_sim::{Dynamics, Inputs, Shape, Simulation, TissueSet, ToolInput};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A firm tumour can slip from under a deep press, so shallow ones are tried too.
const DEPTHS_M: [f64; 3] = [0.003, 0.006, 0.009];
const RATE_HZ: f64 = 60.0;
/// To each depth, and then for the tissue to settle.
const PRESS_TICKS: u32 = 10;
const HOLD_TICKS: u32 = 40;
/// Of the nearest places, so many are tried for room.
const MOST_SITES: usize = 1000;

/// The viewer's probe where the open surface is nearest to a tumour, at the depth that shows it best.
#[derive(Serialize, Deserialize, ToSchema)]
pub struct Palpation {
    pub name: String,
    pub cover_m: f64,
    pub depth_m: f64,
    pub over_n: f64,
    /// With the tumours made of the tissue round them.
    pub without_n: f64,
}

struct Site {
    tissue: u16,
    point_m: Vec3,
    outward: Vec3,
    cover_m: f64,
}

/// Of those tissues that have tets, and a surface where the probe has room.
pub fn palpate(body: Body, settings: &Settings, tumours: &[u16]) -> anyhow::Result<Vec<Palpation>> {
    let sites = Vec::from_iter(tumours.iter().filter_map(|&tissue| Site::over(&body, tissue)));
    if sites.is_empty() {
        return Ok(Vec::new());
    }
    let mut healthy = body.clone();
    sites.iter().for_each(|site| heal(&mut healthy, site.tissue, tumours));
    let names = Vec::from_iter(
        sites.iter().map(|site| body.tissues[usize::from(site.tissue)].name.clone()),
    );
    let (over, without) =
        (press_all(body, settings, &sites)?, press_all(healthy, settings, &sites)?);
    let best = |(at, name): (usize, String)| {
        let tries = (0..DEPTHS_M.len()).filter(|&depth| without[at][depth] > 0.0);
        let ratio = |&depth: &usize| over[at][depth] / without[at][depth];
        let depth = tries.max_by(|a, b| ratio(a).total_cmp(&ratio(b)))?;
        let (over_n, without_n) = (over[at][depth], without[at][depth]);
        Some(Palpation {
            name,
            cover_m: sites[at].cover_m,
            depth_m: DEPTHS_M[depth],
            over_n,
            without_n,
        })
    };
    Ok(names.into_iter().enumerate().filter_map(best).collect())
}

fn tets_of(body: &Body, tissue: u16) -> impl Iterator<Item = usize> {
    (0..body.mesh.tets.len()).filter(move |&tet| body.tet_tissues[tet] == tissue)
}

impl Site {
    fn over(body: &Body, tissue: u16) -> Option<Self> {
        let (mesh, surface, pieces) = (&body.mesh, &body.surface, body.mesh.pieces());
        let piece_of = |tet: usize| pieces[mesh.tets[tet][0] as usize];
        let piece = piece_of(tets_of(body, tissue).next()?);
        let own = tets_of(body, tissue).filter(|&tet| piece_of(tet) == piece);
        let own = Vec::from_iter(own.map(|tet| mesh.centroid(tet)));
        let middle = own.iter().sum::<Vec3>() / own.len() as f64;
        let node = |vertex: u32| surface.carriers[vertex as usize].nodes[0] as usize;
        let faces = Vec::from_iter(
            surface.triangles[..surface.outer_triangles].iter().map(|face| face.map(node)),
        );
        let (mut free, others): (Vec<_>, Vec<_>) =
            (0..surface.outer_vertices as u32).map(node).partition(|&node| pieces[node] == piece);
        free.retain(|&node| !body.fixed[node]);
        let distance = |&node: &usize| mesh.nodes[node].metric_distance(&middle);
        free.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        free.into_iter().take(MOST_SITES).find_map(|node| {
            let point_m = mesh.nodes[node];
            let corners = faces
                .iter()
                .filter(|face| pieces[face[0]] == piece)
                .map(|face| face.map(|node| mesh.nodes[node]));
            let around = corners
                .filter(|face| face.iter().any(|at| at.metric_distance(&point_m) < PROBE_RADIUS_M));
            let outward =
                around.map(|[a, b, c]| (b - a).cross(&(c - a))).sum::<Vec3>().try_normalize(0.0)?;
            let probe = point_m + outward * PROBE_RADIUS_M;
            let has_room = others
                .iter()
                .all(|&node| mesh.nodes[node].metric_distance(&probe) > 1.5 * PROBE_RADIUS_M);
            let nearest_m =
                own.iter().map(|at| at.metric_distance(&point_m)).fold(f64::MAX, f64::min);
            has_room.then(|| Self {
                tissue,
                point_m,
                outward,
                cover_m: (nearest_m - mesh.element_size() / 2.0).max(0.0),
            })
        })
    }

    fn probe(&self, depth_m: f64) -> Inputs {
        let turn =
            UnitQuaternion::face_towards(&self.outward, &Vec3::ith(self.outward.iamin(), 1.0));
        let centre = self.point_m + self.outward * (PROBE_RADIUS_M - depth_m);
        let probe = ToolInput {
            id: 0,
            shape: Shape::Sphere { radius_m: PROBE_RADIUS_M },
            world_from_hand: Isometry3::from_parts(centre.into(), turn),
            jaws_shut: false,
            lifted: false,
            hidden: TissueSet::default(),
        };
        Inputs { tools: vec![probe], springs: Vec::new() }
    }
}

/// Gives a tumour, and what was blended with it, the material of the tissue that it touches most.
fn heal(body: &mut Body, tumour: u16, tumours: &[u16]) {
    let (mesh, mut is_own) = (&body.mesh, vec![false; body.mesh.nodes.len()]);
    tets_of(body, tumour)
        .flat_map(|tet| mesh.tets[tet])
        .for_each(|node| is_own[node as usize] = true);
    let touching = (0..mesh.tets.len())
        .filter(|&tet| mesh.tets[tet].iter().any(|&node| is_own[node as usize]));
    let (touching, mut counts) = (Vec::from_iter(touching), vec![0; body.tissues.len()]);
    let tissues = touching.iter().map(|&tet| body.tet_tissues[tet]);
    tissues
        .filter(|tissue| !tumours.contains(tissue))
        .for_each(|tissue| counts[usize::from(tissue)] += 1);
    let Some(host) = (0..counts.len()).filter(|&at| counts[at] > 0).max_by_key(|&at| counts[at])
    else {
        return;
    };
    for tet in touching {
        if [tumour, host as u16].contains(&body.tet_tissues[tet]) {
            body.tet_tissues[tet] = host as u16;
            if let Some(material) = body.tet_materials.get_mut(tet) {
                *material = (&body.tissues[host]).into();
            }
        }
    }
}

/// The force at each depth, for each site.
fn press_all(body: Body, settings: &Settings, sites: &[Site]) -> anyhow::Result<Vec<Vec<f64>>> {
    let mut model = coarsen(body, &Options::default(), &|_| ())?;
    model.settings = settings.clone();
    let mut simulation = Simulation::new(Arc::new(Dynamics::new(Arc::new(model), RATE_HZ)?));
    let press = |site: &Site| {
        simulation.reset();
        let (mut forces_n, mut from_m) = (Vec::new(), -0.001);
        for to_m in DEPTHS_M {
            for tick in 0..PRESS_TICKS + HOLD_TICKS {
                let share = f64::from(tick.min(PRESS_TICKS)) / f64::from(PRESS_TICKS);
                simulation.step(&site.probe(from_m + share * (to_m - from_m)))?;
            }
            forces_n.push(simulation.tools()[0].force_n.norm());
            from_m = to_m;
        }
        Ok(forces_n)
    };
    sites.iter().map(press).collect()
}
