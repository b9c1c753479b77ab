//! Ducts and vessels that become tubes along their centre lines, and not tets.

use std::collections::HashMap;

use palpa_mesh::{CentreLines, TissueImage};
use palpa_model::Field;

use crate::SceneError;
use crate::bodies::is_set;
use crate::file::Scene;
use crate::layers::Layers;

/// Each with its tissue.
pub type Strands = Vec<(u16, CentreLines)>;
/// By their places among [`Scene::all_tissues`].
type Tubes = HashMap<u8, TissueImage>;

/// Those that are given as surfaces. On the body's own voxels, a thin one would fall apart.
pub fn tubes(scene: &Scene, layers: &Layers) -> Result<Tubes, SceneError> {
    let mut tubes = Tubes::new();
    for (table, place) in scene.all_tissues().into_iter().zip(0..) {
        if is_set(&table.get_ref().strand) && !table.get_ref().omit {
            tubes.extend(layers.tube(place)?.map(|tube| (place, tube)));
        }
    }
    Ok(tubes)
}

/// Finds their centre lines, and gives their voxels to what lies round them.
pub fn take(
    scene: &Scene,
    image: &mut TissueImage,
    tubes: &Tubes,
    size_m: f64,
) -> Result<Strands, SceneError> {
    let (mut strands, mut nodes) = (Strands::new(), 0);
    let kept = scene.all_tissues().into_iter().zip(0..).filter(|(table, _)| !table.get_ref().omit);
    for ((table, place), tissue) in
        kept.zip(0..).filter(|((table, _), _)| is_set(&table.get_ref().strand))
    {
        let lines = match tubes.get(&place) {
            Some(tube) => tube.centre_lines(place, size_m),
            None => image.centre_lines(tissue, size_m),
        };
        let name = table.get_ref().name.get_ref();
        nodes += lines.nodes.len();
        if lines.segments.is_empty() {
            let problem = format!("tissue {name:?} is too short to be a strand: remove `strand`");
            return Err(scene.error(table, problem));
        }
        if nodes > Field::MAX_STRAND_NODES {
            let problem = format!(
                "with {name:?}, the strands pass {} nodes: use a larger `element_size_m`, or fewer strands",
                Field::MAX_STRAND_NODES
            );
            return Err(scene.error(table, problem));
        }
        strands.push((tissue.into(), lines));
    }
    if !strands.is_empty() {
        image.dissolve(|tissue| strands.iter().any(|strand| strand.0 == u16::from(tissue)));
    }
    Ok(strands)
}
