//! What the trainee's jaws hold.

use std::collections::{BTreeMap, BTreeSet};

use palpa_mesh::Vec3;
use palpa_model::TrocarRole;
use palpa_proto::ToolState;

use super::skin::Skin;
use crate::training::anatomy::{Part, Site, mean, nearest};
use crate::wire;

/// Tissue that one instrument takes so soon after another had it has been handed over.
const HANDOVER_S: f64 = 0.25;

#[derive(Default)]
pub struct Grips {
    held: Vec<Grip>,
    /// For each tissue, the tool that held it last, and how long ago.
    holders: BTreeMap<u16, (u32, f64)>,
    handed: BTreeSet<u16>,
}

pub struct Grip {
    tool_id: u32,
    tissue: u16,
    pub port: Option<TrocarRole>,
    pub site: Site,
}

impl Grips {
    pub fn follow(&mut self, skin: Skin, tools: &[&ToolState], step_s: f64) {
        let holding = || tools.iter().filter(|tool| tool.holding);
        self.held.retain(|grip| holding().any(|tool| tool.tool_id == grip.tool_id));
        for tool in holding() {
            if self.held.iter().all(|grip| grip.tool_id != tool.tool_id) {
                let tip = wire::from_vector(tool.pose.and_then(|pose| pose.position_m));
                let (tool_id, port) = (tool.tool_id, skin.posed.anatomy.port_at(tool.port_m));
                let grip = |(tissue, site)| Grip { tool_id, tissue, port, site };
                self.held.extend(in_jaws(skin, tip).map(grip));
            }
        }
        self.holders.values_mut().for_each(|(_, since_s)| *since_s += step_s);
        for grip in &self.held {
            let last = self.holders.insert(grip.tissue, (grip.tool_id, 0.0));
            if last.is_some_and(|(tool, since_s)| tool != grip.tool_id && since_s <= HANDOVER_S) {
                self.handed.insert(grip.tissue);
            }
        }
    }

    pub fn on(&self, part: &Part) -> impl Iterator<Item = &Grip> {
        self.held.iter().filter(|grip| part.has(grip.tissue.into(), grip.site.rest_m))
    }

    pub fn was_handed(&self, part: &Part) -> bool {
        part.tissues.iter().any(|tissue| self.handed.contains(tissue))
    }
}

/// The nearest face or strand that could be held.
fn in_jaws(skin: Skin, tip: Vec3) -> Option<(u16, Site)> {
    let (Skin { posed, body }, places) = (skin, skin.places().collect::<Vec<_>>());
    let faces = skin.faces().iter().zip(&body.surface.triangle_tissues);
    let loose = faces.filter(|(_, tissue)| !body.tissues[usize::from(**tissue)].fixed);
    let face = nearest(loose, tip, |(face, _)| mean(face.map(|at| places[at as usize])));
    let strands =
        posed.anatomy.bundles.iter().filter_map(|at| Some((at.tissue?, at.links.clone())));
    let links = strands
        .flat_map(|(tissue, links)| links.map(move |link| (tissue, posed.anatomy.link_site(link))));
    let all = links.filter(|(_, site)| !site.is_buried);
    all.chain(face.map(|(&face, &tissue)| (tissue, skin.site(face))))
        .min_by(|a, b| posed.gap(&a.1, tip).total_cmp(&posed.gap(&b.1, tip)))
}
