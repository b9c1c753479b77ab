//! A first scene for a user's files, which they can edit before it is written.

mod files;
mod found;
mod labels;
mod listing;
mod mesh;
mod objects;
mod profile;
mod support;
mod surfaces;
mod voxels;
pub mod write;

use std::io;
use std::path::{Path, PathBuf};

use palpa_formats::Access;
use serde::{Deserialize, Serialize};

use crate::colour::{self, Palette};
use crate::file::exists;
use crate::units::MAX_ELEMENT_SIZE_M;
use crate::{Preset, SceneError, Selector, explain, selector, units};
use found::Found;

/// Leaves room in a scene for the tissues that take the rest.
const MAX_FOUND_TISSUES: usize = 250;
/// In LPS, the back, on which the patient lay.
const ANCHOR_SIDE: &str = "+y";
/// From glTF's frame, with y up and z to the front, to LPS.
const GLTF_TURN_DEGREES: [f64; 3] = [90.0, 0.0, 0.0];

/// A first scene for a user's files, to be looked over and edited.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Draft {
    /// What viewers are shown.
    pub name: String,
    /// This and the next two are the keys of `[source]`.
    pub path: Option<String>,
    /// An image of intensities, for the model to keep.
    pub scan: Option<String>,
    /// The cell array that holds a mesh's labels.
    pub region_field: Option<String>,
    /// Whether the files carry no units, so that `units` must be set.
    pub needs_units: bool,
    /// Such as `mm`, for meshes and surfaces.
    pub units: Option<String>,
    /// Of the box around the tissues: in the files' own units, or in millimetres for images.
    pub size: [f64; 3],
    /// None for a volume mesh, and while the units are unknown: the scene then chooses.
    pub element_size_m: Option<f64>,
    /// The first that matches wins.
    pub tissues: Vec<DraftTissue>,
    /// The side of the body that is held, such as `+y`.
    pub anchor: Option<String>,
    /// What the user should know, as sentences.
    pub notes: Vec<String>,
}

/// One `[[tissue]]` of a draft.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DraftTissue {
    /// What viewers are shown.
    pub name: String,
    /// Which part of the files it takes.
    pub selector: Selector,
    /// In the units of [`Draft::size`], cubed.
    #[serde(default)]
    pub volume: f64,
    /// None while the units are unknown.
    pub volume_ml: Option<f64>,
    /// Such as `#8c3a32`.
    pub colour: Option<String>,
    /// The name of one of the [`presets`](crate::presets).
    pub preset: Option<String>,
    /// Overrides the preset's.
    pub young_pa: Option<f64>,
    /// Whether all its nodes are held still.
    #[serde(default)]
    pub fixed: bool,
}

impl Draft {
    /// Finds the tissues in files and folders. The draft names the files as `paths` does, so it is
    /// a scene for the current folder.
    pub fn survey(
        paths: &[impl AsRef<Path>],
        units: Option<&str>,
        access: &Access,
    ) -> Result<Self, SceneError> {
        let mut findings = files::read_all(paths, access)?;
        let (mut draft, pieces) = match findings.mesh.take() {
            Some((name, title, file)) => mesh::draft(name, title, file)?,
            None => voxels::draft(&mut findings, units)?,
        };
        draft.notes.extend(findings.notes_of_unused(&draft));
        draft.notes.append(&mut findings.notes);
        let stated = draft.stated_units();
        draft.apply_units(units.or(stated))?;
        draft.choose_support(&pieces);
        draft.choose_for_the_rest();
        draft.notes.sort_by_key(|note| !note.starts_with("Beware"));
        Ok(draft)
    }

    /// Names the files from `folder`, for a scene that is to be saved there.
    pub fn move_to(&mut self, folder: &Path) -> io::Result<()> {
        let folder = Path::new(".").join(folder).canonicalize()?;
        let own_files = self.tissues.iter_mut().flat_map(|tissue| match &mut tissue.selector {
            Selector::Mask(files) | Selector::Surface(files) => &mut files[..],
            _ => &mut [],
        });
        let access = Access::anywhere();
        for name in own_files.chain(&mut self.path).chain(&mut self.scan) {
            let (file, part) =
                selector::file_and_part(name, |file| exists(Path::new(file), &access));
            let part = part.map_or(String::new(), |part| format!("#{part}"));
            *name = format!("{}{part}", relative(Path::new(file), &folder)?.display());
        }
        Ok(())
    }

    /// The `turn_degrees` of its scene, which stand glTF up in the patient's frame. They would turn
    /// other files too, so there are none unless all are glTF.
    pub(crate) fn turn_degrees(&self) -> Option<[f64; 3]> {
        let mut files = self.own_files().chain(&self.path).chain(&self.scan).peekable();
        (files.peek().is_some() && files.all(|name| is_gltf(name))).then_some(GLTF_TURN_DEGREES)
    }

    fn own_files(&self) -> impl Iterator<Item = &String> {
        self.tissues.iter().flat_map(|tissue| tissue.selector.files())
    }

    /// glTF is meant to be in metres, though many programs write their own units into it.
    fn stated_units(&mut self) -> Option<&'static str> {
        if self.turn_degrees().is_some() {
            return (self.longest_side() <= units::LARGEST_USUAL_M).then_some("m");
        }
        if self.own_files().any(|name| is_gltf(name)) {
            let note = "Beware: glTF is in metres with y up, and is taken here in the frame and \
                        the units of the other files.";
            self.notes.push(note.to_owned());
        }
        None
    }

    fn longest_side(&self) -> f64 {
        self.size.into_iter().fold(0.0, f64::max)
    }

    /// Until now, the element size is in the files' units.
    fn apply_units(&mut self, units: Option<&str>) -> Result<(), SceneError> {
        let metres = match (self.needs_units, units) {
            (true, Some(units)) => {
                self.units = Some(units.to_owned());
                units::metres_per_unit(units, self.longest_side()).map_err(SceneError::Unfit)?
            }
            (true, None) => {
                self.element_size_m = None;
                return Ok(());
            }
            (false, _) => {
                self.notes.extend(units.map(|_| "Images carry their own units.".to_owned()));
                1e-3
            }
        };
        let doubt = units::doubt(self.longest_side() * metres);
        self.notes.extend(doubt.map(|doubt| format!("Beware: {doubt}.")));
        let two_digits =
            |size: f64| format!("{:.1e}", (size * metres).min(MAX_ELEMENT_SIZE_M)).parse().ok();
        self.element_size_m = self.element_size_m.and_then(two_digits);
        self.tissues.iter_mut().for_each(|t| t.volume_ml = Some(t.volume * metres.powi(3) * 1e6));
        Ok(())
    }

    fn choose_support(&mut self, pieces: &[support::Piece]) {
        let is_all_fixed = self.tissues.iter().all(|tissue| tissue.fixed);
        if is_all_fixed {
            self.tissues.iter_mut().for_each(|tissue| tissue.fixed = false);
        }
        if is_all_fixed || !support::are_held(pieces) {
            self.anchor = Some(ANCHOR_SIDE.to_owned());
        }
    }

    /// Gives a preset to the tissues whose names suggest none, and says which they are.
    fn choose_for_the_rest(&mut self) {
        let (preset, mut names) = (Preset::for_the_rest(), Vec::new());
        for tissue in self.tissues.iter_mut().filter(|tissue| tissue.preset.is_none()) {
            (tissue.preset, tissue.young_pa) =
                (Some(preset.name.to_owned()), Some(preset.young_pa));
            names.push(format!("{:?}", tissue.name));
        }
        if !names.is_empty() {
            let (names, preset) = (explain::long_list(names), preset.name);
            self.notes.push(format!("These names match no preset, and get {preset}: {names}."));
        }
    }

    /// Keeps the tissues that have volume, and gives each a colour.
    fn set_tissues(&mut self, found: Vec<Found>, volumes: impl IntoIterator<Item = f64>) {
        let (mut palette, mut covered) = (Palette::default(), Vec::new());
        for (found, volume) in found.into_iter().zip(volumes) {
            let fixed = found.is_fixed();
            let Found { name, selector, colour, preset, .. } = found;
            if volume > 0.0 {
                self.tissues.push(DraftTissue {
                    colour: Some(colour::text(colour.unwrap_or_else(|| palette.pick(&name)))),
                    preset: preset.map(|preset| preset.name.to_owned()),
                    young_pa: preset.map(|preset| preset.young_pa),
                    volume_ml: None,
                    fixed,
                    name,
                    selector,
                    volume,
                });
            } else if matches!(selector, Selector::Regions(_)) || !selector.files().is_empty() {
                covered.push(format!("{name:?}"));
            }
        }
        if !covered.is_empty() {
            let names = explain::long_list(covered);
            self.notes.push(format!(
                "Left out, as other tissues cover them, or they have no volume: {names}."
            ));
        }
    }
}

/// Of a name that may have an object after it.
fn is_gltf(name: &str) -> bool {
    let is_file = |file: &str| {
        let file = file.to_ascii_lowercase();
        [".glb", ".gltf"].iter().any(|end| file.trim_end_matches(".gz").ends_with(end))
    };
    is_file(name) || is_file(selector::file_and_part(name, is_file).0)
}

/// The way to `path` from a canonical folder, or the whole path if they share only the root.
fn relative(path: &Path, folder: &Path) -> io::Result<PathBuf> {
    if let Some(archive) = path.ancestors().skip(1).find(|above| above.is_file()) {
        return Ok(relative(archive, folder)?.join(path.strip_prefix(archive).unwrap_or(path)));
    }
    // A link keeps its own name, since the extension tells the format.
    let whole = match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => Path::new(".").join(parent).canonicalize()?.join(name),
        _ => path.canonicalize()?,
    };
    let shared = whole.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if shared <= 1 {
        return Ok(whole);
    }
    let ups = folder.components().skip(shared).map(|_| std::path::Component::ParentDir);
    let way: PathBuf = ups.chain(whole.components().skip(shared)).collect();
    Ok(if way.as_os_str().is_empty() { ".".into() } else { way })
}
