//! A model on disk: magic, format version, checksum, payload length, payload.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use crate::binary::{Reader, Writer};
use crate::{InvalidModel, Model, payload};

/// The format that is written. Every earlier one is read too.
pub const FORMAT_VERSION: u32 = 4;
/// As in PNG, the last bytes show a transfer that rewrote line ends.
const MAGIC: [u8; 8] = *b"\x89PALPA\r\n";
const HEADER_BYTES: usize = 24;
const MAX_GIB: u64 = 16;

/// Why a model could not be loaded or saved.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", path.display())]
pub struct FileError {
    /// Of the model file.
    pub path: PathBuf,
    /// What went wrong with it.
    pub fault: FileFault,
}

/// What can go wrong with a model file.
#[derive(Debug, thiserror::Error)]
pub enum FileFault {
    /// The system would not open or read it.
    #[error("cannot read it: {0}")]
    Unreadable(#[from] io::Error),
    /// The system would not write it.
    #[error("cannot write it: {0}")]
    Unwritable(io::Error),
    /// It does not start as a model file does.
    #[error("this is not a Palpa model; `palpa coarsen` makes one from a scene")]
    NotAModel,
    /// It has this format, which is later than [`FORMAT_VERSION`].
    #[error("the model has format {0}, and this Palpa reads up to {FORMAT_VERSION}; upgrade Palpa")]
    Newer(u32),
    /// It is over the limit on size.
    #[error("the model is larger than the limit of {MAX_GIB} GiB")]
    TooLarge,
    /// Its checksum or its contents are wrong, as the text says.
    #[error("the model is damaged: {0}; copy it again, or coarsen its scene again")]
    Damaged(String),
}

impl From<InvalidModel> for FileFault {
    fn from(cause: InvalidModel) -> Self {
        Self::Damaged(cause.to_string())
    }
}

impl Model {
    /// Reads and checks a model file of this format or any earlier one.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        Ok(Self::load_with_format(path)?.0)
    }

    /// Also returns the version of the file's format.
    pub fn load_with_format(path: &Path) -> Result<(Self, u32), FileError> {
        read(path).map_err(|fault| FileError { path: path.to_owned(), fault })
    }

    /// Replaces `path` in one step, so that a failure leaves what was there.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        write(self, path).map_err(|error| FileError {
            path: path.to_owned(),
            fault: FileFault::Unwritable(error),
        })
    }
}

/// Whether the file starts as a model does.
pub fn is_model_file(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == MAGIC
}

fn read(path: &Path) -> Result<(Model, u32), FileFault> {
    let mut file = File::open(path)?;
    let mut header = Vec::new();
    (&mut file).take(HEADER_BYTES as u64).read_to_end(&mut header)?;
    let mut fields = Reader(header.strip_prefix(&MAGIC).ok_or(FileFault::NotAModel)?);
    let (version, checksum, length): (u32, u32, u64) =
        (fields.value()?, fields.value()?, fields.value()?);
    match version {
        1..=FORMAT_VERSION => {}
        0 => return Err(FileFault::Damaged("it has no format version".to_owned())),
        _ => return Err(FileFault::Newer(version)),
    }
    if file.metadata()?.len() > MAX_GIB << 30 {
        return Err(FileFault::TooLarge);
    }
    let mut bytes = Vec::new();
    file.take(length.min(MAX_GIB << 30) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 != length {
        let how = if (bytes.len() as u64) < length { "shorter" } else { "longer" };
        return Err(FileFault::Damaged(format!("it is {how} than its header says")));
    }
    if crc32fast::hash(&bytes) != checksum {
        return Err(FileFault::Damaged("its checksum does not match".to_owned()));
    }
    Ok((payload::read(&bytes, version)?, version))
}

fn write(model: &Model, path: &Path) -> io::Result<()> {
    let payload = payload::write(model)
        .map_err(|cause| io::Error::new(io::ErrorKind::InvalidInput, cause))?;
    let mut header = Writer(MAGIC.to_vec());
    header.value([FORMAT_VERSION, crc32fast::hash(&payload)]);
    header.count(payload.len());

    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    // Made as any other file is, so that it has the user's usual permissions.
    let mut draft = tempfile::Builder::new()
        .make_in(folder.unwrap_or(Path::new(".")), |path| File::create_new(path))?;
    draft.write_all(&header.0)?;
    draft.write_all(&payload)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}
