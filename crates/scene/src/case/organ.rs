//! From all that was found to one organ, with its vessels and its neighbours.

use super::kinds::{self, GALLBLADDER, Kind, LIVER, PANCREAS};
use super::{Case, Part, Region, Shape};
use crate::nearby::Nearby;
use crate::{Preset, SceneError, Selector, colour, explain};

/// A part that comes so near to another lies against it.
const TOUCH_M: f64 = 0.006;
/// The ducts and arteries that a cholecystectomy can injure lie so near to the gallbladder's own.
const HILUM_M: f64 = 0.012;
/// A vessel or a tumour with this share of its surface in an organ is a part of it.
const EMBEDDED_SHARE: f64 = 0.6;
/// Of all the bodies, which share the model's unknowns.
const MOST_VOLUME_M3: f64 = 2.5e-3;
const MOST_NEIGHBOURS: usize = 4;
/// A neighbour has at least this much volume for its area, as a sheet of 8 mm has.
const LEAST_BULK_M: f64 = 0.004;
/// These are illustrative, and those of the demos: a gallbladder is tense with bile.
const GALLBLADDER_PA: f64 = 2.5e4;
const TUBE_PA: f64 = 1e6;
const TETS: f64 = 200e3;
/// A patient's organs lie on their backs.
const HELD_SIDE: &str = "+y";
const HELD_SHARE: f64 = 0.3;

/// Organs of these kinds come in one piece, whatever their files divide them into.
fn is_single(kind: Kind) -> bool {
    matches!(kind, Kind::Organ("liver" | "gallbladder" | "spleen" | "pancreas" | "stomach"))
}

/// Each part's kind. Lobes are the liver's, if anything else is named as that.
fn kinds_of(parts: &[Part]) -> Vec<Kind> {
    let kinds = Vec::from_iter(parts.iter().map(|part| Kind::of(&part.tissue.name)));
    let has_other_organ =
        kinds.iter().any(|&kind| matches!(kind, Kind::Organ(_)) && kind != GALLBLADDER);
    let is_hepatic = |part: &Part| part.tissue.name.to_lowercase().contains("hepatic");
    let has_liver = kinds.contains(&LIVER) || !has_other_organ && parts.iter().any(is_hepatic);
    kinds
        .into_iter()
        .map(|kind| if kind == Kind::Lobe && has_liver { LIVER } else { kind })
        .collect()
}

fn name_as_organ(part: &Part, kind: Kind) -> Option<&str> {
    match kind {
        Kind::Organ(name) if is_single(kind) => Some(name),
        Kind::Organ(_) => Some(&part.tissue.name),
        _ => None,
    }
}

pub fn choices(parts: &[Part]) -> Vec<String> {
    let names =
        parts.iter().zip(kinds_of(parts)).filter_map(|(part, kind)| name_as_organ(part, kind));
    let mut names = Vec::from_iter(names.map(str::to_owned));
    names.sort();
    names.dedup();
    names
}

/// Whether the first could take in all of the second.
fn absorb(whole: &mut Selector, part: &Selector) -> bool {
    match (whole, part) {
        (Selector::Labels(all), Selector::Labels(more)) => all.extend(more),
        (Selector::Regions(all), Selector::Regions(more))
        | (Selector::Mask(all), Selector::Mask(more))
        | (Selector::Surface(all), Selector::Surface(more)) => all.extend_from_slice(more),
        _ => return false,
    }
    true
}

impl Case {
    /// Makes one part of each organ that is given in several, and returns the place of the one named.
    pub(super) fn gather(&mut self, organ: &str) -> Result<usize, SceneError> {
        let (known, kinds) = (self.organs(), kinds_of(&self.parts));
        let wanted = organ.trim().replace('_', " ");
        let Some(wanted) = known.iter().find(|name| name.eq_ignore_ascii_case(&wanted)) else {
            let hint = explain::hint(organ, known.iter().map(String::as_str), "the organs");
            return Err(SceneError::Unfit(format!(
                "no tissue is named as the organ {organ:?}: {hint}"
            )));
        };
        // From the last, so that an organ stays behind all that may lie within any of its parts.
        let mut gathered: Vec<(Part, Kind)> = Vec::new();
        for (mut part, kind) in std::mem::take(&mut self.parts).into_iter().zip(kinds).rev() {
            if let (Kind::Organ(name), true) = (kind, is_single(kind)) {
                if let Some((whole, _)) = gathered.iter_mut().find(|other| other.1 == kind)
                    && absorb(&mut whole.tissue.selector, &part.tissue.selector)
                {
                    continue;
                }
                if Kind::of(&part.tissue.name) != kind
                    || Preset::guess(&part.tissue.name) != Preset::guess(name)
                {
                    let preset = Preset::guess(name).unwrap_or(Preset::for_the_rest());
                    (part.tissue.preset, part.tissue.young_pa) =
                        (Some(preset.name.to_owned()), Some(preset.young_pa));
                }
                part.tissue.name = name.to_owned();
            }
            gathered.push((part, kind));
        }
        self.parts = gathered.into_iter().rev().map(|(part, _)| part).collect();
        (self.organ, self.tumours, self.painted_m) = (Some(wanted.clone()), Vec::new(), Vec::new());
        Ok(self.parts.iter().rposition(|part| part.tissue.name == *wanted).expect("it is a choice"))
    }

    pub(super) fn arrange(&mut self, focus: usize, regions: &[Region], shapes: &[Shape]) {
        let layout = Layout { kinds: kinds_of(&self.parts), regions, shapes };
        let bodies = layout.bodies(focus);
        let names = Vec::from_iter(self.parts.iter().map(|part| part.tissue.name.clone()));
        let volume_m3: f64 = bodies.iter().map(|&body| regions[body].volume_m3()).sum();
        let element_m = ((6.0 * volume_m3 / TETS).cbrt() * 1e4).ceil() / 1e4;
        let is_biliary = layout.kinds[focus] == GALLBLADDER;
        let is_own = |part: usize| part == focus || is_biliary && kinds::is_cystic(&names[part]);
        let own = Vec::from_iter((0..names.len()).filter(|&part| is_own(part)));
        let mut marks = Nearby::new(if is_biliary { HILUM_M } else { TOUCH_M });
        own.iter().flat_map(|&own| &shapes[own].points_m).for_each(|&point| marks.add(0, point));
        let liver = bodies.iter().find(|&&body| layout.kinds[body] == LIVER);
        for (at, part) in self.parts.iter_mut().enumerate() {
            let kind = layout.kinds[at];
            let is_near = kind != Kind::Other
                && shapes[at]
                    .points_m
                    .iter()
                    .any(|point| regions[focus].contains(*point) || marks.nearest(point).is_some());
            let host = bodies
                .iter()
                .copied()
                .find(|&body| layout.share_near(at, body, TOUCH_M / 2.0) >= EMBEDDED_SHARE);
            // Tets could not follow a thinner one.
            let is_wide = layout.bulk_m(at) > element_m / 4.0;
            let is_foreign = layout.kinds[focus] != PANCREAS
                && names[at].to_lowercase().contains("pancrea")
                || kinds::is_cystic(&names[at]) && (kind == Kind::Vein || !is_biliary);
            let is_twin =
                bodies.iter().any(|&body| names[body] == names[at] && layout.kinds[body] == kind);
            let (body, strand) = match kind {
                Kind::Organ(_) if is_twin => (Some(at), false),
                Kind::Tumour => (host.or(is_near.then_some(focus)), false),
                Kind::GreatVessel
                    if is_near
                        && Kind::of(&names[focus]) == LIVER
                        && !names[at].to_lowercase().contains("aorta") =>
                {
                    (Some(focus), false)
                }
                Kind::GreatVessel => (is_near.then_some(at), false),
                Kind::Vein if host.is_some() && is_wide => (host, false),
                Kind::Artery | Kind::Vein | Kind::Duct => {
                    (None, is_near && !is_foreign && layout.length_m(at) > 1.5 * element_m)
                }
                _ => (None, false),
            };
            part.included = body.is_some() || strand;
            (part.body, part.strand) = (body.map(|body| names[body].clone()), strand);
            if part.included {
                part.tissue.fixed = kind == Kind::GreatVessel;
            }
            part.dress(kind);
            let has_bed = |&&liver: &&usize| {
                kind == GALLBLADDER && layout.share_near(at, liver, TOUCH_M) > 0.0
            };
            part.bed = liver.filter(has_bed).map(|&liver| names[liver].clone());
            part.tissue.volume_ml = Some(1e6 * regions[at].volume_m3());
        }
        let draft = &mut self.draft;
        (draft.anchor, draft.element_size_m) = (Some(HELD_SIDE.to_owned()), Some(element_m));
        draft.name = format!("{} case", names[focus]);
        draft.name.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
        (self.held_share, self.laparoscopic) = (HELD_SHARE, true);
    }
}

impl Part {
    /// A label's colour only tells it from the next one, and soft tissue is too slack for a duct.
    fn dress(&mut self, kind: Kind) {
        if self.edited {
            return;
        }
        let name = if kind == Kind::Duct { "bile" } else { &self.tissue.name };
        self.tissue.colour = colour::by_name(name).map(colour::text).or(self.tissue.colour.take());
        let young_pa = match kind {
            GALLBLADDER => GALLBLADDER_PA,
            Kind::Duct | Kind::Artery if self.strand => TUBE_PA,
            _ => return,
        };
        (self.tissue.preset, self.tissue.young_pa) = (None, Some(young_pa));
    }
}

struct Layout<'a> {
    kinds: Vec<Kind>,
    regions: &'a [Region],
    shapes: &'a [Shape],
}

impl Layout<'_> {
    /// Of one part's surface, the share that is in another or so near to it.
    fn share_near(&self, part: usize, other: usize, reach_m: f64) -> f64 {
        let points = &self.shapes[part].points_m;
        let near = points.iter().filter(|&&point| self.regions[other].is_near(point, reach_m));
        near.count() as f64 / points.len().max(1) as f64
    }

    /// Its volume over its area: half a tube's radius, or half a sheet's thickness.
    fn bulk_m(&self, part: usize) -> f64 {
        self.regions[part].volume_m3() / self.shapes[part].area_m2()
    }

    fn length_m(&self, part: usize) -> f64 {
        palpa_mesh::Bounds::around(self.shapes[part].points_m.iter().copied()).size().max()
    }

    /// The organ, and then those that lie against it most, as far as there is room.
    fn bodies(&self, focus: usize) -> Vec<usize> {
        let is_fit = |&part: &usize| {
            part != focus
                && matches!(self.kinds[part], Kind::Organ(_))
                && (self.kinds[part] == GALLBLADDER || self.bulk_m(part) >= LEAST_BULK_M)
        };
        let contact = |part: usize| (part, self.share_near(part, focus, TOUCH_M));
        let mut neighbours = Vec::from_iter((0..self.kinds.len()).filter(is_fit).map(contact));
        neighbours.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (mut bodies, mut room_m3) =
            (vec![focus], MOST_VOLUME_M3 - self.regions[focus].volume_m3());
        for (part, _) in neighbours.into_iter().filter(|neighbour| neighbour.1 > 0.0) {
            let volume_m3 = self.regions[part].volume_m3();
            // A gallbladder is nothing without its liver.
            let is_needed = self.kinds[focus] == GALLBLADDER && self.kinds[part] == LIVER;
            if is_needed || bodies.len() <= MOST_NEIGHBOURS && volume_m3 <= room_m3 {
                bodies.push(part);
                room_m3 -= volume_m3;
            }
        }
        bodies
    }
}
