//! From the files of a folder to the slices of one series.
//!
//! A file's name may hold the patient's, and a series' own name is an identifier. So messages
//! count files in the order of their paths, and give a series by its number.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dicom_dictionary_std::tags;

use super::instance::{Frame, Instance, is_dicom};
use super::pixels::{Format, Pixels};
use crate::error::{Problem, refuse};
use crate::file::unreadable;
use crate::{Access, archive};

const MAX_ENTRIES: usize = 50_000;
const MAX_SLICES: usize = 100_000;
const MAX_DEPTH: usize = 8;
const MAX_STACKS: usize = 1000;

#[derive(Clone, Copy)]
pub struct Slice {
    /// Its file's index, and its own in that file.
    pub source: (usize, usize),
    pub frames_in_file: usize,
    pub format: Format,
    pub frame: Frame,
    pub has_lookup: bool,
    /// Its file's number among those that an enhanced image was cut into, and their count or 0.
    part: Option<[usize; 2]>,
}

/// A stack of slices, or a SEG or RTSTRUCT file, among DICOM files.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DicomSeries {
    /// In order of name. Reading the first reads them all.
    pub files: Vec<PathBuf>,
    /// How many its files hold.
    pub slices: usize,
    /// Whether it is a DICOM SEG, and not a scan.
    pub is_segmentation: bool,
}

/// The slices of one series that have the same size and face the same way.
pub struct Stack {
    series: String,
    number: Option<i64>,
    pub size: [usize; 2],
    pub slices: Vec<Slice>,
}

#[derive(Default)]
pub struct Folder {
    files: Vec<PathBuf>,
    stacks: Vec<Stack>,
    /// Each damaged file's series, which is empty if it is not known.
    faults: Vec<(String, Problem)>,
    /// What the first file that is of no use holds.
    other_kind: Option<&'static str>,
    segmentations: Vec<usize>,
    entries: usize,
    slices: usize,
}

impl Folder {
    /// What these files hold. Damage is left for the reading of a series, if there is one.
    pub fn series_among(files: Vec<PathBuf>) -> Result<Vec<DicomSeries>, Problem> {
        let mut folder = Self { files, ..Self::default() };
        folder.survey_all()?;
        if !folder.faults.is_empty() && folder.stacks.iter().all(|stack| stack.slices.len() == 1) {
            return Err(folder.faults.swap_remove(0).1);
        }
        let stacks = folder.stacks.iter().map(|stack| {
            let files = BTreeSet::from_iter(stack.slices.iter().map(|slice| slice.source.0));
            let files = files.into_iter().map(|file| folder.files[file].clone()).collect();
            DicomSeries { files, slices: stack.slices.len(), is_segmentation: false }
        });
        let segmentations = folder.segmentations.iter().map(|&file| DicomSeries {
            files: vec![folder.files[file].clone()],
            slices: 0,
            is_segmentation: true,
        });
        Ok(stacks.chain(segmentations).collect())
    }

    pub fn index_of(&self, path: &Path) -> Option<usize> {
        self.files.iter().position(|file| file.file_name() == path.file_name())
    }

    /// The only 3D series in a folder and those below it.
    pub fn only_series(path: &Path, access: &Access) -> Result<(Self, Stack), Problem> {
        let mut folder = Self::default();
        folder.list(path, access, MAX_DEPTH)?;
        folder.survey_all()?;
        let stack = folder.choose(|_| true)?;
        Ok((folder, stack))
    }

    /// The series that a file is part of, from the files beside it.
    pub fn series_of(path: &Path, access: &Access) -> Result<(Self, Stack), Problem> {
        let mut alone = Self { files: vec![path.to_owned()], ..Self::default() };
        alone.survey_all()?;
        let is_part = alone.stacks.first().is_some_and(|stack| stack.slices[0].part.is_some());
        if alone.slices != 1 && !is_part {
            return alone.choose(|_| true).map(|stack| (alone, stack));
        }
        let mut folder = Self::default();
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        folder.list(parent.unwrap_or(Path::new(".")), access, 0)?;
        folder.survey_all()?;
        let own = &alone.stacks[0];
        let stack =
            folder.choose(|stack| stack.takes(&own.series, own.size, &own.slices[0].frame))?;
        Ok((folder, stack))
    }

    /// Runs `visit` on one of the files, and names it in any problem.
    pub fn read<T>(
        &self,
        file: usize,
        visit: impl FnOnce(Instance) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        Instance::read(&self.files[file], visit).map_err(|problem| self.locate(problem, file))
    }

    fn locate(&self, problem: Problem, file: usize) -> Problem {
        match self.files.len() {
            1 => problem,
            count => {
                problem.at(format_args!("DICOM file {} of {count}, in order of name", file + 1))
            }
        }
    }

    fn list(&mut self, folder: &Path, access: &Access, depth: usize) -> Result<(), Problem> {
        for entry in folder.read_dir().map_err(unreadable)? {
            self.entries += 1;
            if self.entries > MAX_ENTRIES {
                refuse!(
                    "more than the limit of {MAX_ENTRIES} files: put the series in its own folder"
                );
            }
            let path = entry.map_err(unreadable)?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if !access.allows(&path) || name.starts_with(archive::FOLDER_PREFIX) {
                continue;
            }
            if depth > 0 && path.is_dir() && !path.is_symlink() {
                self.list(&path, access, depth - 1)?;
            } else if is_dicom(&path) {
                self.files.push(path);
            }
        }
        Ok(())
    }

    fn survey_all(&mut self) -> Result<(), Problem> {
        self.files.sort();
        for file in 0..self.files.len() {
            let (path, mut series) = (self.files[file].clone(), String::new());
            let surveyed = Instance::read(&path, |instance| {
                series =
                    instance.dataset.text(tags::SERIES_INSTANCE_UID).chars().take(64).collect();
                self.survey(instance, file, &series)
            });
            if let Err(problem) = surveyed {
                self.faults.push((series, self.locate(problem, file)));
            }
            if self.slices > MAX_SLICES || self.stacks.len() > MAX_STACKS {
                refuse!(
                    "more than the limit of {MAX_SLICES} slices or {MAX_STACKS} series: put the series in its own folder"
                );
            }
        }
        Ok(())
    }

    fn survey(&mut self, mut instance: Instance, file: usize, series: &str) -> Result<(), Problem> {
        if let Some(kind) = instance.other_kind() {
            self.other_kind.get_or_insert(kind);
            self.segmentations.extend(instance.is_segmentation().then_some(file));
            return Ok(());
        }
        instance.fault.take().map_or(Ok(()), Err)?;
        let frames = instance.frames()?;
        if frames.is_empty() {
            self.other_kind.get_or_insert("not placed in the patient: export the original scan");
            return Ok(());
        }
        Pixels::of(&instance, frames.len())?;
        let (format, size) = (Format::of(&instance)?, instance.size());
        let number = instance.dataset.text(tags::SERIES_NUMBER).parse().ok();
        let has_lookup = !instance.dataset.items(tags::MODALITY_LUT_SEQUENCE).is_empty();
        let total = instance.dataset.short(tags::IN_CONCATENATION_TOTAL_NUMBER).unwrap_or(0);
        let part = instance.dataset.short(tags::IN_CONCATENATION_NUMBER).map(|own| [own, total]);
        for (index, &frame) in frames.iter().enumerate() {
            let (source, frames_in_file) = ((file, index), frames.len());
            let slice = Slice { source, frames_in_file, format, frame, has_lookup, part };
            match self.stacks.iter_mut().find(|stack| stack.takes(series, size, &frame)) {
                Some(stack) => stack.slices.push(slice),
                None => self.stacks.push(Stack {
                    series: series.to_owned(),
                    number,
                    size,
                    slices: vec![slice],
                }),
            }
        }
        self.slices += frames.len();
        Ok(())
    }

    fn choose(&mut self, is_wanted: impl Fn(&Stack) -> bool) -> Result<Stack, Problem> {
        let has_slices = self.slices > 0;
        self.stacks.retain(|stack| stack.slices.len() > 1 && is_wanted(stack));
        if self.stacks.len() > 1 {
            let described: Vec<_> = self.stacks.iter().take(12).map(Stack::describe).collect();
            refuse!(
                "it holds {} DICOM series, counting files in order of name: {}: name one file of the series that you want",
                self.stacks.len(),
                described.join("; ")
            );
        }
        let stack = self.stacks.pop();
        let may_belong = |series: &str| {
            stack.as_ref().is_none_or(|stack| series.is_empty() || series == stack.series)
        };
        if let Some(index) = self.faults.iter().position(|fault| may_belong(&fault.0)) {
            return Err(self.faults.swap_remove(index).1);
        }
        match (stack, self.other_kind) {
            (Some(stack), _) => stack.check_parts().map(|()| stack),
            _ if has_slices => {
                refuse!("it is a single 2D picture: put all the series' files in one folder")
            }
            (_, Some(kind)) => refuse!("it is {kind}"),
            (_, None) => refuse!("this folder holds no DICOM series: name a file"),
        }
    }
}

impl Stack {
    fn takes(&self, series: &str, size: [usize; 2], frame: &Frame) -> bool {
        self.series == series && self.size == size && self.slices[0].frame.is_parallel_to(frame)
    }

    fn check_parts(&self) -> Result<(), Problem> {
        let parts = BTreeSet::from_iter(self.slices.iter().filter_map(|slice| slice.part));
        let total = parts.iter().flatten().copied().max().unwrap_or(0);
        if parts.len() < total {
            refuse!(
                "the image was cut into {total} files or more, and only {} are here: put all in one folder",
                parts.len()
            );
        }
        Ok(())
    }

    fn describe(&self) -> String {
        let name = self.number.map_or("a series".to_owned(), |number| format!("series {number}"));
        format!(
            "{name} has {} slices, from file {}",
            self.slices.len(),
            self.slices[0].source.0 + 1
        )
    }
}
