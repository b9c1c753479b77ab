//! Goals that stay met: clipping, tying, dividing and taking away.

use super::{Check, Finder, Reading, percent};
use crate::training::anatomy::{Anatomy, Lump, Name, Part};
use crate::training::procedure::pathology::Pieces;
use crate::training::procedure::scene::Scene;
use crate::wire;

/// A cut moves nodes a little, so a smaller share of a tissue may seem to be missing when none is.
const LEAST_SHARE: f64 = 0.01;

/// What a loop must go round, and the mark that it must be at.
pub struct Tie {
    part: Part,
    mark: Part,
    lump: Lump,
}

impl Tie {
    pub fn new(finder: Finder, tissue: &Name, at: &Name) -> Result<Self, String> {
        let (part, mark) = (finder.tissue(tissue)?, finder.tissue(at)?);
        let tissues = if mark.is_whole() { &mark.tissues[..] } else { &[] };
        Ok(Self { lump: Lump::of(finder.anatomy.body(), tissues), part, mark })
    }

    /// Of the best loop, if one is tied. One that is on the mark itself counts too.
    pub fn error_m(&self, scene: &Scene) -> Option<f64> {
        let loops = scene.clips_on(&self.part).chain(scene.clips_on(&self.mark));
        let places =
            loops.filter(|clip| clip.r#loop).map(|clip| wire::from_vector(clip.rest_point_m));
        let error_m = |at| self.lump.distance(at, self.mark.nearest(at).metric_distance(&at));
        places.map(error_m).reduce(f64::min)
    }
}

/// Each strand of the part needs its own.
pub fn clip(part: Part, count: usize) -> Check {
    Box::new(move |scene| {
        let strands = || part.bundles.iter().filter(|bundle| bundle.tissue.is_some());
        let on = |links: &std::ops::Range<u32>| {
            scene
                .clips_on(&part)
                .filter(|clip| clip.link.is_some_and(|at| links.contains(&at)))
                .count()
        };
        if strands().any(|strand| on(&strand.links) < count && scene.is_divided(&part, strand)) {
            return Reading::Missed(format!("The {} was divided first", part.name));
        }
        let (placed, wanted) = match strands().count() {
            0 => (scene.clips_on(&part).count(), count),
            all => (strands().map(|strand| on(&strand.links).min(count)).sum(), all * count),
        };
        Reading::met_if(placed >= wanted, || {
            format!("{placed} of {wanted} clips on the {}", part.name)
        })
    })
}

pub fn tie(tie: Tie, within_m: f64) -> Check {
    Box::new(move |scene| match tie.error_m(scene) {
        None => Reading::Open(format!("No loop is on the {} yet", tie.part.name)),
        Some(error_m) if error_m <= within_m => Reading::Met,
        Some(error_m) => Reading::Missed(format!(
            "The loop is {:.1} mm from the {}",
            1e3 * error_m,
            tie.mark.name
        )),
    })
}

pub fn divide(part: Part) -> Check {
    let is_own = |bundle: &&_| part.links_of(bundle).next().is_some();
    let bundles: Vec<_> = part.bundles.iter().filter(is_own).cloned().collect();
    Box::new(move |scene| {
        let divided = bundles.iter().filter(|bundle| scene.is_divided(&part, bundle)).count();
        Reading::met_if(divided == bundles.len(), || match divided {
            0 => format!("The {} is not divided yet", part.name),
            _ => {
                format!("{divided} of {} branches of the {} are divided", bundles.len(), part.name)
            }
        })
    })
}

pub fn free(part: Part, share: f64) -> Check {
    let links: Vec<u32> = part.links().collect();
    Box::new(move |scene| {
        let severed = links.iter().filter(|&&link| scene.posed.is_severed(link)).count();
        let parted = severed as f64 / links.len() as f64;
        Reading::met_if(parted >= share, || {
            format!(
                "{}% of the {} is parted, and {}% must be",
                percent(parted),
                part.name,
                percent(share)
            )
        })
    })
}

pub fn detach(anatomy: &Anatomy, part: Part) -> Check {
    let fibres = anatomy.fibres_on(&part);
    Box::new(move |scene| {
        let freed = Pieces::share(&scene.pieces.freed_m3, scene.posed.anatomy, &part.tissues);
        let holding = || fibres.iter().filter(|&&link| !scene.posed.is_severed(link)).count();
        Reading::met_if(freed > LEAST_SHARE, || match holding() {
            0 => format!("The {} is not free yet", part.name),
            1 => format!("One fibre still holds the {}", part.name),
            count => format!("{count} fibres still hold the {}", part.name),
        })
    })
}

pub fn cut(part: Part, within_m: f64) -> Check {
    Box::new(move |scene| match scene.pieces.strays_m.get(&part.tissues) {
        None => Reading::Open(format!("The {} is not free yet", part.name)),
        Some(&stray_m) if stray_m <= within_m => Reading::Met,
        Some(stray_m) => Reading::Missed(format!(
            "The cut strays {:.1} mm from the edge of the {}",
            1e3 * stray_m,
            part.name
        )),
    })
}

pub fn remove(part: Part, share: f64) -> Check {
    Box::new(move |scene| {
        let gone = Pieces::share(&scene.pieces.gone_m3, scene.posed.anatomy, &part.tissues);
        Reading::met_if(gone + LEAST_SHARE >= share && gone > LEAST_SHARE, || {
            format!("{}% of the {} is out", percent(gone), part.name)
        })
    })
}
