//! How an exercise's `[start]` sets the scene.

use palpa_model::TrocarRole;
use palpa_proto::{Instrument, MoveTool};

use super::goals::Finder;
use super::sight::{scope, scope_pose};
use crate::session::{Opening, ServedModel};
use crate::training::anatomy::mean;
use crate::training::plan::Start;
use crate::wire;

const USUAL_DISTANCE_M: f64 = 0.08;

/// With the number of clips that it puts on.
pub fn prepare(
    start: &Start,
    finder: Finder,
    model: &ServedModel,
) -> Result<(Opening, usize), String> {
    let (mut opening, mut clips, anatomy) = (Opening::default(), 0, finder.anatomy);
    if let Some(name) = &start.severed {
        let (part, mut severed) = (finder.linked(name)?, Vec::new());
        for bundle in &part.bundles {
            let mut links: Vec<u32> = part.links_of(bundle).collect();
            if bundle.tissue.is_some() && !links.is_empty() {
                links.sort_by_key(|&link| anatomy.link_site(link).is_buried);
                let bare = links.partition_point(|&link| !anatomy.link_site(link).is_buried);
                (links, clips) = (vec![links[bare / 2]], clips + 2);
            }
            severed.extend(links);
        }
        opening.cuts = model.operation().saved_opening(&severed);
    }
    if let Some(name) = &start.look_at {
        let port = anatomy.port(TrocarRole::Scope);
        let port = port.ok_or("the model has no port for a scope, which `look_at` needs")?;
        let tool = MoveTool { port_m: wire::vector(port.position_m), ..scope(Instrument::Scope0) };
        let target = mean(finder.shown(name)?.open_sites().iter().map(|site| site.rest_m));
        let distance_m = start.distance_m.map_or(USUAL_DISTANCE_M, f64::from);
        let hand = wire::pose(scope_pose(&tool, target, distance_m, -anatomy.down()));
        opening.scope = Some(MoveTool { hand, ..tool });
    }
    Ok((opening, clips))
}
