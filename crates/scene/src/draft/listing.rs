//! From a user's files and folders to the sources to read.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use palpa_formats::{Access, FileError, Segment, dicom_series, read_label_table};

use super::found::printable;
use crate::SceneError;
use crate::layers::in_file;
use crate::selector::MAX_FILES;

/// Of the files that are read by name.
const ENDINGS: &str = ".seg.nrrd .nrrd .nhdr .nii.gz .nii .hdr.gz .hdr .mha .mhd .stl .obj .ply \
    .glb .gltf .vtk .vtp .vtu .msh .mesh .meshb .node .inp .veg .vegb .msh2 .msh4 .gmsh .stl.gz \
    .obj.gz .ply.gz .glb.gz .gltf.gz .vtk.gz .vtp.gz .vtu.gz .msh.gz .mesh.gz .meshb.gz .vegb.gz";
/// Of headers, each with those of the files that are read along with it.
const COMPANIONS: [(&str, &str); 4] = [
    (".nhdr", ".raw .raw.gz .raw.bz2 .hex .txt"),
    (".mhd", ".raw .zraw"),
    (".hdr .hdr.gz", ".img .img.gz"),
    (".node", ".ele"),
];
const MAX_ENTRIES: usize = 100_000;
const MAX_FOLDER_DEPTH: usize = 8;

pub struct Source {
    pub path: PathBuf,
    /// What to call the tissue or the body in it.
    pub title: String,
    /// Whether it is a series of a study, among which one scan may be chosen.
    pub is_dicom: bool,
}

#[derive(Default)]
pub struct Listing {
    pub sources: Vec<Source>,
    pub tables: Vec<(PathBuf, Vec<Segment>)>,
    /// The files that are none of those. DICOM files are counted, as their names may be a patient's.
    pub passed_over: Vec<String>,
}

#[derive(Default)]
struct Entries {
    named: BTreeSet<PathBuf>,
    /// By folder, each with whether the user named it.
    dicom: BTreeMap<PathBuf, BTreeMap<PathBuf, bool>>,
    others: BTreeSet<PathBuf>,
    /// Why each archive in a folder could not be unpacked.
    faults: Vec<FileError>,
    count: usize,
}

/// A file's name without its ending, if that is one of these.
fn stem(path: &Path, endings: &str) -> Option<String> {
    let name = path.file_name()?.to_string_lossy();
    let lower = name.to_ascii_lowercase();
    let stem = endings.split(' ').find_map(|ending| lower.strip_suffix(ending))?;
    Some(name[..stem.len()].to_owned())
}

pub fn title(name: &str) -> String {
    printable(&name.replace('_', " "))
}

impl Listing {
    pub fn of(paths: &[impl AsRef<Path>], access: &Access) -> Result<Self, SceneError> {
        let (mut entries, mut listing) = (Entries::default(), Self::default());
        paths.iter().try_for_each(|path| entries.add(path.as_ref(), access, 0))?;
        for path in &entries.named {
            let title = title(&stem(path, ENDINGS).unwrap_or_default());
            listing.sources.push(Source { path: path.clone(), title, is_dicom: false });
        }
        for (folder, files) in &entries.dicom {
            let has_more = entries.dicom.keys().any(|other| {
                other != folder
                    && Path::new(".")
                        .join(other)
                        .starts_with(Path::new(".").join(folder).components().as_path())
            });
            listing.add_dicom(folder, files, has_more, access)?;
        }
        let companions = entries.companions();
        for path in entries.others.iter().filter(|path| !companions.contains(*path)) {
            match read_label_table(path, access)? {
                Some(table) if listing.tables.len() < MAX_FILES => {
                    listing.tables.push((path.clone(), table))
                }
                _ => listing.passed_over.push(path.display().to_string()),
            }
        }
        listing.passed_over.extend(entries.faults.iter().map(|fault| format!("[{fault}]")));
        if listing.sources.is_empty() {
            entries.faults.into_iter().next().map_or(Ok(()), Err)?;
            // The reader knows best what is wrong with it.
            let stranger = entries.dicom.into_keys().chain(entries.others).next();
            let source = |path| Source { path, title: title(""), is_dicom: false };
            listing.sources.extend(stranger.map(source));
        }
        match listing.sources.len() {
            0 => Err(SceneError::Unfit("there is no image, surface or mesh here".to_owned())),
            1..=MAX_FILES => Ok(listing),
            _ => Err(SceneError::Unfit(format!("there are over {MAX_FILES} files: give fewer"))),
        }
    }

    /// A series goes by its folder if it is alone there and below, and else by its first file.
    fn add_dicom(
        &mut self,
        folder: &Path,
        files: &BTreeMap<PathBuf, bool>,
        has_more_below: bool,
        access: &Access,
    ) -> Result<(), SceneError> {
        let mut all = dicom_series(&Vec::from_iter(files.keys().cloned()), access)?;
        // One slice that the user names stands for its series.
        all.retain(|series| series.slices != 1 || files[&series.files[0]]);
        let stacks = all.iter().filter(|series| !series.is_segmentation).count();
        let unused = files.len().saturating_sub(all.iter().map(|series| series.files.len()).sum());
        let is_whole = files.values().all(|is_named| !is_named);
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        let title = title(&stem(folder, ".zip").unwrap_or(name.into_owned()));
        for series in all {
            let is_alone = stacks == 1 && !has_more_below && is_whole && !series.is_segmentation;
            let path = if is_alone { folder.to_owned() } else { series.files[0].clone() };
            self.sources.push(Source { path, title: title.clone(), is_dicom: true });
        }
        if unused > 0 {
            self.passed_over
                .push(format!("{unused} DICOM file(s) of no 3D scan in {}", folder.display()));
        }
        Ok(())
    }
}

impl Entries {
    fn add(&mut self, path: &Path, access: &Access, depth: usize) -> Result<(), SceneError> {
        let outside = |_| in_file(path, "this is outside the folder that may be read");
        let unreadable = |error: io::Error| match error.kind() {
            io::ErrorKind::NotFound => in_file(path, "there is no such file: check its name"),
            kind => in_file(path, format!("cannot be read: {kind}")),
        };
        access.resolve(path, "").map_err(outside)?;
        self.count += 1;
        if self.count > MAX_ENTRIES || depth > MAX_FOLDER_DEPTH || self.dicom.len() > MAX_FILES {
            let limits = format!(
                "{MAX_ENTRIES} files, {MAX_FOLDER_DEPTH} folders deep, {MAX_FILES} with DICOM"
            );
            return Err(in_file(path, format!("past the limit of {limits}: name fewer")).into());
        }
        let real = match access.unpacked(path) {
            Err(fault) if depth > 0 => {
                self.faults.push(fault);
                return Ok(());
            }
            real => real?,
        };
        let metadata = fs::metadata(&real).map_err(unreadable)?;
        let path =
            path.strip_prefix(".").ok().filter(|rest| rest != &Path::new("")).unwrap_or(path);
        if metadata.is_dir() && !(depth > 0 && is_unpacked_beside(path, &real)) {
            for entry in fs::read_dir(&real).map_err(unreadable)? {
                let name = entry.map_err(unreadable)?.file_name();
                if !name.as_encoded_bytes().starts_with(b".") && name != "DICOMDIR" {
                    self.add(&path.join(name), access, depth + 1)?;
                }
            }
        } else if stem(path, ENDINGS).is_some() {
            self.named.insert(path.to_owned());
        } else if metadata.is_file() && is_dicom(&real) {
            let folder = path.parent().filter(|folder| *folder != Path::new(""));
            let files = self.dicom.entry(folder.unwrap_or(Path::new(".")).to_owned()).or_default();
            files.insert(path.to_owned(), depth == 0);
        } else {
            self.others.insert(path.to_owned());
        }
        Ok(())
    }

    fn companions(&self) -> BTreeSet<PathBuf> {
        let base = |path: &PathBuf, endings| Some(path.with_file_name(stem(path, endings)?));
        let mut companions = BTreeSet::new();
        for (header, data) in COMPANIONS {
            let headers =
                BTreeSet::from_iter(self.named.iter().filter_map(|path| base(path, header)));
            let is_companion =
                |path: &&PathBuf| base(path, data).is_some_and(|own| headers.contains(&own));
            companions.extend(self.others.iter().filter(is_companion).cloned());
        }
        // A glTF file's buffers have any names.
        let scenes = self.named.iter().filter(|path| stem(path, ".gltf .gltf.gz").is_some());
        let folders = BTreeSet::from_iter(scenes.map(|path| path.parent()));
        let is_buffer =
            |path: &&PathBuf| stem(path, ".bin").is_some() && folders.contains(&path.parent());
        companions.extend(self.others.iter().filter(is_buffer).cloned());
        companions
    }
}

/// Whether `path` is an archive, of the files in `real`, that the user has unpacked and kept too.
fn is_unpacked_beside(path: &Path, real: &Path) -> bool {
    let mut names = fs::read_dir(real).into_iter().flatten().flatten().map(|own| own.file_name());
    let is_there = |name: std::ffi::OsString| {
        path.with_file_name(&name).exists() || path.with_extension("").join(name).exists()
    };
    path.is_file() && names.all(is_there)
}

fn is_dicom(path: &Path) -> bool {
    let mut start = [0; 132];
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("dcm"))
        || File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start.ends_with(b"DICM")
}
