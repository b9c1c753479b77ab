//! Examines what has been cut free. That takes longer than a tick, so it has a thread of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use palpa_mesh::{Body, Bounds};
use palpa_sim::Dynamics;

use super::specimen::Shell;
use crate::training::anatomy::{Anatomy, Lump, Part, volumes_m3};
use crate::training::findings::Specimen;

/// A cut that strays further from a border is said to stray so far.
const FURTHEST_STRAY_M: f64 = 0.03;

/// For each tissue, how much of it is no longer part of the patient.
#[derive(Default)]
pub struct Pieces {
    /// Whether it has been taken out yet or not.
    pub freed_m3: Vec<f64>,
    pub gone_m3: Vec<f64>,
    /// For each pattern that is cut out, by its tissues, how far its edge strays from their border.
    pub strays_m: BTreeMap<Vec<u16>, f64>,
}

#[derive(Default)]
pub struct Examination {
    pub pieces: Pieces,
    pub tumour_left_m3: f64,
    /// With its least margin in metres, if some of the tumour lies loose.
    pub specimen: Option<(f64, Specimen)>,
}

pub struct Pathologist {
    cases: Sender<(Arc<Dynamics>, bool)>,
    results: Receiver<Examination>,
    waiting: usize,
}

struct Bench {
    anatomy: Arc<Anatomy>,
    /// For each node of the uncut mesh, the lowest of its piece.
    origins: Vec<u32>,
    tumour_tissues: Vec<u16>,
    /// Uncut, and for each node the lowest of its own lesion.
    tumour: Lump,
    lesions: Vec<u32>,
    patterns: Vec<Vec<u16>>,
}

impl Pieces {
    /// Of a part's volume, the share that one of the lists has.
    pub fn share(volumes_m3: &[f64], anatomy: &Anatomy, tissues: &[u16]) -> f64 {
        total(volumes_m3, tissues) / total(&anatomy.volumes_m3, tissues).max(f64::MIN_POSITIVE)
    }
}

pub fn total(volumes_m3: &[f64], tissues: &[u16]) -> f64 {
    tissues.iter().filter_map(|&tissue| volumes_m3.get(usize::from(tissue))).sum()
}

impl Pathologist {
    /// Its thread ends when it is dropped.
    pub fn start(
        anatomy: Arc<Anatomy>,
        tumour: Option<&Part>,
        patterns: Vec<Vec<u16>>,
    ) -> std::io::Result<Self> {
        let ((cases, given), (answers, results)) = (channel(), channel());
        let tumour_tissues = tumour.map_or_else(Vec::new, |part| part.tissues.clone());
        thread::Builder::new().name("pathologist".into()).spawn(move || {
            let tumour = Lump::of(anatomy.body(), &tumour_tissues);
            let (origins, lesions) = (anatomy.body().mesh.pieces(), tumour.mesh.pieces());
            let bench = Bench { anatomy, origins, tumour_tissues, tumour, lesions, patterns };
            for (cut, has_loose) in given as Receiver<(Arc<Dynamics>, bool)> {
                _ = answers.send(bench.examine(&cut, has_loose));
            }
        })?;
        Ok(Self { cases, results, waiting: 0 })
    }

    /// With no loose piece, whatever is parted still hangs by a strand or a ligament.
    pub fn hand_in(&mut self, cut: Arc<Dynamics>, has_loose: bool) {
        self.waiting += usize::from(self.cases.send((cut, has_loose)).is_ok());
    }

    pub fn is_idle(&self) -> bool {
        self.waiting == 0
    }

    /// The next result, if it is ready or `may_wait`.
    pub fn collect(&mut self, may_wait: bool) -> Option<Examination> {
        let waits = may_wait && self.waiting > 0;
        let result = if waits { self.results.recv().ok() } else { self.results.try_recv().ok() };
        self.waiting -= usize::from(result.is_some());
        result
    }
}

impl Bench {
    fn examine(&self, cut: &Dynamics, has_loose: bool) -> Examination {
        let body = cut.model().body();
        let roots = body.mesh.pieces();
        let root = |tet: usize| roots[body.mesh.tets[tet][0] as usize];
        let loose = if has_loose { self.parted(body, &roots) } else { BTreeSet::new() };
        let lacking = |present: Vec<f64>| -> Vec<f64> {
            self.anatomy.volumes_m3.iter().zip(present).map(|(all, now)| all - now).collect()
        };
        let gone_m3 = lacking(volumes_m3(body, |_| true));
        let freed_m3 = lacking(volumes_m3(body, |tet| !loose.contains(&root(tet))));
        let tets_of = |tissues: &[u16]| -> Vec<usize> {
            (0..body.mesh.tets.len())
                .filter(|&at| tissues.contains(&body.tet_tissues[at]))
                .collect()
        };
        let shell_round = |tets: &[usize]| {
            let own: BTreeSet<_> = tets.iter().map(|&tet| root(tet)).collect();
            let own = &own & &loose;
            Shell::of(cut, |node| own.contains(&roots[node as usize]))
        };
        let stray = |tissues: &Vec<u16>| {
            let is_out = Pieces::share(&freed_m3, &self.anatomy, tissues) > 0.5;
            let shell = is_out.then(|| shell_round(&tets_of(tissues)))?;
            Some((tissues.clone(), self.stray_m(&shell, tissues)?))
        };
        let strays_m = self.patterns.iter().filter_map(stray).collect();

        let tumour = tets_of(&self.tumour_tissues);
        let (tumour_left_m3, entered) =
            self.tumour_left(body, &tumour, |tet| !loose.contains(&root(tet)));
        let specimen = shell_round(&tumour)
            .into_specimen(&Lump::new(body, |tet| entered.binary_search(&tet).is_ok()));
        Examination { pieces: Pieces { freed_m3, gone_m3, strays_m }, tumour_left_m3, specimen }
    }

    /// The pieces that have come off a body. What is fixed stays, or else its largest piece does.
    fn parted(&self, body: &Body, roots: &[u32]) -> BTreeSet<u32> {
        let mut weights = BTreeMap::<u32, f64>::new();
        for (tet, nodes) in body.mesh.tets.iter().enumerate() {
            let is_fixed = nodes.iter().any(|&node| body.fixed[node as usize]);
            *weights.entry(roots[nodes[0] as usize]).or_default() +=
                if is_fixed { f64::INFINITY } else { body.mesh.volume(tet) };
        }
        // Nodes keep their numbers, so a piece with only new ones has come off.
        let origin = |root: u32| self.origins.get(root as usize);
        let is_parted = |&(&root, &weight): &(&u32, &f64)| {
            let is_outweighed =
                |(&other, &theirs): (&u32, &f64)| origin(other) == origin(root) && theirs > weight;
            weight.is_finite() && (origin(root).is_none() || weights.iter().any(is_outweighed))
        };
        weights.iter().filter(is_parted).map(|(&root, _)| root).collect()
    }

    /// What stays of the lesions that have lost a part, or of all if none has, and their tets.
    fn tumour_left(
        &self,
        body: &Body,
        tets: &[usize],
        stays: impl Fn(usize) -> bool,
    ) -> (f64, Vec<usize>) {
        let lesion = |tet: usize| {
            self.tumour.node_near(body.mesh.centroid(tet)).map(|node| self.lesions[node as usize])
        };
        let mut volumes = BTreeMap::<_, [f64; 2]>::new();
        for (tet, nodes) in self.tumour.mesh.tets.iter().enumerate() {
            let own = Some(self.lesions[nodes[0] as usize]);
            volumes.entry(own).or_default()[0] += self.tumour.mesh.volume(tet);
        }
        for &tet in tets.iter().filter(|&&tet| stays(tet)) {
            volumes.entry(lesion(tet)).or_default()[1] += body.mesh.volume(tet);
        }
        // A cut moves nodes a little, so a lesion that it only passes may seem to shrink.
        let has_lost = |[all, left]: &[f64; 2]| *left < 0.99 * all;
        if volumes.values().any(has_lost) {
            volumes.retain(|_, own| has_lost(own));
        }
        let entered = tets.iter().copied().filter(|&tet| volumes.contains_key(&lesion(tet)));
        (volumes.values().map(|[_, left]| left).sum(), entered.collect())
    }

    /// A point's distance from the border is that to whichever side it is not in.
    fn stray_m(&self, shell: &Shell, tissues: &[u16]) -> Option<f64> {
        let (body, corners) = (self.anatomy.body(), || shell.cut_faces().flatten());
        let near = Bounds::around(corners()).padded(FURTHEST_STRAY_M);
        let sides = [true, false].map(|is_own| {
            Lump::new(body, |tet| {
                tissues.contains(&body.tet_tissues[tet]) == is_own
                    && near.distance(body.mesh.centroid(tet)) == 0.0
            })
        });
        let distances = |at| sides.iter().map(move |side| side.distance(at, FURTHEST_STRAY_M));
        corners().flat_map(distances).reduce(f64::max)
    }
}
