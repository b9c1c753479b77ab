//! The strands as one graph that blood and bile flow through.

use palpa_fem::DisjointSets;
use palpa_model::{Mount, Perfusion, StrandNode};

use crate::patch::Ground;

/// An end of a blood vessel is a root if it has this share of the radius of the tree's widest end.
const ROOT_RADIUS_SHARE: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feed {
    /// It never runs dry.
    Root,
    /// By this tissue.
    Gallbladder(u16),
}

/// Nodes and segments are numbered as the rigging's are.
#[derive(Debug, Default)]
pub struct Tubes {
    pub nodes: Vec<StrandNode>,
    pub tissues: Vec<u16>,
    pub segments: Vec<[usize; 2]>,
    /// The number of the link that the first segment is.
    pub first_link: usize,
    /// Where one strand ends on another.
    pub joints: Vec<[usize; 2]>,
    /// Roots come first.
    pub feeds: Vec<(usize, Feed)>,
}

impl Tubes {
    pub fn new(ground: &Ground, perfusions: &[Perfusion]) -> Self {
        let (body, field) = (ground.anatomy.model.body(), &ground.anatomy.model.settings.field);
        let mut tubes = Self { first_link: field.tethers().count(), ..Self::default() };
        let mut spans = Vec::new();
        for strand in &field.strands {
            let first = tubes.nodes.len();
            tubes.nodes.extend(&strand.nodes);
            tubes.tissues.resize(tubes.nodes.len(), strand.tissue);
            tubes
                .segments
                .extend(strand.segments.iter().map(|ends| ends.map(|at| first + at as usize)));
            spans.push(first..tubes.nodes.len());
        }
        let Self { nodes, tissues, segments, joints, feeds, .. } = &mut tubes;
        let perfusion = |node: usize| perfusions[usize::from(tissues[node])];
        let mut degrees = vec![0; nodes.len()];
        segments.as_flattened().iter().for_each(|&node| degrees[node] += 1);
        let mut ends = Vec::new();
        for end in (0..nodes.len()).filter(|&at| degrees[at] == 1 && perfusion(at).is_tube()) {
            let round = match &nodes[end].mount {
                Mount::Embedded(point) => ground.topology.tets(point.nodes[0]),
                _ => &[],
            };
            let mut hosts = round.iter().map(|&tet| body.tet_tissues[tet as usize]);
            if let Some(host) =
                hosts.find(|&at| perfusions[usize::from(at)] == Perfusion::Gallbladder)
            {
                feeds.extend(perfusion(end).is_bile().then_some((end, Feed::Gallbladder(host))));
                continue;
            }
            let gap_m = |other: usize| {
                let [a, b] = [end, other].map(|at| &nodes[at]);
                a.rest_m.metric_distance(&b.rest_m) - a.radius_m - b.radius_m
            };
            let others = spans.iter().filter(|span| !span.contains(&end));
            let nearest = others
                .filter_map(|span| span.clone().min_by(|&a, &b| gap_m(a).total_cmp(&gap_m(b))));
            let reach_m = ground.anatomy.element_size_m / 2.0;
            let met = nearest.filter(|&at| perfusion(at) == perfusion(end) && gap_m(at) < reach_m);
            let known = joints.len();
            joints.extend(met.map(|other| [end, other]));
            ends.extend((joints.len() == known).then_some(end));
        }
        let mut trees = DisjointSets::new(nodes.len());
        segments.iter().chain(&*joints).for_each(|&[a, b]| _ = trees.join(a as u32, b as u32));
        let mut widest_m = vec![0.0; nodes.len()];
        for &end in &ends {
            let known_m = &mut widest_m[trees.root(end as u32) as usize];
            *known_m = nodes[end].radius_m.max(*known_m);
        }
        let roots = ends.into_iter().filter(|&end| {
            perfusion(end).is_bile()
                || nodes[end].radius_m
                    >= ROOT_RADIUS_SHARE * widest_m[trees.root(end as u32) as usize]
        });
        feeds.splice(..0, roots.map(|end| (end, Feed::Root)));
        tubes
    }
}
