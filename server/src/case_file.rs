//! A case as one file: a zip of a model, its exercises, its scene and its form.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};
use palpa_model::Model;
use serde::{Deserialize, Serialize};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::limits;
use crate::store::{Source, free_bytes};

pub const EXTENSION: &str = "palpacase";
/// The format that is written. Every earlier one is read too.
const FORMAT: u32 = 1;
const MANIFEST: &str = "case.json";
const MODEL: &str = "model.palpa";
const SCENE: &str = "scene.toml";
const FORM: &str = "form.json";
const EXERCISES: (&str, &str) = ("exercises/", ".toml");
const MAX_ENTRIES: usize = 1000;
const DAMAGED: &str = "the case is damaged; download it again";

/// All of a case but its model.
#[derive(Default)]
pub struct Papers {
    pub source: Source,
    /// Each one's id and text.
    pub exercises: Vec<(String, String)>,
    /// Those of the job that built it.
    pub warnings: Vec<String>,
}

pub struct CaseFile {
    pub model: Model,
    pub model_format: u32,
    /// None if it was a plain model.
    pub format: Option<u32>,
    pub papers: Papers,
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    #[serde(default)]
    warnings: Vec<String>,
}

pub fn write(path: &Path, model_file: &Path, papers: &Papers) -> io::Result<()> {
    let Papers { source: Source { scene, form, .. }, exercises, warnings } = papers;
    let manifest = serde_json::to_string(&Manifest { format: FORMAT, warnings: warnings.clone() })?;
    let mut texts = vec![(MANIFEST.to_owned(), manifest)];
    texts.extend(scene.clone().map(|text| (SCENE.to_owned(), text)));
    texts.extend(form.as_ref().map(|form| (FORM.to_owned(), form.to_string())));
    let (folder, ending) = EXERCISES;
    texts
        .extend(exercises.iter().map(|(id, text)| (format!("{folder}{id}{ending}"), text.clone())));

    let mut zip = ZipWriter::new(BufWriter::new(File::create_new(path)?));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
    for (name, text) in texts {
        zip.start_file(name, options)?;
        zip.write_all(text.as_bytes())?;
    }
    let mut model = File::open(model_file)?;
    let is_large = model.metadata()?.len() > u64::from(u32::MAX / 2);
    // Someone is waiting, and harder packing gains little on a model's numbers.
    zip.start_file(MODEL, options.compression_level(Some(1)).large_file(is_large))?;
    io::copy(&mut model, &mut zip)?;
    zip.finish()?.flush()
}

pub fn is_named_as_one(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(EXTENSION))
}

impl CaseFile {
    /// A case if it is named as one, and else a model.
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        if !is_named_as_one(path) {
            return Ok(Self::plain(Model::load_with_format(path)?));
        }
        let folder = tempfile::tempdir().context("cannot make a folder to unpack the case in")?;
        Self::read(path, folder.path()).with_context(|| path.display().to_string())
    }

    /// A case or a plain model, whatever it is named, within the limits on an uploaded one. No error names a path.
    pub fn read(path: &Path, scratch: &Path) -> anyhow::Result<Self> {
        let mut file = File::open(path).context("cannot read it")?;
        if palpa_model::is_model_file(path) {
            check_model_size(file.metadata()?.len())?;
            return Ok(Self::plain(load_model(path)?));
        }
        let mut start = [0; 2];
        ensure!(
            file.read_exact(&mut start).is_ok() && start == *b"PK",
            "this is neither a case nor a model; a server's catalogue gives both, under Download"
        );
        let mut zip = Zip(ZipArchive::new(BufReader::new(file)).context(DAMAGED)?);
        ensure!(zip.0.len() <= MAX_ENTRIES, "a case may hold at most {MAX_ENTRIES} files");
        let Manifest { format, warnings } = zip.manifest()?;
        let form = zip.text(FORM, limits::DRAFT_BYTES)?;
        let form = form.map(|text| serde_json::from_str(&text)).transpose();
        let source = Source {
            scene: zip.text(SCENE, limits::DRAFT_BYTES)?,
            form: form.with_context(|| format!("its {FORM} is not JSON"))?,
            upload_id: None,
        };
        let papers = Papers { source, exercises: zip.exercises()?, warnings };
        let (model, model_format) = zip.model(scratch)?;
        Ok(Self { model, model_format, format: Some(format), papers })
    }

    fn plain((model, model_format): (Model, u32)) -> Self {
        Self { model, model_format, format: None, papers: Papers::default() }
    }
}

/// Its entries are read only by name, and no name is ever made into a path.
struct Zip(ZipArchive<BufReader<File>>);

impl Zip {
    fn manifest(&mut self) -> anyhow::Result<Manifest> {
        let text = self.text(MANIFEST, limits::DRAFT_BYTES)?;
        let text = text.with_context(|| format!("this zip is no case, as it has no {MANIFEST}"))?;
        let unreadable = || format!("its {MANIFEST} cannot be read");
        let keys: serde_json::Value = serde_json::from_str(&text).with_context(unreadable)?;
        // Before its other keys, which a later format may have changed.
        match keys["format"].as_u64() {
            Some(format) if format > FORMAT.into() => bail!(
                "the case has format {format}, and this Palpa reads up to {FORMAT}; upgrade Palpa"
            ),
            Some(1..) => serde_json::from_value(keys).with_context(unreadable),
            _ => bail!("its {MANIFEST} has no `format`"),
        }
    }

    fn text(&mut self, name: &str, most_bytes: usize) -> anyhow::Result<Option<String>> {
        let Some(index) = self.0.index_for_name(name) else { return Ok(None) };
        let mut bytes = Vec::new();
        let entry = self.0.by_index(index).context(DAMAGED)?;
        entry.take(most_bytes as u64 + 1).read_to_end(&mut bytes).context(DAMAGED)?;
        ensure!(bytes.len() <= most_bytes, "its {name:?} may have at most {most_bytes} bytes");
        let text = String::from_utf8(bytes).map_err(|_| anyhow!("its {name:?} is not UTF-8"))?;
        Ok(Some(text.trim_start_matches('\u{feff}').to_owned()))
    }

    fn exercises(&mut self) -> anyhow::Result<Vec<(String, String)>> {
        let ((folder, ending), most) = (EXERCISES, limits::CASE_EXERCISES);
        let id = |name: &str| Some(name.strip_prefix(folder)?.strip_suffix(ending)?.to_owned());
        let ids: Vec<String> = self.0.file_names().filter_map(|name| id(&name.ok()?)).collect();
        ensure!(ids.len() <= most, "a case may hold at most {most} exercises");
        let with_text = |id| {
            let text = self.text(&format!("{folder}{id}{ending}"), limits::EXERCISE_BYTES)?;
            Ok((id, text.context(DAMAGED)?))
        };
        ids.into_iter().map(with_text).collect()
    }

    fn model(&mut self, scratch: &Path) -> anyhow::Result<(Model, u32)> {
        let index = self.0.index_for_name(MODEL);
        let index = index.with_context(|| format!("the case has no {MODEL}"))?;
        let entry = self.0.by_index(index).context(DAMAGED)?;
        let bytes = entry.size();
        check_model_size(bytes)?;
        ensure!(
            free_bytes(scratch).is_none_or(|free| free > bytes + limits::SPARE_DISK_BYTES),
            "the disk has no room to unpack its model of {} MiB; free some space",
            bytes >> 20
        );
        let mut copy = tempfile::NamedTempFile::new_in(scratch)
            .map_err(|error| anyhow!("it cannot be unpacked: {}", error.kind()))?;
        let copied = io::copy(&mut entry.take(bytes + 1), copy.as_file_mut()).context(DAMAGED)?;
        ensure!(copied == bytes, DAMAGED);
        load_model(copy.path())
    }
}

fn load_model(path: &Path) -> anyhow::Result<(Model, u32)> {
    Model::load_with_format(path).map_err(|error| anyhow!("{}", error.fault))
}

fn check_model_size(bytes: u64) -> anyhow::Result<()> {
    let most_gib = limits::CASE_MODEL_BYTES >> 30;
    ensure!(bytes <= limits::CASE_MODEL_BYTES, "its model may have at most {most_gib} GiB");
    Ok(())
}
