//! OpenIGTLink's messages, as far as the bridge needs them (protocol 3, headers 1 and 2).

use anyhow::{Context, bail, ensure};
use bytes::{Buf, BufMut};
use crc::{CRC_64_ECMA_182, Crc};
use nalgebra::{Isometry3, Matrix3x4, Quaternion, Rotation3, UnitQuaternion};
use palpa_mesh::{Mat3, Vec3};
use tokio::io::{AsyncRead, AsyncReadExt};

const HEADER_BYTES: usize = 58;
const MAX_BODY_BYTES: u64 = 64 * 1024;
/// Of kinds that are passed over, such as images.
const MAX_SKIPPED_BYTES: u64 = 1 << 30;
const CRC: Crc<u64> = Crc::<u64>::new(&CRC_64_ECMA_182);
/// No prefix, and the newton to the first power.
const NEWTONS: u64 = 0x0b << 54 | 1 << 50;

pub enum Content {
    /// In millimetres.
    Pose(Isometry3<f64>),
    Text(String),
    Other,
}

/// The sender's device name, and what it said.
pub async fn read(from: &mut (impl AsyncRead + Unpin)) -> anyhow::Result<(String, Content)> {
    let mut header = [0; HEADER_BYTES];
    from.read_exact(&mut header).await?;
    let (version, kind, name) =
        ((&header[..]).get_u16(), text(&header[2..14]), text(&header[14..34]));
    let (size, crc) = ((&header[42..]).get_u64(), (&header[50..]).get_u64());
    ensure!(
        (1..=2).contains(&version),
        "this is not OpenIGTLink: its header has version {version}"
    );
    let is_known = ["TRANSFORM", "POSITION", "STRING"].contains(&kind.as_str());
    let most = if is_known { MAX_BODY_BYTES } else { MAX_SKIPPED_BYTES };
    ensure!(size <= most, "a {kind:?} message has {size} bytes, and the limit is {most}");
    if !is_known {
        tokio::io::copy(&mut from.take(size), &mut tokio::io::sink()).await?;
        return Ok((name, Content::Other));
    }
    let mut body = vec![0; size as usize];
    from.read_exact(&mut body).await?;
    // Some senders leave it out.
    ensure!(crc == 0 || crc == CRC.checksum(&body), "a {kind} message fails its checksum");
    let content = if version == 1 { Some(&body[..]) } else { without_metadata(&body) };
    Ok((name, decode(&kind, content.with_context(|| format!("a {kind} message is cut short"))?)?))
}

fn without_metadata(body: &[u8]) -> Option<&[u8]> {
    let mut sizes = body.get(..8)?;
    let (own, index, values) = (sizes.get_u16(), sizes.get_u16(), sizes.get_u32());
    body.get(own.into()..body.len().checked_sub(usize::from(index) + values as usize)?)
}

fn decode(kind: &str, content: &[u8]) -> anyhow::Result<Content> {
    if kind == "STRING" {
        return Ok(Content::Text(text(content.get(4..).unwrap_or_default())));
    }
    let numbers: Vec<f64> =
        content.as_chunks::<4>().0.iter().map(|&bytes| f32::from_be_bytes(bytes).into()).collect();
    ensure!(numbers.iter().all(|number| number.is_finite()), "a {kind} message is not finite");
    let (position, rotation) = match (kind, &numbers[..]) {
        ("TRANSFORM", columns) if columns.len() == 12 => {
            let matrix = Matrix3x4::<f64>::from_column_slice(columns);
            let axes: Mat3 = matrix.fixed_columns::<3>(0).into();
            let is_turn =
                (axes.tr_mul(&axes) - Mat3::identity()).norm() < 0.05 && axes.determinant() > 0.0;
            ensure!(is_turn, "a TRANSFORM scales, shears or mirrors, which a tool cannot");
            (
                matrix.column(3).into(),
                UnitQuaternion::from(Rotation3::from_matrix_unchecked(axes)).into_inner(),
            )
        }
        ("POSITION", &[x, y, z]) => (Vec3::new(x, y, z), Quaternion::identity()),
        // The scalar part is left out, and is what makes the length one.
        ("POSITION", &[x, y, z, i, j, k]) => {
            let left = 1.0 - Vec3::new(i, j, k).norm_squared();
            ensure!(left > -1e-3, "a POSITION's quaternion is longer than 1");
            (Vec3::new(x, y, z), Quaternion::new(left.max(0.0).sqrt(), i, j, k))
        }
        ("POSITION", &[x, y, z, i, j, k, w]) => (Vec3::new(x, y, z), Quaternion::new(w, i, j, k)),
        _ => {
            bail!("a {kind} message has {} bytes, which the protocol does not allow", content.len())
        }
    };
    let rotation =
        UnitQuaternion::try_new(rotation, 0.5).context("a POSITION's quaternion is zero")?;
    Ok(Content::Pose(Isometry3::from_parts(position.into(), rotation)))
}

/// A SENSOR, and for the many clients that lack those, a TRANSFORM whose translation is the force.
pub fn force_messages(force_n: Vec3) -> Vec<u8> {
    let mut sensor = vec![3, 0];
    sensor.put_u64(NEWTONS);
    force_n.iter().for_each(|&part| sensor.put_f64(part));
    let mut transform = Vec::new();
    Mat3::identity().iter().chain(&force_n).for_each(|&entry| transform.put_f32(entry as f32));
    [message("SENSOR", "ForceSensor", &sensor), message("TRANSFORM", "Force", &transform)].concat()
}

fn message(kind: &str, name: &str, body: &[u8]) -> Vec<u8> {
    let now = std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let mut bytes = format!("\0\x01{kind:\0<12}{name:\0<20}").into_bytes();
    bytes.put_u64(((now.as_nanos() << 32) / 1_000_000_000) as u64);
    bytes.put_u64(body.len() as u64);
    bytes.put_u64(CRC.checksum(body));
    bytes.extend(body);
    bytes
}

fn text(padded: &[u8]) -> String {
    String::from_utf8_lossy(padded.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_damaged_message_is_refused_or_passed_over_and_never_misread() {
        let sent = force_messages(Vec3::new(1.0, -2.0, 3.0));
        let whole = &sent[HEADER_BYTES + 34..];
        let position = async |mut bytes: &[u8]| match read(&mut bytes).await {
            Ok((_, Content::Pose(pose))) => Some(pose.translation.vector),
            _ => None,
        };
        assert_eq!(position(whole).await, Some(Vec3::new(1.0, -2.0, 3.0)));
        for place in 0..whole.len() {
            assert_eq!(position(&whole[..place]).await, None);
            for bit in 0..8 {
                let mut damaged = whole.to_vec();
                damaged[place] ^= 1 << bit;
                assert!(position(&damaged).await.is_none_or(|at| at == Vec3::new(1.0, -2.0, 3.0)));
            }
        }
    }

    #[test]
    fn a_position_may_have_a_whole_quaternion_three_parts_of_one_or_none() {
        let angle = |numbers: &[f32]| {
            let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_be_bytes()).collect();
            let Ok(Content::Pose(pose)) = decode("POSITION", &bytes) else { return None };
            Some(pose.rotation.scaled_axis().y.to_degrees().round())
        };
        let whole = [1.0, 2.0, 3.0, 0.0, 0.5, 0.0, 0.75_f32.sqrt()];
        assert_eq!(
            [7, 6, 5, 3].map(|count| angle(&whole[..count])),
            [Some(60.0), Some(60.0), None, Some(0.0)]
        );
        assert_eq!(angle(&[0.0, 0.0, 0.0, 0.0, 2.0, 0.0]), None);
    }
}
