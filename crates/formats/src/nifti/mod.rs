//! NIfTI-1, NIfTI-2 and Analyze images: one .nii file, or a .hdr beside an .img, gzipped or not.

mod header;
mod label_table;

use std::io::{BufReader, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use crate::error::{Problem, refuse};
use crate::voxels::{Encoding, Layout, MAX_SKIP_BYTES, Skip, is_gzip};
use crate::{Access, Image, file};
use header::{Header, not_one_image};

/// Some writers fill the last block of the disk.
const PADDING_BYTES: usize = 512;
/// No image is so narrow, but a network's output has its channels first.
const FEW_CHANNELS: usize = 8;

/// Reads the pair of which `path` holds the voxels.
pub fn read_img(path: &Path, access: &Access) -> Result<Image, Problem> {
    file::open(path)?;
    read(&access.companion(path, &["hdr", "hdr.gz"])?, access)
}

pub fn read(path: &Path, access: &Access) -> Result<Image, Problem> {
    let mut file = BufReader::new(file::open(path)?);
    let mut is_packed = is_gzip(&mut file)?;
    let mut data: Box<dyn Read> =
        if is_packed { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    let header = Header::read(&mut data)?;
    let volumes = header.volumes()?;
    let (grid, (scalar, layers), offset) = (header.grid()?, header.voxel()?, header.voxel_offset());
    if volumes > 1 && layers > 1 {
        return Err(not_one_image());
    }
    if grid.dims[0] <= FEW_CHANNELS && volumes > FEW_CHANNELS {
        refuse!("its channels seem to lie on its first axis: move them last, or save a label map");
    }
    let (mut voxels, mut header_end) = (path.to_owned(), offset.min(MAX_SKIP_BYTES));
    if !header.has_voxels_attached() {
        (voxels, header_end) = (access.companion(path, &["img", "img.gz"])?, MAX_SKIP_BYTES);
        is_packed = file::is_gz(&voxels);
    }
    let extensions = file::read_up_to(data, header_end as usize - header.size())?;
    let layout = Layout {
        grid,
        layers: layers * volumes,
        scalar,
        endian: header.endian,
        encoding: if is_packed { Encoding::Deflate } else { Encoding::Raw },
        skip: Skip { bytes: offset, ..Skip::default() },
        padding_bytes: PADDING_BYTES,
    };
    let image =
        layout.read(BufReader::new(file::open(&voxels)?)).map_err(|problem| match volumes {
            1 => problem,
            _ => Problem(format!("{}; if it is a time series, export a single volume", problem.0)),
        })?;
    let segments = label_table::segments(&extensions, header.endian);
    let image = Image { scale: header.scale(), ..image };
    match volumes {
        1 => Ok(Image { segments, ..image }),
        _ if image.may_be_channels() => Ok(interleaved(image)),
        _ => Err(not_one_image()),
    }
}

/// The file has one whole volume after another.
fn interleaved(image: Image) -> Image {
    let (size, voxels) = (image.scalar.bytes(), image.grid.voxel_count());
    let mut bytes = Vec::with_capacity(image.bytes.len());
    for voxel in 0..voxels {
        for layer in 0..image.layers {
            bytes.extend(&image.bytes[(layer * voxels + voxel) * size..][..size]);
        }
    }
    Image { bytes, ..image }
}
