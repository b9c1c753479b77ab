//! Which cut ends are still fed, and which stretches of a wound are still raw.

use std::f64::consts::PI;

use palpa_fem::DisjointSets;
use palpa_mesh::{Mat3, Vec3};
use palpa_model::Perfusion;

use super::clips::{Fastener, Seat};
use super::rates::{CLIP_REACH_M, STITCH_REACH_M, TIGHT_N, ooze_ml_s, outflow_ml_s, sealable_m};
use super::report::Burn;
use super::scene::Scene;
use crate::reuse::refill;
use crate::solid::Rod;
use crate::suture::{Bite, End};
use crate::vessels::{Face, Feed, Lumens, clusters};

#[derive(Clone, Copy, Debug)]
pub enum Outlet {
    /// A node at the end of a severed segment.
    Stump { segment: usize, node: usize },
    /// The middle one of those that leak. That of an end has the centre of them all.
    Face(Face),
}

#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub outlet: Outlet,
    pub tissue: u16,
    pub radius_m: f64,
    /// While what feeds it is full.
    pub flow_ml_s: f64,
    pub feed: Feed,
}

#[derive(Debug, Default)]
pub struct Leaks {
    /// Of vessels, ducts and gallbladders, each with whether heat has sealed it. The strongest is first.
    ends: Vec<(Opening, bool)>,
    pub oozes: Vec<Opening>,
    /// These two are of one stretch. Each seal is a point and a radius.
    seals: Vec<(Vec3, f64)>,
    raw: Vec<Face>,
}

impl Outlet {
    pub fn position(&self, scene: &mut Scene) -> Vec3 {
        match self {
            Self::Stump { node, .. } => scene.node_position(*node),
            Self::Face(face) => scene.face_position(face),
        }
    }
}

impl Leaks {
    pub fn ends(&self) -> impl Iterator<Item = &Opening> {
        self.ends.iter().filter(|end| !end.1).map(|end| &end.0)
    }

    /// For when the model, the severed links or the clips have changed. [`Self::seal`] must follow.
    pub fn find(&mut self, scene: &Scene, clips: &[Fastener]) {
        self.ends.clear();
        if scene.severed().contains(&true) {
            self.find_stumps(scene, clips);
        }
        for (&tissue, faces) in &scene.dynamics.wound.lumens {
            let (perfusion, is_fed) =
                (scene.dynamics.vessels.perfusion(tissue), fed_nodes(scene, clips, tissue));
            let feed = if perfusion.is_tube() { Feed::Root } else { Feed::Gallbladder(tissue) };
            let open = faces.iter().filter(|face| face.nodes.iter().any(|&at| is_fed[at as usize]));
            for end in clusters(open.copied().collect()) {
                let middle = Face { centre_m: centroid(&end), ..middle(&end) };
                let radius_m = lumen_radius_m(scene, &end);
                let flow_ml_s = outflow_ml_s(perfusion, radius_m);
                let opening =
                    Opening { outlet: Outlet::Face(middle), tissue, radius_m, flow_ml_s, feed };
                self.ends.push((opening, false));
            }
        }
        self.ends.sort_by(|a, b| b.0.flow_ml_s.total_cmp(&a.0.flow_ml_s));
    }

    fn find_stumps(&mut self, scene: &Scene, clips: &[Fastener]) {
        let (tubes, severed) = (scene.tubes(), scene.severed());
        let on_strands = clips.iter().filter_map(|clip| match clip.seat {
            Seat::Strand { segment, stump, .. } => Some((segment, stump)),
            _ => None,
        });
        let clipped: Vec<_> = on_strands.collect();
        let mut sets = DisjointSets::new(tubes.nodes.len());
        let whole = (0..severed.len()).filter(|&at| !severed[at] && !clipped.contains(&(at, None)));
        for &[a, b] in whole.map(|at| &tubes.segments[at]).chain(&tubes.joints) {
            sets.join(a as u32, b as u32);
        }
        let mut feeds = vec![None; tubes.nodes.len()];
        for &(node, feed) in &tubes.feeds {
            let host = scene.dynamics.rigging.host(node);
            if scene.has_node(node)
                && (feed != Feed::Root || host.is_none_or(|at| scene.is_attached(at)))
            {
                feeds[sets.root(node as u32) as usize].get_or_insert(feed);
            }
        }
        for segment in (0..severed.len()).filter(|&at| severed[at]) {
            for node in tubes.segments[segment] {
                let feed = feeds[sets.root(node as u32) as usize];
                let Some(feed) = feed.filter(|_| !clipped.contains(&(segment, Some(node)))) else {
                    continue;
                };
                // At a fork, the stump is as wide as the branch.
                let [a, b] = tubes.segments[segment].map(|at| tubes.nodes[at].radius_m);
                let (tissue, radius_m) = (tubes.tissues[node], a.min(b));
                let perfusion = match feed {
                    Feed::Root => scene.dynamics.vessels.perfusion(tissue),
                    Feed::Gallbladder(_) => Perfusion::Gallbladder,
                };
                let (outlet, flow_ml_s) =
                    (Outlet::Stump { segment, node }, outflow_ml_s(perfusion, radius_m));
                self.ends.push((Opening { outlet, tissue, radius_m, flow_ml_s, feed }, false));
            }
        }
    }

    /// For when that, the burns or the tight stitches have changed.
    pub fn seal(&mut self, scene: &Scene, burns: &[Burn]) {
        let Self { ends, oozes, seals, raw } = self;
        for (end, is_sealed) in ends {
            let (rod, is_burnt) = match end.outlet {
                Outlet::Stump { segment, .. } => (scene.rest_rod(segment), false),
                Outlet::Face(face) => {
                    (Rod { ends: [face.centre_m; 2], radius_m: 0.0 }, face.is_burnt)
                }
            };
            let covers = |at: &Burn| {
                rod.approach(&Rod { ends: [at.rest_m; 2], radius_m: at.radius_m }).gap_m < 0.0
            };
            *is_sealed = end.radius_m <= sealable_m(scene.dynamics.vessels.perfusion(end.tissue))
                && (is_burnt || burns.iter().any(covers));
        }
        oozes.clear();
        for stretch in
            scene.dynamics.wound.stretches.iter().filter(|at| scene.is_attached(at[0].nodes[0]))
        {
            let apart = |face: &Face, point: &Vec3| face.centre_m.metric_distance(point);
            let reach_m =
                stretch.iter().map(|face| apart(face, &stretch[0].centre_m)).fold(0.0, f64::max);
            let stitches = tight_bites(scene)
                .flat_map(|bite| bite.spots)
                .map(|at| (at.rest_m, STITCH_REACH_M));
            let all = burns.iter().map(|burn| (burn.rest_m, burn.radius_m)).chain(stitches);
            refill(seals, all.filter(|at| apart(&stretch[0], &at.0) < reach_m + at.1));
            let is_raw = |face: &&Face| seals.iter().all(|at| apart(face, &at.0) >= at.1);
            refill(raw, stretch.iter().filter(is_raw).copied());
            let Some(&Face { tissue, .. }) = raw.first() else { continue };
            oozes.push(Opening {
                outlet: Outlet::Face(middle(raw)),
                tissue,
                radius_m: (area_m2(raw) / PI).sqrt(),
                flow_ml_s: ooze_ml_s(scene.dynamics.vessels.perfusion(tissue), area_m2(raw)),
                feed: Feed::Root,
            });
        }
        oozes.sort_unstable_by(|a, b| b.flow_ml_s.total_cmp(&a.flow_ml_s));
    }
}

/// Those that press a wound hard enough to stop its ooze.
pub fn tight_bites(scene: &Scene) -> impl Iterator<Item = Bite> {
    let threads = scene.rig.sutures.threads.iter();
    let tight = threads.filter(|thread| thread.end == End::Locked && thread.tension_n() > TIGHT_N);
    tight.flat_map(|thread| thread.bites().map(|bite| bite.0))
}

/// For each node of the mesh, whether this tissue's blood or bile gets there past the clips.
fn fed_nodes(scene: &Scene, clips: &[Fastener], tissue: u16) -> Vec<bool> {
    let (ground, vessels) = (&*scene.dynamics.ground, &scene.dynamics.vessels);
    let rest = &ground.anatomy.model.body().mesh.nodes;
    // Each clip's number is on the nodes that it closes. They are found through the vessel, so that
    // a clip on one lip of a wound does not close the other.
    let mut closers = vec![0_u16; rest.len()];
    let reach_m = CLIP_REACH_M.max(1.5 * ground.anatomy.element_size_m);
    for (number, clip) in (1..).zip(clips) {
        if let Seat::Closing(spot) = clip.seat
            && spot.tissue == tissue
        {
            Lumens::flood(
                ground,
                tissue,
                spot.point.iter().flat_map(|point| point.nodes),
                |node| {
                    rest[node as usize].metric_distance(&spot.rest_m) < reach_m
                        && std::mem::replace(&mut closers[node as usize], number) != number
                },
            );
        }
    }
    if !vessels.perfusion(tissue).is_tube() {
        return closers.iter().map(|&closer| closer == 0).collect();
    }
    let mut is_fed = vec![false; rest.len()];
    let roots = vessels.lumens.roots(tissue).filter(|&node| scene.is_attached(node));
    Lumens::flood(ground, tissue, roots, |node| {
        closers[node as usize] == 0 && !std::mem::replace(&mut is_fed[node as usize], true)
    });
    is_fed
}

fn area_m2(faces: &[Face]) -> f64 {
    faces.iter().map(|face| face.area_m2).sum()
}

fn centroid(faces: &[Face]) -> Vec3 {
    faces.iter().map(|face| face.centre_m * face.area_m2).sum::<Vec3>() / area_m2(faces)
}

fn middle(faces: &[Face]) -> Face {
    let centroid = centroid(faces);
    let apart = |face: &Face| (face.centre_m - centroid).norm_squared();
    faces.iter().fold(faces[0], |best, face| if apart(face) < apart(&best) { *face } else { best })
}

/// A tube that is cut askew shows an ellipse, whose lesser radius is its own. That is twice the
/// section's standard deviation across it.
fn lumen_radius_m(scene: &Scene, faces: &[Face]) -> f64 {
    let (rest, centroid) = (&scene.dynamics.model().body().mesh.nodes, centroid(faces));
    let square = |point: Vec3| (point - centroid) * (point - centroid).transpose();
    let moment = |face: &Face| {
        let corners: Mat3 = face.nodes.iter().map(|&node| square(rest[node as usize])).sum();
        (corners + square(face.centre_m) * 9.0) * (face.area_m2 / 12.0)
    };
    let spread = faces.iter().map(moment).sum::<Mat3>() / area_m2(faces);
    if !spread.sum().is_finite() {
        return 0.0;
    }
    let variances = spread.symmetric_eigenvalues();
    let across_m2 = variances.sum() - variances.max() - variances.min();
    (4.0 * across_m2).clamp(0.0, area_m2(faces) / PI).sqrt()
}
