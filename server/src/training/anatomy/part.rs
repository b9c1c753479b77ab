//! What a name stands for in one model.

use palpa_mesh::Vec3;

use super::{Anatomy, Bundle, double, mean, nearest};
use crate::training::values::Span;

/// So many points of what a part is measured from stand for it.
const ORIGIN_POINTS: usize = 256;

/// Some tissues, strands, ligaments and adhesions, or a zone of them.
#[derive(Clone)]
pub struct Part {
    /// As the exercise has it, but with no `*`.
    pub name: String,
    /// Those of tets, and those of strands.
    pub tissues: Vec<u16>,
    pub bundles: Vec<Bundle>,
    pub sites: Vec<Site>,
    /// Points at rest, and how far from the nearest of them it lies.
    zone: Option<(Vec<Vec3>, Span)>,
}

/// A place that moves with the anatomy: the middle of a face or of a link.
#[derive(Clone, Copy)]
pub struct Site {
    pub rest_m: Vec3,
    pub radius_m: f64,
    /// It lies inside tissue.
    pub is_buried: bool,
    pub carrier: Carrier,
}

#[derive(Clone, Copy)]
pub enum Carrier {
    /// Its vertices, as frames number them.
    Face([u32; 3]),
    Link(u32),
}

impl Part {
    pub(super) fn new(anatomy: &Anatomy, name: String, has: impl Fn(&str) -> bool) -> Self {
        let (body, surface) = (anatomy.body(), &anatomy.body().surface);
        let bundles: Vec<_> = anatomy.bundles.iter().filter(|at| has(&at.name)).cloned().collect();
        let is_own = |&tissue: &u16| {
            let index = usize::from(tissue);
            anatomy.volumes_m3[index] > 0.0 && has(&body.tissues[index].name)
                || bundles.iter().any(|bundle| bundle.tissue == Some(tissue))
        };
        let tissues: Vec<u16> = (0..body.tissues.len() as u16).filter(is_own).collect();
        let faces = surface.triangles.iter().zip(&surface.triangle_tissues).enumerate();
        let faces = faces.filter(|(_, (_, tissue))| tissues.contains(tissue));
        let faces = faces.map(|(index, (&face, _))| Site {
            rest_m: mean(face.map(|vertex| double(surface.rest_positions[vertex as usize]))),
            radius_m: 0.0,
            is_buried: index >= surface.outer_triangles,
            carrier: Carrier::Face(face),
        });
        let links = bundles.iter().flat_map(|bundle| bundle.links.clone());
        let sites = faces.chain(links.map(|link| anatomy.link_site(link))).collect();
        Self { name, tissues, bundles, sites, zone: None }
    }

    /// Keeps what lies at a distance from `origin`, which `span` gives for the least and the most.
    pub(super) fn narrow(&mut self, origin: &Self, span: impl FnOnce(f64, f64) -> Span) {
        let stride = origin.sites.len().div_ceil(ORIGIN_POINTS).max(1);
        let origins: Vec<_> = origin.sites.iter().step_by(stride).map(|site| site.rest_m).collect();
        let distances = self.sites.iter().map(|site| distance(&origins, site.rest_m));
        let (least_m, most_m) =
            distances.fold((f64::MAX, 0.0), |(least, most), at| (at.min(least), at.max(most)));
        let span = span(least_m, most_m);
        self.sites.retain(|site| span.contains(distance(&origins, site.rest_m)));
        self.zone = Some((origins, span));
    }

    pub fn is_whole(&self) -> bool {
        self.zone.is_none()
    }

    pub fn is_empty(&self) -> bool {
        self.sites.is_empty() && (self.tissues.is_empty() || !self.is_whole())
    }

    pub fn has(&self, tissue: u32, rest_m: Vec3) -> bool {
        self.tissues.iter().any(|&own| u32::from(own) == tissue) && self.reaches(rest_m)
    }

    pub fn reaches(&self, rest_m: Vec3) -> bool {
        self.zone.as_ref().is_none_or(|(origins, span)| span.contains(distance(origins, rest_m)))
    }

    /// Those of one of its bundles.
    pub fn links_of(&self, bundle: &Bundle) -> impl Iterator<Item = u32> {
        self.links().filter(|link| bundle.links.contains(link))
    }

    pub fn links(&self) -> impl Iterator<Item = u32> {
        self.sites.iter().filter_map(|site| match site.carrier {
            Carrier::Link(link) => Some(link),
            Carrier::Face(_) => None,
        })
    }

    /// Those that could be seen or touched, or else all.
    pub fn open_sites(&self) -> Vec<Site> {
        let has_open = self.sites.iter().any(|site| !site.is_buried);
        self.sites.iter().filter(|site| site.is_buried != has_open).copied().collect()
    }

    /// At rest.
    pub fn points(&self) -> Vec<Vec3> {
        self.sites.iter().map(|site| site.rest_m).collect()
    }

    /// At rest.
    pub fn centre(&self) -> Vec3 {
        mean(self.points())
    }

    /// Its point that is nearest to another, both at rest.
    pub fn nearest(&self, rest_m: Vec3) -> Vec3 {
        nearest(self.points(), rest_m, |&point| point).unwrap_or(rest_m)
    }
}

fn distance(origins: &[Vec3], point: Vec3) -> f64 {
    origins.iter().map(|origin| origin.metric_distance(&point)).fold(f64::MAX, f64::min)
}
