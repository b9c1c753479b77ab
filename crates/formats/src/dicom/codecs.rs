//! Compressed frames.

use dicom_dictionary_std::uids;
use hayro_jpeg2000::{DecodeSettings, DecoderContext};

use super::lossless_jpeg;
use crate::cursor::Cursor;
use crate::error::{Problem, refuse};
use crate::scalar::{Endian, Scalar};

/// Decoders allocate a whole frame before they know that its data is there.
const MAX_PIXELS: usize = 4096 * 4096;

/// One word for each pixel. A negative value is in two's complement.
pub fn decode(transfer_syntax: &str, bytes: &[u8], size: [usize; 2]) -> Result<Vec<u32>, Problem> {
    let decode = match transfer_syntax {
        uids::RLE_LOSSLESS => run_lengths,
        uids::JPEG_BASELINE8_BIT
        | uids::JPEG_EXTENDED12_BIT
        | uids::JPEG_LOSSLESS
        | uids::JPEG_LOSSLESS_SV1 => jpeg,
        uids::JPEGLS_LOSSLESS | uids::JPEGLS_NEAR_LOSSLESS => jpeg_ls,
        uids::JPEG2000_LOSSLESS | uids::JPEG2000 => jpeg_2000,
        _ => refuse!(
            "Palpa does not read its kind of compression: unpack the series with `gdcmconv --raw`"
        ),
    };
    let count = size[0] * size[1];
    if count > MAX_PIXELS {
        refuse!("a compressed frame has more than the limit of {MAX_PIXELS} pixels: unpack it");
    }
    // Not every decoder checks all that it is given.
    let words = std::panic::catch_unwind(|| decode(bytes, size)).ok().flatten();
    match words.filter(|words| words.len() == count) {
        Some(words) => Ok(words),
        None => refuse!(
            "its compressed pixels are damaged, or of a rare kind: copy the series again, or unpack it with `gdcmconv --raw`"
        ),
    }
}

/// Each byte of the words, from the highest, has its own segment of PackBits.
fn run_lengths(bytes: &[u8], [columns, rows]: [usize; 2]) -> Option<Vec<u32>> {
    let header = Cursor::binary(bytes, Endian::Little).integers(Scalar::U32, 16).ok()?;
    let (count, mut words) = (columns * rows, Vec::new());
    for &offset in header[1..=4].get(..header[0] as usize)? {
        let (mut packed, mut plane) = (bytes.get(offset as usize..)?, Vec::new());
        while plane.len() < count {
            match usize::from(*packed.split_off_first()?) {
                code @ ..128 => plane.extend(packed.split_off(..=code)?),
                128 => {}
                code => plane.resize(plane.len() + 257 - code, *packed.split_off_first()?),
            }
        }
        words.resize(count, 0);
        words.iter_mut().zip(plane).for_each(|(word, byte)| *word = *word << 8 | u32::from(byte));
    }
    Some(words)
}

fn jpeg(bytes: &[u8], size: [usize; 2]) -> Option<Vec<u32>> {
    if lossless_jpeg::is_lossless(bytes) {
        return lossless_jpeg::decode(bytes, size);
    }
    // The decoder would make up what is missing.
    bytes.windows(2).rev().take(16).find(|marker| marker == &[0xff, 0xd9])?;
    let mut decoder = jpeg_decoder::Decoder::new(bytes);
    decoder.read_info().ok()?;
    let info = decoder.info()?;
    let is_lossy = info.coding_process != jpeg_decoder::CodingProcess::Lossless;
    let is_grey = info.pixel_format == jpeg_decoder::PixelFormat::L8;
    ([info.width, info.height].map(usize::from) == size && is_lossy && is_grey).then_some(())?;
    Some(decoder.decode().ok()?.into_iter().map(u32::from).collect())
}

fn jpeg_ls(bytes: &[u8], [columns, rows]: [usize; 2]) -> Option<Vec<u32>> {
    let (samples, ..) = jpegls::decode(bytes, columns as u32, rows as u32).ok()?;
    Some(samples.into_iter().map(u32::from).collect())
}

fn jpeg_2000(bytes: &[u8], size: [usize; 2]) -> Option<Vec<u32>> {
    let stream =
        &bytes[bytes.windows(4).position(|markers| markers == [0xff, 0x4f, 0xff, 0x51])?..];
    // The size segment's count of components, and the first one's sign, depth and sampling.
    let &[0, 1, depth, 1, 1] = stream.get(40..45)? else { return None };
    let settings = DecodeSettings { strict: true, ..DecodeSettings::default() };
    let image = hayro_jpeg2000::Image::new(stream, &settings).ok()?;
    ([image.width(), image.height()].map(|side| side as usize) == size && depth & 0x7f < 16)
        .then_some(())?;
    let mut context = DecoderContext::default();
    let decoded = image.decode(&mut context).ok()?;
    // The decoder lifts signed samples by half their range, as if they were unsigned.
    let half = 1 << (depth & 0x7f);
    let lift = if depth >= 0x80 { half } else { 0 };
    let word = |sample: &f32| ((sample.round() as i32).clamp(0, 2 * half - 1) - lift) as u32;
    Some(decoded.components().first()?.samples().iter().map(word).collect())
}
