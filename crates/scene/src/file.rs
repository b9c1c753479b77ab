//! A scene file, the files that it names, and errors that point at its keys.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use palpa_formats::{Access, Contents, SurfaceFile, read_text};
use palpa_mesh::Mat3;
use toml::Spanned;

use crate::keys::{Keys, TissueKeys};
use crate::{SceneError, backslashes, explain, placement};

const FORMAT: u32 = 1;
const MAX_SCENE_BYTES: u64 = 1 << 20;
pub const MAX_NAME_CHARACTERS: usize = 200;

pub struct Scene {
    path: PathBuf,
    text: String,
    access: Access,
    pub keys: Keys,
    /// The `[[tissue]]` tables with `omit`, which are not among the keys, each with its place.
    pub omitted: Vec<(usize, Spanned<TissueKeys>)>,
}

#[derive(serde::Deserialize)]
struct Stated {
    format: Option<Spanned<u32>>,
}

/// Also within a zip archive.
pub fn exists(path: &Path, access: &Access) -> bool {
    access.unpacked(path).is_ok_and(|path| path.exists())
}

impl Scene {
    pub fn read(path: &Path, access: &Access) -> Result<Self, SceneError> {
        Self::parse(path, &read_text(path, MAX_SCENE_BYTES)?, access)
    }

    /// As if the file at `path` held this text.
    pub fn parse(path: &Path, text: &str, access: &Access) -> Result<Self, SceneError> {
        let text = backslashes::in_paths_to_slashes(text);
        // Before its keys, which a later format may have more of.
        let stated = toml::from_str::<Stated>(&text).ok().and_then(|stated| stated.format);
        if let Some(format) = stated.filter(|format| *format.get_ref() != FORMAT) {
            let line = explain::line_at(&text, format.span().start);
            let problem =
                format!("it has format {}, and this Palpa reads {FORMAT}", format.get_ref());
            return Err(SceneError::Invalid { path: path.to_owned(), line, problem });
        }
        match toml::from_str::<Keys>(&text) {
            Ok(mut keys) => {
                let tables = std::mem::take(keys.tissue.get_mut()).into_iter().enumerate();
                let (omitted, kept): (Vec<_>, _) = tables.partition(|table| table.1.get_ref().omit);
                keys.tissue.get_mut().extend(kept.into_iter().map(|(_, table)| table));
                Ok(Self { path: path.to_owned(), text, access: access.clone(), keys, omitted })
            }
            Err(error) => {
                let (line, problem) = explain::toml_problem(&text, &error);
                Err(SceneError::Invalid { path: path.to_owned(), line, problem })
            }
        }
    }

    /// The body's name, which is the file's unless the scene gives one.
    pub fn name(&self) -> Result<String, SceneError> {
        match &self.keys.name {
            Some(name) => self.printable(name),
            None => Ok(self.path.file_stem().unwrap_or_default().to_string_lossy().into_owned()),
        }
    }

    pub fn printable(&self, name: &Spanned<String>) -> Result<String, SceneError> {
        let text = name.get_ref().trim();
        let length = text.chars().count();
        if !(1..=MAX_NAME_CHARACTERS).contains(&length) || text.contains(char::is_control) {
            let rule = format!("a name needs 1 to {MAX_NAME_CHARACTERS} printable characters");
            return Err(self.error(name, rule));
        }
        Ok(text.to_owned())
    }

    /// Reads the file `name`, which the key `at` gives, turned and scaled. Returns its path too.
    pub fn open<T>(&self, at: &Spanned<T>, name: &str) -> Result<(PathBuf, Contents), SceneError> {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let path = self.access.resolve(folder, name).map_err(|error| self.error(at, error))?;
        if matches!(self.access.unpacked(&path)?.try_exists(), Ok(false)) {
            let problem =
                format!("there is no file {path:?}: give its path from the scene's folder");
            return Err(self.error(at, problem));
        }
        let scene_from_file = self.placement()?;
        let mut contents = palpa_formats::read(&path, &self.access)?;
        scene_from_file.inspect(|matrix| placement::apply(matrix, &mut contents));
        Ok((path, contents))
    }

    pub fn open_source(&self) -> Result<Option<(PathBuf, Contents)>, SceneError> {
        let name = self.keys.source.get_ref().path.as_ref();
        name.map(|name| self.open(name, name.get_ref())).transpose()
    }

    /// All the `[[tissue]]` tables in the file's order, the omitted ones too.
    pub fn all_tissues(&self) -> Vec<&Spanned<TissueKeys>> {
        let mut tables = Vec::from_iter(self.keys.tissue.get_ref());
        self.omitted.iter().for_each(|(place, table)| tables.insert(*place, table));
        tables
    }

    /// Those of a surface file that [`Scene::open`] has read, placed as it is.
    pub fn objects(&self, path: &Path) -> Result<Vec<(String, SurfaceFile)>, SceneError> {
        let mut objects = palpa_formats::read_objects(path, &self.access)?;
        if let Some(matrix) = self.placement()? {
            objects.iter_mut().for_each(|own| placement::move_points(&matrix, &mut own.1.points));
        }
        Ok(objects)
    }

    /// None if the files stay as they are.
    fn placement(&self) -> Result<Option<Mat3>, SceneError> {
        let keys = self.keys.source.get_ref();
        let mut scene_from_file = None;
        if let Some(list) = &keys.turn_degrees {
            let degrees = self.numbers::<3>("turn_degrees", list)?;
            if degrees.iter().any(|angle| angle.abs() > 360.0) {
                return Err(self.error(list, "each of `turn_degrees` is from -360 to 360"));
            }
            scene_from_file = Some(placement::turn(degrees));
        }
        if let Some(scale) = &keys.scale {
            let scale = self.number("scale", scale, 1e-6..=1e6, "half the size is written 0.5")?;
            scene_from_file = Some(scene_from_file.unwrap_or_else(Mat3::identity) * scale);
        }
        Ok(scene_from_file)
    }

    pub fn has_file(&self, name: &str) -> bool {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        self.access.resolve(folder, name).is_ok_and(|path| exists(&path, &self.access))
    }

    pub fn error<T>(&self, at: &Spanned<T>, problem: impl Display) -> SceneError {
        let line = explain::line_at(&self.text, at.span().start);
        SceneError::Invalid { path: self.path.clone(), line, problem: problem.to_string() }
    }

    /// Refuses a key that is there, rather than let it do nothing.
    pub fn forbid<T>(&self, key: &Option<Spanned<T>>, problem: &str) -> Result<(), SceneError> {
        key.as_ref().map_or(Ok(()), |key| Err(self.error(key, problem)))
    }

    pub fn number(
        &self,
        key: &str,
        value: &Spanned<f64>,
        range: RangeInclusive<f64>,
        hint: &str,
    ) -> Result<f64, SceneError> {
        let (number, low, high) = (*value.get_ref(), range.start(), range.end());
        if !range.contains(&number) {
            let problem = format!("`{key}` is {number:?}, outside {low} to {high}: {hint}");
            return Err(self.error(value, problem));
        }
        Ok(number)
    }

    /// Exactly `N` numbers, none of them NaN.
    pub fn numbers<const N: usize>(
        &self,
        key: &str,
        list: &Spanned<Vec<f64>>,
    ) -> Result<[f64; N], SceneError> {
        let numbers = <[f64; N]>::try_from(&list.get_ref()[..]).ok();
        numbers.filter(|numbers| !numbers.iter().any(|number| number.is_nan())).ok_or_else(|| {
            self.error(list, format!("`{key}` needs {N} numbers, with a point for decimals"))
        })
    }
}
