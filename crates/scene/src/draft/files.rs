//! Sorts a user's files by what they hold.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use palpa_formats::{Access, Contents, Image, MeshFile, Segment, SurfaceFile, read_objects};

use super::found::{Found, Parts};
use super::listing::{Listing, Source, title};
use super::objects::{self, Solid, Sorted};
use super::profile::Profile;
use super::{Draft, MAX_FOUND_TISSUES};
use crate::layers::{check_triangles, in_file};
use crate::{Preset, SceneError, Selector, explain};

/// Label images wait in memory until all are known.
const MAX_LABEL_IMAGES: usize = 16;

pub struct ImageFile {
    pub name: String,
    pub title: String,
    pub image: Image,
    pub profile: Profile,
    is_dicom: bool,
}

#[derive(Default)]
pub struct Findings {
    pub mesh: Option<(String, String, MeshFile)>,
    pub labels: Vec<ImageFile>,
    pub scan: Option<ImageFile>,
    pub masks: Parts,
    /// Each with its file's name.
    pub surfaces: Vec<(String, Found, SurfaceFile)>,
    /// Those that no image has taken yet.
    pub tables: Vec<(PathBuf, Vec<Segment>)>,
    pub notes: Vec<String>,
    names: Vec<String>,
    passed_over: Vec<String>,
}

pub fn read_all(paths: &[impl AsRef<Path>], access: &Access) -> Result<Findings, SceneError> {
    let Listing { sources, tables, passed_over } = Listing::of(paths, access)?;
    let mut findings = Findings { tables, passed_over, ..Findings::default() };
    for Source { path, title, is_dicom } in sources {
        let Some(name) = path.to_str().map(str::to_owned) else {
            return Err(in_file(&path, "its name is not UTF-8: rename it").into());
        };
        findings.names.push(name.clone());
        match palpa_formats::read(&path, access)? {
            Contents::Mesh(file) => {
                if let Some((earlier, ..)) = findings.mesh.replace((name.clone(), title, file)) {
                    return Err(both(&earlier, &name, "volume meshes"));
                }
            }
            Contents::Surface(whole) => findings.add_surface(name, &title, whole, access)?,
            Contents::Image(mut image) => {
                if let Some((labels, how)) = image.recovered_labels() {
                    findings.notes.push(format!("{name} {how}."));
                    image = labels;
                }
                let profile = Profile::new(&path, &image)?;
                findings.add_image(ImageFile { name, title, image, profile, is_dicom })?;
            }
        }
    }
    Ok(findings)
}

fn both(earlier: &str, later: &str, kind: &str) -> SceneError {
    SceneError::Unfit(format!("{earlier:?} and {later:?} are both {kind}: give just one"))
}

impl Findings {
    fn add_surface(
        &mut self,
        name: String,
        file_title: &str,
        whole: SurfaceFile,
        access: &Access,
    ) -> Result<(), SceneError> {
        let all = Found::new(file_title, Selector::Surface(vec![name.clone()]), 0.0);
        let objects = read_objects(Path::new(&name), access)?;
        if objects.len() > MAX_FOUND_TISSUES {
            self.notes.push(format!(
                "{name} has over {MAX_FOUND_TISSUES} objects, which make one tissue."
            ));
        }
        let is_several = (2..=MAX_FOUND_TISSUES).contains(&objects.len());
        let sorted = if is_several { objects::sort(&objects) } else { Sorted::default() };
        if sorted.solids.is_empty() {
            // A lone object may have a better name than its file.
            let lone = objects.first().filter(|_| objects.len() == 1 && all.preset.is_none());
            let lone = lone.map(|lone| Found::new(&title(&lone.0), all.selector.clone(), 0.0));
            let found = lone.filter(|lone| lone.preset.is_some()).unwrap_or(all);
            self.surfaces.push((name.clone(), found, whole));
        } else {
            self.add_objects(&name, all.preset, sorted);
        }
        Ok(check_triangles(Path::new(&name), self.surfaces.iter().map(|surface| &surface.2))?)
    }

    fn add_objects(&mut self, file: &str, files_preset: Option<&'static Preset>, sorted: Sorted) {
        for Solid { names, surface } in sorted.solids {
            let parts = names.iter().map(|name| format!("{file}#{name}"));
            let found = Found::new(&title(&names[0]), Selector::Surface(parts.collect()), 0.0);
            let found = Found { preset: found.preset.or(files_preset), ..found };
            self.surfaces.push((file.to_owned(), found, surface));
        }
        for (names, cause) in [
            (sorted.sheets, "they are open sheets that enclose nothing"),
            (sorted.repeats, "other objects enclose the same solid"),
        ] {
            if !names.is_empty() {
                let names = explain::long_list(names.iter().map(|name| format!("{name:?}")));
                self.notes.push(format!("Left out of {file}, as {cause}: {names}."));
            }
        }
    }

    fn add_image(&mut self, file: ImageFile) -> Result<(), SceneError> {
        let ImageFile { image, profile, .. } = &file;
        if !profile.is_labels {
            return self.add_scan(file);
        }
        let is_plain_mask = profile.counts.len() <= 1 && image.segments.is_empty();
        // A table may yet name a mask whose own name says nothing.
        let may_be_listed = !self.tables.is_empty()
            && self.labels.is_empty()
            && !profile.counts.is_empty()
            && Preset::guess(&file.title).is_none();
        if is_plain_mask && profile.background.is_none() && !may_be_listed {
            return self.add_mask(&file);
        }
        if self.labels.len() == MAX_LABEL_IMAGES {
            let problem = format!("there are over {MAX_LABEL_IMAGES} label images: give fewer");
            return Err(SceneError::Unfit(problem));
        }
        self.labels.push(file);
        Ok(())
    }

    /// Of a study's series, a CT goes before others, and then the one with the most slices.
    fn add_scan(&mut self, scan: ImageFile) -> Result<(), SceneError> {
        let worth = |scan: &ImageFile| (scan.profile.is_ct(), scan.image.grid.dims[2]);
        match &self.scan {
            Some(earlier) if !(earlier.is_dicom && scan.is_dicom) => {
                return Err(both(&earlier.name, &scan.name, "scans"));
            }
            Some(earlier) if worth(earlier) >= worth(&scan) => {}
            _ => self.scan = Some(scan),
        }
        Ok(())
    }

    /// TotalSegmentator writes an empty mask for each organ that is out of view.
    fn add_mask(&mut self, mask: &ImageFile) -> Result<(), SceneError> {
        if let Some(&count) = mask.profile.counts.values().next() {
            let size = count as f64 * mask.image.grid.voxel_volume_m3();
            let selector = Selector::Mask(vec![mask.name.clone()]);
            let tissue = self.masks.push(Found::new(&mask.title, selector, size))?;
            let tissue_of = |_, label| (label != 0).then_some(tissue);
            self.masks.layers.add_labels(Path::new(&mask.name), &mask.image, tissue_of)?;
        }
        Ok(())
    }

    /// They name every file that the draft does without.
    pub fn notes_of_unused(&self, draft: &Draft) -> Vec<String> {
        let names = BTreeSet::from_iter(self.names.iter().map(String::as_str));
        let used = draft.own_files().chain(&draft.path).chain(&draft.scan);
        let used =
            used.map(|name| crate::selector::file_and_part(name, |file| names.contains(file)).0);
        let unused = Vec::from_iter((&names - &used.collect()).into_iter().map(str::to_owned));
        let tables = Vec::from_iter(self.tables.iter().map(|table| table.0.display().to_string()));
        let kinds = [
            ("Empty, or of no use beside the rest", &unused),
            (
                "Tables that name no image's labels, unless their names start as that image's",
                &tables,
            ),
            ("Not read", &self.passed_over),
        ];
        let kinds = kinds.into_iter().filter(|(_, files)| !files.is_empty());
        kinds.map(|(kind, files)| format!("{kind}: {}.", explain::long_list(files))).collect()
    }
}
