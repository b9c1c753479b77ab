//! Examines what has been cut free. That takes longer than a tick, so it has a thread of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread;
use std::time::Duration;

use bytes::Bytes;
use palpa_mesh::{Body, Bounds};
use palpa_sim::Dynamics;

use super::specimen::Shell;
use crate::training::anatomy::{Anatomy, Lump, Part, has_bit, volumes_m3};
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
    cases: Sender<(Arc<Dynamics>, Bytes)>,
    results: Receiver<Examination>,
    waiting: usize,
}

struct Bench {
    anatomy: Arc<Anatomy>,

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
            let lesions = tumour.mesh.pieces();
            let bench = Bench { anatomy, tumour_tissues, tumour, lesions, patterns };
            for (cut, severed) in given as Receiver<(Arc<Dynamics>, Bytes)> {
                _ = answers.send(bench.examine(&cut, &severed));
            }
        })?;
        Ok(Self { cases, results, waiting: 0 })
    }

    /// With a frame's severed links.
    pub fn hand_in(&mut self, cut: Arc<Dynamics>, severed: Bytes) {
        self.waiting += usize::from(self.cases.send((cut, severed)).is_ok());
    }

    pub fn is_idle(&self) -> bool {
        self.waiting == 0
    }

    /// The next result, if it is ready or `may_wait`.
    pub fn collect(&mut self, may_wait: bool) -> Option<Examination> {
        let patience = if may_wait && self.waiting > 0 { Duration::MAX } else { Duration::ZERO };
        let result = self.results.recv_timeout(patience);
        match result {
            Ok(_) => self.waiting -= 1,
            Err(RecvTimeoutError::Disconnected) => self.waiting = 0,
            Err(RecvTimeoutError::Timeout) => {}
        }
        result.ok()
    }
}

impl Bench {
    fn examine(&self, cut: &Dynamics, severed: &[u8]) -> Examination {
        let body = cut.model().body();
        let roots = body.mesh.pieces();
        let root = |tet: usize| roots[body.mesh.tets[tet][0] as usize];
        let is_loose = cut.loose_nodes(|link| has_bit(severed, link));
        let stays = |tet: usize| !is_loose[body.mesh.tets[tet][0] as usize];
        let lacking = |present: Vec<f64>| -> Vec<f64> {
            self.anatomy.volumes_m3.iter().zip(present).map(|(all, now)| all - now).collect()
        };
        let gone_m3 = lacking(volumes_m3(body, |_| true));
        let freed_m3 = lacking(volumes_m3(body, stays));
        let tets_of = |tissues: &[u16]| -> Vec<usize> {
            (0..body.mesh.tets.len())
                .filter(|&at| tissues.contains(&body.tet_tissues[at]))
                .collect()
        };
        let shell_round = |tets: &[usize]| {
            let own: BTreeSet<_> =
                tets.iter().filter(|&&tet| !stays(tet)).map(|&tet| root(tet)).collect();
            Shell::of(cut, |node| own.contains(&roots[node as usize]))
        };
        let stray = |tissues: &Vec<u16>| {
            let is_out = Pieces::share(&freed_m3, &self.anatomy, tissues) > 0.5;
            let shell = is_out.then(|| shell_round(&tets_of(tissues)))?;
            Some((tissues.clone(), self.stray_m(&shell, tissues)?))
        };
        let strays_m = self.patterns.iter().filter_map(stray).collect();

        let tumour = tets_of(&self.tumour_tissues);
        let (tumour_left_m3, entered) = self.tumour_left(body, &tumour, stays);
        let specimen = shell_round(&tumour)
            .into_specimen(&Lump::new(body, |tet| entered.binary_search(&tet).is_ok()));
        Examination { pieces: Pieces { freed_m3, gone_m3, strays_m }, tumour_left_m3, specimen }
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
