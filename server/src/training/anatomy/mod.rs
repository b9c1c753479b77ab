//! A model's anatomy by name, and where a frame has each part of it.

mod lump;
mod names;
mod part;
mod posed;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use palpa_mesh::{Body, Vec3};
use palpa_model::{Model, Mount, Trocar, TrocarRole};

pub use self::lump::Lump;
pub use self::names::{Glossary, Name, Unresolved};
pub use self::part::{Carrier, Part, Site};
pub use self::posed::{Posed, facing, has_bit, pose_of};
use crate::wire;

pub struct Anatomy {
    /// Uncut.
    pub model: Arc<Model>,
    /// In the order of their numbers. An anchor's has no ends.
    links: Vec<[End; 2]>,
    pub bundles: Vec<Bundle>,
    /// For each tissue.
    pub volumes_m3: Vec<f64>,
}

/// The links of one strand, ligament or adhesion.
#[derive(Clone)]
pub struct Bundle {
    pub name: String,
    /// Only a strand has one.
    pub tissue: Option<u16>,
    pub links: Range<u32>,
}

#[derive(Clone, Copy, Default)]
struct End {
    rest_m: Vec3,
    radius_m: f64,
    mover: Mover,
    is_buried: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Mover {
    #[default]
    Nothing,
    Vertex(u32),
    StrandNode(u32),
}

impl Anatomy {
    pub fn new(model: Arc<Model>) -> Self {
        let (body, field) = (model.body(), wire::field(&model).unwrap_or_default());
        let (mut links, mut bundles) = (Vec::new(), Vec::new());
        let mut add = |name: &str, tissue, first: u32, ends: Vec<[End; 2]>| {
            links.resize(first as usize, Default::default());
            links.extend(ends);
            bundles.push(Bundle {
                name: name.to_owned(),
                tissue,
                links: first..links.len() as u32,
            });
        };
        let on_surface = |vertex: u32| End {
            rest_m: double(body.surface.rest_positions[vertex as usize]),
            mover: Mover::Vertex(vertex),
            ..End::default()
        };
        for band in &field.bands {
            let ends = band.fibres.iter().map(|fibre| {
                let still = End { rest_m: wire::from_vector(fibre.point_m), ..End::default() };
                [on_surface(fibre.vertex), fibre.far_vertex.map_or(still, on_surface)]
            });
            add(&band.name, None, band.first_link, ends.collect());
        }
        for (strand, sent) in model.settings.field.strands.iter().zip(&field.strands) {
            let end = |node: u32| {
                let own = strand.nodes[node as usize];
                End {
                    rest_m: own.rest_m,
                    radius_m: own.radius_m,
                    mover: Mover::StrandNode(sent.first_node + node),
                    is_buried: matches!(own.mount, Mount::Embedded(_)),
                }
            };
            let ends = strand.segments.iter().map(|nodes| nodes.map(end)).collect();
            let name = &body.tissues[usize::from(strand.tissue)].name;
            add(name, Some(strand.tissue), sent.first_link, ends);
        }
        Self { volumes_m3: volumes_m3(body, |_| true), model, links, bundles }
    }

    pub fn body(&self) -> &Body {
        self.model.body()
    }

    pub fn port(&self, role: TrocarRole) -> Option<&Trocar> {
        self.model.settings.field.trocars.iter().find(|port| port.role == role)
    }

    /// The one that a tool pivots at.
    pub fn port_at(&self, port_m: Option<palpa_proto::Vector>) -> Option<TrocarRole> {
        let at = wire::from_vector(Some(port_m?));
        let mut ports = self.model.settings.field.trocars.iter();
        let is_it = |port: &&Trocar| {
            port.position_m.metric_distance(&at) < palpa_sim::Fitting::LEAST_PORT_SPACING_M
        };
        ports.find(is_it).map(|port| port.role)
    }

    /// Which way things fall.
    pub fn down(&self) -> Vec3 {
        let (body, field) = (self.body(), &self.model.settings.field);
        let given = body.floor.map(|floor| -floor.normal).or(body.gravity_m_s2.try_normalize(0.0));
        given.or(field.down).unwrap_or(-Vec3::z())
    }

    pub fn link_site(&self, link: u32) -> Site {
        let [one, other] = self.links[link as usize];
        Site {
            rest_m: one.rest_m.lerp(&other.rest_m, 0.5),
            radius_m: one.radius_m.max(other.radius_m),
            is_buried: one.is_buried && other.is_buried,
            carrier: Carrier::Link(link),
        }
    }

    /// The links of ligaments and adhesions that end on a part's surface.
    pub fn fibres_on(&self, part: &Part) -> Vec<u32> {
        let faces = part.sites.iter().filter_map(|site| match site.carrier {
            Carrier::Face(face) => Some(face),
            Carrier::Link(_) => None,
        });
        let vertices: BTreeSet<u32> = faces.flatten().collect();
        let is_on = |end: &End| matches!(end.mover, Mover::Vertex(at) if vertices.contains(&at));
        (0..).zip(&self.links).filter(|(_, ends)| ends.iter().any(is_on)).map(|at| at.0).collect()
    }

    /// The links of a strand that can be reached from each end of one of them, without crossing it.
    pub fn sides(&self, strand: &Bundle, link: u32) -> [Vec<u32>; 2] {
        self.links[link as usize].map(|start| {
            let mut unreached: Vec<u32> = strand.links.clone().filter(|&at| at != link).collect();
            let (mut reached, mut nodes) = (Vec::new(), vec![start.mover]);
            while let Some(node) = nodes.pop() {
                let ends = |link: u32| self.links[link as usize].map(|end| end.mover);
                for next in unreached.extract_if(.., |next| ends(*next).contains(&node)) {
                    nodes.extend(ends(next).into_iter().filter(|&end| end != node));
                    reached.push(next);
                }
            }
            reached
        })
    }
}

/// For each tissue, that of the tets that count.
pub fn volumes_m3(body: &Body, counts: impl Fn(usize) -> bool) -> Vec<f64> {
    let mut volumes = vec![0.0; body.tissues.len()];
    for (tet, &tissue) in body.tet_tissues.iter().enumerate().filter(|at| counts(at.0)) {
        volumes[usize::from(tissue)] += body.mesh.volume(tet);
    }
    volumes
}

pub fn double(vector: [f32; 3]) -> Vec3 {
    vector.map(f64::from).into()
}

/// Zero, if there are none.
pub fn mean(points: impl IntoIterator<Item = Vec3>) -> Vec3 {
    let add = |(sum, count), point| (sum + point, count + 1.0);
    let (sum, count) = points.into_iter().fold((Vec3::zeros(), 0.0), add);
    sum / f64::max(count, 1.0)
}

/// The item whose place is nearest to a point.
pub fn nearest<T>(
    items: impl IntoIterator<Item = T>,
    point: Vec3,
    place: impl Fn(&T) -> Vec3,
) -> Option<T> {
    let measured = items.into_iter().map(|item| ((place(&item) - point).norm_squared(), item));
    measured.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}
