//! An attempt as an MCAP file. It has no chunks, so that one which is cut short loses only its end.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::BufWriter;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use bytes::{Buf, Bytes};
use mcap::records::{MessageHeader, Metadata, Record};
use palpa_proto::server_message::Kind;
use palpa_proto::{DESCRIPTORS, RecordedStep, ServerMessage};
use prost::Message as _;

use super::exercise::Exercise;
use super::findings::Finding;

/// The first has a frame for each step. The second says for how many it has one.
const FORMATS: [&str; 2] = ["1", "2"];
/// An operation is long and its frames are large, so its recording has about so many a second.
const OPERATION_FRAMES_HZ: f64 = 20.0;
const METADATA: &str = "palpa";
const STREAM: (&str, &str) = ("/stream", "palpa.v1.ServerMessage");
const STEPS: (&str, &str) = ("/steps", "palpa.v1.RecordedStep");
/// In JSON. Only an attempt with steps has it.
const FINDINGS: &str = "/findings";
const MAX_GIB: u64 = 4;

pub enum Message {
    /// An encoded `ServerMessage`.
    Stream(Bytes),
    Step(RecordedStep),
    Finding(Finding),
}

impl Message {
    pub fn decode(&self) -> Option<Kind> {
        let Self::Stream(bytes) = self else { return None };
        ServerMessage::decode(bytes.clone()).ok()?.kind
    }
}

pub fn steps_per_frame(exercise: &Exercise, rate_hz: f64) -> Option<u32> {
    exercise.plan().map(|_| (rate_hz / OPERATION_FRAMES_HZ).round().max(1.0) as u32)
}

pub struct Writer {
    writer: mcap::Writer<BufWriter<File>>,
    file: File,
    channels: [u16; 2],
    sequence: u32,
}

impl Writer {
    pub fn create(path: &Path, steps_per_frame: Option<u32>) -> anyhow::Result<Self> {
        let file = File::create(path)?;
        let options = mcap::WriteOptions::new().use_chunks(false).library("palpa");
        let mut writer = options.create(BufWriter::new(file.try_clone()?))?;
        let format = FORMATS[usize::from(steps_per_frame.is_some())];
        let mut metadata = BTreeMap::from([("format".to_owned(), format.to_owned())]);
        metadata.extend(steps_per_frame.map(|steps| ("steps_per_frame".into(), steps.to_string())));
        writer.write_metadata(&Metadata { name: METADATA.to_owned(), metadata })?;
        let mut channel = |(topic, schema)| {
            let schema = writer.add_schema(schema, "protobuf", DESCRIPTORS)?;
            writer.add_channel(schema, topic, "protobuf", &BTreeMap::new())
        };
        let channels = [channel(STREAM)?, channel(STEPS)?];
        Ok(Self { writer, file, channels, sequence: 0 })
    }

    pub fn write(&mut self, message: &Message, unix_ns: u64) -> anyhow::Result<()> {
        let (channel_id, data) = match message {
            Message::Stream(bytes) => (self.channels[0], bytes.clone()),
            Message::Step(step) => (self.channels[1], step.encode_to_vec().into()),
            Message::Finding(finding) => {
                let channel = self.writer.add_channel(0, FINDINGS, "json", &BTreeMap::new())?;
                (channel, serde_json::to_vec(finding)?.into())
            }
        };
        self.sequence += 1;
        let header = MessageHeader {
            channel_id,
            sequence: self.sequence,
            log_time: unix_ns,
            publish_time: unix_ns,
        };
        Ok(self.writer.write_to_known_channel(&header, &data)?)
    }

    pub fn sync(&mut self) -> anyhow::Result<()> {
        self.writer.flush()?;
        Ok(self.file.sync_data()?)
    }

    /// Adds the summary and the footer.
    pub fn finish(mut self) -> anyhow::Result<()> {
        self.writer.finish()?;
        self.writer.into_inner().into_inner()?;
        Ok(self.file.sync_all()?)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Flaw {
    #[error("the recording is cut short")]
    CutShort,
    #[error("the recording is damaged, as it fails its checksum")]
    Damaged,
}

pub struct Recording {
    /// As far as they can be read.
    pub messages: Vec<Message>,
    pub flaw: Option<Flaw>,
}

/// What a replay needs.
pub struct Steps {
    pub rate_hz: f64,
    pub steps: Vec<RecordedStep>,
    pub flaw: Option<Flaw>,
}

pub fn read_steps(path: &Path) -> anyhow::Result<Steps> {
    let (shown, mut rate_hz, mut steps) = (path.display(), None, Vec::new());
    let Recording { messages, flaw } = read(path).with_context(|| shown.to_string())?;
    for message in messages {
        match message {
            Message::Step(step) => steps.push(step),
            _ if rate_hz.is_some() => {}
            message => {
                if let Some(Kind::Welcome(welcome)) = message.decode() {
                    rate_hz = Some(welcome.rate_hz);
                }
            }
        }
    }
    match (rate_hz.filter(|_| !steps.is_empty()), flaw) {
        (Some(rate_hz), _) => Ok(Steps { rate_hz, steps, flaw }),
        (None, Some(flaw)) => bail!("{shown}: {flaw}, and no step of it can be read"),
        (None, None) => bail!("{shown}: it has no step of a recording of Palpa's"),
    }
}

/// An MCAP file ends with its data's checksum, a summary, and a footer with that one's checksum.
fn find_flaw(bytes: &[u8]) -> Option<Flaw> {
    const DATA_END: [u8; 9] = [0x0f, 4, 0, 0, 0, 0, 0, 0, 0];
    let whole = bytes.strip_suffix(mcap::MAGIC).and_then(|rest| rest.split_last_chunk::<4>());
    let Some((rest, summary_crc)) = whole.filter(|(rest, _)| rest.len() > 32) else {
        return Some(Flaw::CutShort);
    };
    let is_sound = || {
        let start = (&rest[rest.len() - 16..]).get_u64_le();
        let (data, summary) = rest.split_at_checked(start.try_into().ok()?)?;
        let (data, data_crc) = data.split_last_chunk::<4>()?;
        let holds = |bytes, crc: &[u8; 4]| crc32fast::hash(bytes).to_le_bytes() == *crc;
        Some(holds(data.strip_suffix(&DATA_END)?, data_crc) && holds(summary, summary_crc))
    };
    (is_sound() != Some(true)).then_some(Flaw::Damaged)
}

pub fn read(path: &Path) -> anyhow::Result<Recording> {
    ensure!(
        fs::metadata(path)?.len() <= MAX_GIB << 30,
        "a recording may have at most {MAX_GIB} GiB"
    );
    let bytes = Bytes::from(fs::read(path)?);
    let options = mcap::read::Options::IgnoreEndMagic.into();
    let (mut topics, mut messages) = (BTreeMap::new(), Vec::new());
    for record in mcap::read::LinearReader::new_with_options(&bytes, options)?.map_while(Result::ok)
    {
        match record {
            Record::Metadata(Metadata { name, metadata }) if name == METADATA => {
                let format = metadata.get("format").map_or("", String::as_str);
                ensure!(
                    FORMATS.contains(&format),
                    "it has format {format:?}, and this Palpa reads 1 and 2; upgrade Palpa"
                );
            }
            Record::Channel(channel) => _ = topics.insert(channel.id, channel.topic),
            Record::Message { header, data } => match topics.get(&header.channel_id) {
                Some(topic) if topic == STREAM.0 => {
                    messages.push(Message::Stream(Bytes::copy_from_slice(&data)))
                }
                Some(topic) if topic == STEPS.0 => {
                    messages.extend(RecordedStep::decode(&data[..]).ok().map(Message::Step))
                }
                Some(topic) if topic == FINDINGS => {
                    messages.extend(serde_json::from_slice(&data).ok().map(Message::Finding))
                }
                _ => {}
            },
            _ => {}
        }
    }
    Ok(Recording { messages, flaw: find_flaw(&bytes) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_cut_and_any_flipped_bit_is_noticed() {
        let whole = include_bytes!("../../../tests/stored/data-1/recordings/2506648e4204969d.mcap");
        assert_eq!(find_flaw(whole), None);
        let ends = (0..100).chain(whole.len() - 100..whole.len());
        for place in ends.chain((0..whole.len()).step_by(13)) {
            assert_eq!(find_flaw(&whole[..place]), Some(Flaw::CutShort));
            let mut flipped = whole.to_vec();
            flipped[place] ^= 1 << (place % 8);
            assert!(find_flaw(&flipped).is_some(), "byte {place}");
        }
    }
}
