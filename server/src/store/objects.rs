//! Models, uploads and recordings: in the data folder, or else in a bucket.

use std::fs::File;
use std::io::{BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

use tokio::task::block_in_place;

use super::{Kind, Result, Scratch, Store, now_ms};

/// Another server may be about to name a younger one in a row.
const STRAY_AGE_MS: i64 = 24 * 3600 * 1000;

/// An object on this machine's disk, for as long as this lives.
pub struct Fetched {
    pub path: PathBuf,
    _copy: Option<Scratch>,
}

impl From<PathBuf> for Fetched {
    fn from(path: PathBuf) -> Self {
        Self { path, _copy: None }
    }
}

impl Store {
    /// It may take `from` away, which lies within the store's own folder.
    pub(super) async fn put(&self, kind: Kind, id: &str, from: &Path) -> Result<()> {
        match &self.bucket {
            None => Ok(self.folder.put(kind, id, from).await?),
            Some(bucket) if kind == Kind::Upload => {
                let archive = self.scratch()?;
                let file = archive.path().join("archive");
                block_in_place(|| {
                    let mut packer = tar::Builder::new(BufWriter::new(File::create(&file)?));
                    packer.append_dir_all("", from)?;
                    packer.into_inner()?.flush()
                })?;
                bucket.put(&kind.name(id), &file).await
            }
            Some(bucket) => bucket.put(&kind.name(id), from).await,
        }
    }

    pub(super) async fn fetch(&self, kind: Kind, id: &str) -> Result<Fetched> {
        let Some(bucket) = &self.bucket else { return Ok(self.folder.path(kind, id).into()) };
        let copy = self.scratch()?;
        let mut path = copy.path().join("object");
        bucket.get(&kind.name(id), &path).await?;
        if kind == Kind::Upload {
            let archive = std::mem::replace(&mut path, copy.path().join("files"));
            block_in_place(|| {
                tar::Archive::new(BufReader::new(File::open(&archive)?)).unpack(&path)?;
                std::fs::remove_file(archive)
            })?;
        }
        Ok(Fetched { path, _copy: Some(copy) })
    }

    pub(super) async fn remove(&self, kind: Kind, id: &str) -> Result<()> {
        if let Some(bucket) = &self.bucket {
            bucket.remove(&kind.name(id)).await?;
        }
        Ok(self.folder.remove(kind, id).await?)
    }

    /// Those that are not on their way to a row, if this server has none that is.
    pub(super) async fn settled_uploads(&self) -> Result<Vec<String>> {
        let Some(bucket) = &self.bucket else { return Ok(self.folder.upload_ids()?) };
        let all = bucket.names(Kind::Upload.folder()).await?.into_iter();
        Ok(all
            .filter(|(_, written_ms)| now_ms() - written_ms > STRAY_AGE_MS)
            .map(|(id, _)| id)
            .collect())
    }
}
