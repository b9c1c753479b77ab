//! An operation's care as rows of numbers, from which it can be carried on elsewhere.

use nalgebra::{Quaternion, UnitQuaternion};

use super::cautery::MAX_BURNS;
use super::clips::{Fastener, Seat};
use super::report::Burn;
use super::sewing::MAX_BITES;
use super::treatment::{Care, MAX_CLIPS};
use crate::dynamics::Dynamics;
use crate::spot::Spot;
use crate::suture::{Bite, End, Thread};
use crate::world::World;

#[derive(Debug, Default)]
pub struct SavedCare {
    /// One row: the blood lost, the bile lost, and what is pooled.
    pub amounts: Vec<[f32; 3]>,
    /// For each tissue, for how long it was burnt and how much of its own bile it has lost.
    pub tissues: Vec<[f32; 2]>,
    /// The kind of its seat, four numbers of that, whether it is a loop, and its turn.
    pub clips: Vec<[f32; 10]>,
    /// Its point, its tissue and its radius.
    pub burns: Vec<[f32; 5]>,
    /// Whether it is locked, how many of its bites have torn, and where its end is.
    pub threads: Vec<[f32; 5]>,
    /// Its thread, the length of its track, those of its three spans, and its three spots.
    pub bites: Vec<[f32; 17]>,
}

impl Care {
    pub fn saved(&self, world: &World) -> SavedCare {
        let (report, threads) = (&self.report, &world.state.rig.sutures.threads);
        let bites = (0..)
            .zip(threads)
            .flat_map(|(index, own)| own.bites().map(move |bite| bite_row(index, bite)));
        let tissue = |tissue: usize| {
            [report.burnt_s.get(tissue), self.losses.drained_ml.get(&(tissue as u16))]
                .map(|amount| amount.map_or(0.0, |&amount| amount as f32))
        };
        let burn = |&Burn { rest_m, radius_m, tissue }: &Burn| {
            [rest_m.x, rest_m.y, rest_m.z, tissue.into(), radius_m].map(|number| number as f32)
        };
        SavedCare {
            amounts: vec![
                [report.blood_lost_ml, report.bile_lost_ml, report.pooled_ml].map(|ml| ml as f32),
            ],
            tissues: (0..world.dynamics.vessels.perfusions.len()).map(tissue).collect(),
            clips: self.clips.iter().map(clip_row).collect(),
            burns: report.burns.iter().map(burn).collect(),
            threads: threads.iter().map(thread_row).collect(),
            bites: bites.collect(),
        }
    }

    /// For one that is new. None if the rows are not of this model.
    pub fn resume(&mut self, saved: SavedCare, world: &mut World) -> Option<()> {
        let (SavedCare { amounts, tissues, clips, burns, threads, bites }, dynamics) =
            (saved, &world.dynamics);
        let count = dynamics.vessels.perfusions.len();
        let mut numbers = amounts.as_flattened().iter().chain(tissues.as_flattened());
        let is_sound =
            tissues.len() == count && clips.len() <= MAX_CLIPS && burns.len() <= MAX_BURNS;
        (is_sound && numbers.all(|&number| number >= 0.0)).then_some(())?;
        let report = &mut self.report;
        [report.blood_lost_ml, report.bile_lost_ml, report.pooled_ml] =
            amounts.first()?.map(f64::from);
        if tissues.iter().any(|tissue| tissue[0] > 0.0) {
            report.burnt_s = tissues.iter().map(|tissue| tissue[0].into()).collect();
        }
        self.losses.drained_ml = (0..).zip(&tissues).map(|(at, own)| (at, own[1].into())).collect();
        let burn = |[spot @ .., radius_m]: [f32; 5]| {
            let Spot { rest_m, tissue, .. } = Spot::from_row(spot);
            (usize::from(tissue) < count).then_some(Burn {
                rest_m,
                radius_m: radius_m.into(),
                tissue,
            })
        };
        report.burns = burns.into_iter().map(burn).collect::<Option<_>>()?;
        self.clips = clips.into_iter().map(|row| clip_of(row, dynamics)).collect::<Option<_>>()?;
        world.state.rig.sutures.threads = threads_of(&threads, &bites)?;
        Some(())
    }
}

fn clip_row(clip: &Fastener) -> [f32; 10] {
    let (kind, [a, b, c, d]) = match clip.seat {
        Seat::Strand { segment, share, stump } => {
            (0.0, [segment as f32, share as f32, stump.map_or(-1.0, |node| node as f32), 0.0])
        }
        Seat::Closing(spot) => (1.0, spot.row()),
        Seat::Thread(spot) => (2.0, spot.row()),
        Seat::Lying(spot) => (3.0, spot.row()),
        Seat::Lost(rest_m) => (4.0, Spot { rest_m, tissue: 0, point: None }.row()),
    };
    let [i, j, k, real] = clip.turn.coords.cast().into();
    [kind, a, b, c, d, clip.is_loop.into(), i, j, k, real]
}

fn clip_of(row: [f32; 10], dynamics: &Dynamics) -> Option<Fastener> {
    let [kind, a, b, c, d, is_loop, turn @ ..] = row;
    let spot = Some(Spot::from_row([a, b, c, d]))
        .filter(|spot| usize::from(spot.tissue) < dynamics.vessels.perfusions.len());
    let seat = match kind as u32 {
        0 => {
            let ends = dynamics.vessels.tubes.segments.get(a as usize)?;
            let stump = ends.iter().copied().find(|&node| node as f32 == c);
            Seat::Strand { segment: a as usize, share: f64::from(b).clamp(0.0, 1.0), stump }
        }
        1 => Seat::Closing(spot?),
        2 => Seat::Thread(spot?),
        3 => Seat::Lying(spot?),
        4 => Seat::Lost(spot?.rest_m),
        _ => return None,
    };
    let turn = UnitQuaternion::try_new(Quaternion::from(turn.map(f64::from)), 0.5)?;
    Some(Fastener { seat, turn, is_loop: is_loop != 0.0 })
}

fn thread_row(thread: &Thread) -> [f32; 5] {
    let [x, y, z] = thread.end_m.cast().into();
    [(thread.end == End::Locked).into(), thread.torn_bites as f32, x, y, z]
}

fn bite_row(thread: u16, (bite, lengths_m): (Bite, [f64; 3])) -> [f32; 17] {
    let mut row = [thread.into(); 17];
    row[1] = bite.track_m as f32;
    row[2..5].copy_from_slice(&lengths_m.map(|length_m| length_m as f32));
    row[5..].copy_from_slice(bite.spots.map(|spot| spot.row()).as_flattened());
    row
}

/// Their drivers have gone with their clients, so an assistant keeps each that is not locked.
fn threads_of(threads: &[[f32; 5]], bites: &[[f32; 17]]) -> Option<Vec<Thread>> {
    let thread = |&[is_locked, torn_bites, end_m @ ..]: &[f32; 5]| {
        let end = if is_locked != 0.0 { End::Locked } else { End::Kept };
        let mut thread = Thread::new(end, end_m.map(f64::from).into());
        thread.torn_bites = torn_bites as u32;
        thread
    };
    let mut threads: Vec<Thread> = threads.iter().map(thread).collect();
    for &[thread, track_m, a, b, c, ref spots @ ..] in bites {
        let spots = std::array::from_fn(|at| Spot::from_row(spots.as_chunks().0[at]));
        let thread = threads
            .get_mut(thread as usize)
            .filter(|_| track_m > 0.0 && bites.len() <= MAX_BITES)?;
        thread.push(Bite { spots, track_m: track_m.into() }, [a, b, c].map(f64::from));
    }
    Some(threads)
}
