//! What a job is called before a child has read its scene.

use std::path::Path;

use serde::Deserialize;

use super::Scene;
use crate::limits;

/// A scene's `name` stands before its first table, and so within its first lines.
const SEARCHED_BYTES: usize = 64 * 1024;

/// None if the scene's own is such that its job will fail.
pub fn name_of(scene: &Scene, text: Option<&str>) -> Option<String> {
    let stated = text.and_then(stated_name);
    let name = match scene {
        Scene::Demo { name, .. } => format!("Demo {name}"),
        Scene::Text(_) => stated?,
        Scene::File(file) => stated.or_else(|| stem(file))?,
        Scene::Built(file) => stem(file)?,
    };
    checked_name(&name).ok().map(str::to_owned)
}

/// Without the blanks round it.
pub fn checked_name(name: &str) -> Result<&str, String> {
    let most = limits::MODEL_NAME_CHARACTERS;
    limits::printable_name(name, most)
        .ok_or_else(|| format!("a name needs 1 to {most} printable characters"))
}

fn stem(file: &str) -> Option<String> {
    Some(Path::new(file).file_stem()?.to_str()?.to_owned())
}

/// Line by line, so that a fault elsewhere does not cost the job its name.
fn stated_name(text: &str) -> Option<String> {
    #[derive(Deserialize)]
    struct Named {
        name: String,
    }
    let lines = text[..text.floor_char_boundary(SEARCHED_BYTES)].lines().map(str::trim_start);
    let mut lines = lines.take_while(|line| !line.starts_with('['));
    lines.find_map(|line| Some(toml::from_str::<Named>(line).ok()?.name))
}
