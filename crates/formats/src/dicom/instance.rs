//! One file of a series: which series, and where its frames lie.

use std::io::Read;
use std::path::Path;

use dicom_core::Tag;
use dicom_dictionary_std::{tags, uids};
use flate2::bufread::DeflateDecoder;
use palpa_mesh::Vec3;

use super::dataset::{Dataset, Syntax, Walker};
use crate::error::{Problem, refuse};
use crate::file;
use crate::image::{MAX_IMAGE_BYTES, Scale};
use crate::scalar::Endian;

const PREAMBLE_BYTES: usize = 128;
const MAX_FRAMES: usize = 20_000;
/// The one transfer syntax that is big-endian, which the standard has retired.
const BIG_ENDIAN: &str = "1.2.840.10008.1.2.2";

/// Where a frame lies, in LPS millimetres, and what its stored values mean.
#[derive(Clone, Copy)]
pub struct Frame {
    pub position: Vec3,
    /// To the next column, and to the next row.
    pub steps: [Vec3; 2],
    pub scale: Scale,
    pub thickness: Option<f64>,
    /// Between slices, where the file states it.
    pub spacing: Option<f64>,
    /// The numbers of its acquisition, its time and its echo.
    pub pass: [Option<i64>; 3],
}

impl Frame {
    /// With pixels of the same size, too.
    pub fn is_parallel_to(&self, other: &Self) -> bool {
        let mut steps = self.steps.iter().zip(other.steps);
        steps.all(|(own, other)| (own - other).norm() <= 1e-3 * own.norm())
    }
}

pub struct Instance<'a> {
    pub transfer_syntax: &'a str,
    pub dataset: Dataset<'a>,
    /// Why the dataset is not whole.
    pub fault: Option<Problem>,
}

fn opening(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).ok().filter(|_| path.is_file());
    file.map(|file| file.take(PREAMBLE_BYTES as u64 + 4).read_to_end(&mut bytes));
    bytes
}

fn after_preamble(bytes: &[u8]) -> Option<&[u8]> {
    bytes.get(PREAMBLE_BYTES..)?.strip_prefix(b"DICM")
}

pub fn has_preamble(path: &Path) -> bool {
    path.is_file() && after_preamble(&opening(path)).is_some()
}

/// Old files have no preamble, and open with one of the first elements.
pub fn is_dicom(path: &Path) -> bool {
    let opens_bare = || matches!(opening(path)[..], [2 | 8, 0, ..=0x18, 0, _, _, _, 0, ..]);
    has_preamble(path) || (path.is_file() && opens_bare())
}

impl<'a> Instance<'a> {
    pub fn read<T>(
        path: &Path,
        visit: impl FnOnce(Instance) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let bytes = file::read_bytes(path, MAX_IMAGE_BYTES as u64)?;
        let mut walker = Walker::new(after_preamble(&bytes).unwrap_or(&bytes));
        let transfer_syntax = walker.read_meta()?.text(tags::TRANSFER_SYNTAX_UID);
        let unpacked;
        if transfer_syntax == uids::DEFLATED_EXPLICIT_VR_LITTLE_ENDIAN {
            unpacked = file::read_up_to(DeflateDecoder::new(walker.rest), MAX_IMAGE_BYTES)?;
            walker = Walker::new(&unpacked);
        }
        // Files are sometimes wrong about this, or silent, but the first element shows it.
        let syntax = match walker.rest {
            _ if transfer_syntax == BIG_ENDIAN => Syntax::Explicit(Endian::Big),
            [_, _, _, _, b'A'..=b'Z', b'A'..=b'Z', ..] => Syntax::Explicit(Endian::Little),
            _ => Syntax::Implicit,
        };
        let mut dataset = Dataset::default();
        let fault = walker.read(&mut dataset, syntax, 0).err();
        visit(Instance { transfer_syntax, dataset, fault })
    }

    /// Its columns and rows.
    pub fn size(&self) -> [usize; 2] {
        [tags::COLUMNS, tags::ROWS].map(|tag| self.dataset.short(tag).unwrap_or(0))
    }

    pub fn is_segmentation(&self) -> bool {
        matches!(self.dataset.text(tags::MODALITY), "SEG" | "RTSTRUCT")
    }

    /// Why it is not part of a scan, if it is not.
    pub fn other_kind(&self) -> Option<&'static str> {
        let is =
            |kind| self.dataset.text(tags::IMAGE_TYPE).split('\\').any(|word| word.trim() == kind);
        match self.dataset.text(tags::MODALITY) {
            "SEG" => Some("a DICOM segmentation: name its file"),
            "RTSTRUCT" => Some("a set of contours: name its file"),
            _ if is("LOCALIZER") => Some("a scout picture: name a file of the 3D scan"),
            _ if is("MOSAIC") => Some("a mosaic: convert the series with dcm2niix"),
            _ if self.dataset.short(tags::SAMPLES_PER_PIXEL) > Some(1) => {
                Some("a colour picture: name a file of the 3D scan")
            }
            _ => None,
        }
    }

    /// Empty for what has no place in the patient, such as a report or a screenshot.
    pub fn frames(&self) -> Result<Vec<Frame>, Problem> {
        let top = &self.dataset;
        let count =
            top.decimals(tags::NUMBER_OF_FRAMES)?.map_or(1, |[count]| count as usize).max(1);
        let own = top.items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE);
        if own.is_empty() && count > 1 {
            return Ok(Vec::new());
        }
        if count > MAX_FRAMES || own.len().max(1) != count {
            refuse!(
                "it counts {count} frames and describes {}, where the limit is {MAX_FRAMES}: export it again",
                own.len()
            );
        }
        let frames = (0..count).map(|index| frame(top, |sequence| self.holder(index, sequence)));
        Ok(frames.collect::<Result<Option<_>, _>>()?.unwrap_or_default())
    }

    /// An enhanced file keeps each fact in a sequence, of the frame's own or else shared by all.
    pub fn holder(&self, frame: usize, sequence: Tag) -> &Dataset<'a> {
        let top = &self.dataset;
        let own = top.items(tags::PER_FRAME_FUNCTIONAL_GROUPS_SEQUENCE).get(frame);
        let groups = [own, top.items(tags::SHARED_FUNCTIONAL_GROUPS_SEQUENCE).first()];
        groups.iter().flatten().find_map(|group| group.items(sequence).first()).unwrap_or(top)
    }
}

fn frame<'a>(
    top: &Dataset,
    holder: impl Fn(Tag) -> &'a Dataset<'a>,
) -> Result<Option<Frame>, Problem> {
    let position =
        holder(tags::PLANE_POSITION_SEQUENCE).decimals::<3>(tags::IMAGE_POSITION_PATIENT)?;
    let cosines =
        holder(tags::PLANE_ORIENTATION_SEQUENCE).decimals::<6>(tags::IMAGE_ORIENTATION_PATIENT)?;
    let spacing = holder(tags::PIXEL_MEASURES_SEQUENCE).decimals(tags::PIXEL_SPACING)?;
    let (Some(position), Some(cosines), Some([between_rows, between_columns])) =
        (position, cosines, spacing)
    else {
        return Ok(None);
    };
    let rescale = holder(tags::PIXEL_VALUE_TRANSFORMATION_SEQUENCE);
    let [slope] = rescale.decimals(tags::RESCALE_SLOPE)?.unwrap_or([1.0]);
    let [intercept] = rescale.decimals(tags::RESCALE_INTERCEPT)?.unwrap_or([0.0]);
    let step = |first: usize, length: f64| {
        Vec3::from_column_slice(&cosines[first..first + 3]).normalize() * length
    };
    let steps = [step(0, between_columns), step(3, between_rows)];
    let length = |tag| {
        let [length] = holder(tags::PIXEL_MEASURES_SEQUENCE).decimals(tag).ok()??;
        Some(length.abs()).filter(|length| length.is_normal())
    };
    let (content, number) =
        (holder(tags::FRAME_CONTENT_SEQUENCE), |tag| top.text(tag).parse().ok());
    let acquisition = content.short(tags::FRAME_ACQUISITION_NUMBER).map(|number| number as i64);
    Ok(Some(Frame {
        position: position.into(),
        steps,
        scale: Scale::new(slope, intercept),
        thickness: length(tags::SLICE_THICKNESS),
        spacing: length(tags::SPACING_BETWEEN_SLICES),
        pass: [
            acquisition.or(number(tags::ACQUISITION_NUMBER)),
            content
                .long(tags::TEMPORAL_POSITION_INDEX)
                .or(number(tags::TEMPORAL_POSITION_IDENTIFIER)),
            number(tags::ECHO_NUMBERS),
        ],
    }))
}
