//! What a session needs to be carried on, later or elsewhere. Tools and springs go with their
//! clients' streams.

use std::time::UNIX_EPOCH;

use anyhow::ensure;
use base64::prelude::{BASE64_STANDARD, Engine};
use palpa_mesh::Vec3;
use palpa_sim::Operation;
use serde::{Deserialize, Serialize};

use super::broadcast::Clock;
use super::controls::{Controls, SavedSeats};
use super::model::ServedModel;
use crate::limits;

const FORMAT: u32 = 3;

/// All that is kept of the tissue while nothing steps it.
#[derive(Clone, Default)]
pub struct Standstill {
    /// The coarse unknowns. With none, it is at rest.
    pub shape: Vec<Vec3>,
    /// If there are any, they say how the tissue lies too.
    pub cuts: Vec<u8>,
    /// Of a stepped session.
    pub tick: u64,
}

impl Standstill {
    pub fn of(operation: &Operation, clock: Clock, tick: u64) -> Self {
        let cuts = operation.saved_cuts();
        let shape = if cuts.is_empty() { operation.world().shape().to_vec() } else { Vec::new() };
        Self { shape, cuts, tick: if clock == Clock::Stepped { tick } else { 0 } }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Checkpoint {
    format: u32,
    pub paused: bool,
    pub(super) seats: SavedSeats,
    /// As little-endian `f32` in base64.
    shape: String,
    /// Format 1 has none of the rest.
    model_fingerprint: Option<u32>,
    #[serde(default)]
    tick: u64,
    turn: Option<SavedTurn>,
    /// In base64, from format 3.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    cuts: String,
}

#[derive(Serialize, Deserialize)]
struct SavedTurn {
    id: String,
    saved_unix_s: u64,
}

impl Checkpoint {
    pub(super) fn new(model: &ServedModel, controls: &Controls, standstill: &Standstill) -> Self {
        let bytes =
            standstill.shape.iter().flatten().flat_map(|&metres| (metres as f32).to_le_bytes());
        Self {
            format: FORMAT,
            paused: controls.is_paused(),
            seats: controls.seats.saved(),
            shape: BASE64_STANDARD.encode(bytes.collect::<Vec<_>>()),
            model_fingerprint: Some(model.fingerprint),
            tick: standstill.tick,
            cuts: BASE64_STANDARD.encode(&standstill.cuts),
            turn: controls
                .turn()
                .map(|turn| SavedTurn { id: turn.id.clone(), saved_unix_s: now_s() }),
        }
    }

    pub fn read(text: &str) -> anyhow::Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let Version { format } = serde_json::from_str(text)?;
        ensure!(format <= FORMAT, "it has format {format}, and this Palpa reads up to {FORMAT}");
        Ok(serde_json::from_str(text)?)
    }

    pub fn write(&self) -> String {
        serde_json::to_string(self).expect("it is plain data")
    }

    /// The turn that was going on, unless its seat would no longer be kept.
    pub fn turn_id(&self) -> Option<&str> {
        let turn = self.turn.as_ref()?;
        (now_s().saturating_sub(turn.saved_unix_s) < limits::SEAT_TIME.as_secs())
            .then_some(&turn.id)
    }

    /// At rest, if the shape is damaged or is another model's.
    pub(super) fn standstill(&self, model_fingerprint: u32) -> Standstill {
        let is_own = self.model_fingerprint.is_none_or(|own| own == model_fingerprint);
        let [bytes, cuts] = [&self.shape, &self.cuts]
            .map(|text| BASE64_STANDARD.decode(text).ok().filter(|_| is_own).unwrap_or_default());
        let metres = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into());
        let metres: Vec<f64> = metres.collect();
        Standstill {
            shape: metres.chunks_exact(3).map(Vec3::from_column_slice).collect(),
            cuts,
            tick: self.tick,
        }
    }
}

fn now_s() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_one_has_its_cuts() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stored/model-2.palpa");
        let model =
            ServedModel::new(String::new(), palpa_model::Model::load(path.as_ref()).unwrap(), 60.0)
                .unwrap();
        let checkpoint =
            Checkpoint::read(include_str!("../../../tests/stored/checkpoint-3.txt")).unwrap();
        let (Standstill { shape, cuts, .. }, mut operation) =
            (checkpoint.standstill(model.fingerprint), model.operation());
        assert!(operation.resume(&shape, &cuts) && operation.report().strokes == 1);
        let surface = &operation.world().dynamics().model().body().surface;
        assert!(surface.outer_triangles > model.body().surface.outer_triangles);
    }

    fn resumed_field(stored: &str) -> Operation {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/stored/model-3.palpa");
        let model = palpa_model::Model::load(path.as_ref()).unwrap();
        let model = ServedModel::new(String::new(), model, 60.0).unwrap();

        let standstill = Checkpoint::read(stored).unwrap().standstill(model.fingerprint);
        let mut operation = model.operation();
        assert!(operation.resume(&standstill.shape, &standstill.cuts));
        operation
    }

    #[test]
    fn a_stored_one_has_its_clips_burns_and_threads() {
        let operation = resumed_field(include_str!("../../../tests/stored/checkpoint-3-care.txt"));
        let care = operation.care();
        assert_eq!((care.clips[0].link, care.burns.len(), care.burnt_s[0]), (Some(14), 1, 0.5));
        assert_eq!((care.sutures[0].bites, care.sutures[0].points_m.len()), (1, 4));
    }

    #[test]
    fn a_stored_one_has_its_severed_links() {
        let operation = resumed_field(include_str!("../../../tests/stored/checkpoint-3-links.txt"));
        let links = operation.world().severed_links();
        assert_eq!((0..links.len()).filter(|&link| links[link]).collect::<Vec<_>>(), [3, 4, 5]);
    }

    #[test]
    fn stored_ones_are_read() {
        let first = include_str!("../../../tests/stored/checkpoint-1.txt");
        let second = include_str!("../../../tests/stored/checkpoint-2.txt");
        for stored in [first, second] {
            let checkpoint = Checkpoint::read(stored).unwrap();
            assert_eq!(checkpoint.standstill(7).shape, [Vec3::new(1.0, 0.0, -0.5)]);
            let written = checkpoint.write();
            let mut texts = stored.split('"').skip(1).step_by(2);
            assert!(
                texts.all(|text| text == "removed_tokens" || written.contains(text)),
                "{written}"
            );
        }
        let checkpoint = Checkpoint::read(second).unwrap();
        assert_eq!(checkpoint.write(), second.trim_end());
        assert!(checkpoint.standstill(8).shape.is_empty() && checkpoint.turn_id().is_none());
        assert!(Checkpoint::read(&second.replace("\"format\":2", "\"format\":4")).is_err());
    }
}
