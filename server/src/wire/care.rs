//! From an operation's care to the stream's messages.

use palpa_proto::{Care, Instrument, care};
use palpa_sim::{Burn, CareReport, Clip, Effector, Leak, Suture};

use super::geometry::{floor, pose, vector};

/// Each effector of the simulation, with the instrument that has it.
const EFFECTORS: [(Effector, Instrument); 5] = [
    (Effector::ClipApplier, Instrument::ClipApplier),
    (Effector::Loop, Instrument::Loop),
    (Effector::Suction, Instrument::Suction),
    (Effector::Coagulator, Instrument::Coagulator),
    (Effector::NeedleDriver, Instrument::NeedleDriver),
];

pub fn effector(instrument: Instrument) -> Option<Effector> {
    EFFECTORS.into_iter().find(|pair| pair.1 == instrument).map(|pair| pair.0)
}

pub fn instrument(effector: Option<Effector>) -> Instrument {
    EFFECTORS
        .into_iter()
        .find(|pair| Some(pair.0) == effector)
        .map(|pair| pair.1)
        .unwrap_or_default()
}

/// None while there is nothing to tell.
pub fn care(report: &CareReport) -> Option<Care> {
    let leak = |leak: &Leak| care::Leak {
        position_m: vector(leak.position_m),
        radius_m: leak.radius_m,
        flow_ml_s: leak.flow_ml_s,
        tissue: leak.tissue.into(),
        bile: leak.is_bile,
        ooze: leak.is_ooze,
    };
    let clip = |clip: &Clip| care::Clip {
        pose: clip.pose.and_then(pose),
        rest_point_m: vector(clip.rest_m),
        tissue: clip.tissue.map(u32::from),
        link: clip.link,
        on_thread: clip.is_on_thread,
        r#loop: clip.is_loop,
    };
    let burn = |burn: &Burn| care::Burn {
        rest_point_m: vector(burn.rest_m),
        radius_m: burn.radius_m,
        tissue: burn.tissue.into(),
    };
    let thread = |suture: &Suture| care::Thread {
        points_m: suture.points_m.iter().flatten().map(|&metres| metres as f32).collect(),
        tension_n: suture.tension_n,
        bites: suture.bites,
        torn_bites: suture.torn_bites,
        locked: suture.is_locked,
    };
    (!report.is_empty()).then(|| Care {
        blood_lost_ml: report.blood_lost_ml,
        bile_lost_ml: report.bile_lost_ml,
        pooled_ml: report.pooled_ml,
        pool: report.pool.map(floor),
        leaks: report.leaks.iter().map(leak).collect(),
        clips: report.clips.iter().map(clip).collect(),
        burns: report.burns.iter().map(burn).collect(),
        threads: report.sutures.iter().map(thread).collect(),
        bleeding_ml_s: report.bleeding_ml_s,
        burnt_s: report.burnt_s.iter().map(|&seconds| seconds as f32).collect(),
        kept_burns: 0,
    })
}
