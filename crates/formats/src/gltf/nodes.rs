//! Where a glTF file's tree of nodes puts each mesh.

use nalgebra::{Matrix4, Quaternion, UnitQuaternion};
use palpa_mesh::Vec3;

use super::document::{Document, Mesh, Node, entry};
use crate::error::{Problem, quoted, refuse};
use crate::text::printable;

pub struct Placed<'a> {
    pub name: String,
    pub mesh: &'a Mesh,
    /// Of its morph targets.
    pub weights: &'a [f64],
    pub world_from_mesh: Matrix4<f64>,
}

/// Those of the file's default scene, or else of its first, or else of every tree.
pub fn placed(document: &Document) -> Result<Vec<Placed<'_>>, Problem> {
    let roots = match (document.scene, document.scenes.first()) {
        (Some(scene), _) => entry(&document.scenes, scene, "scene")?.nodes.clone(),
        (None, Some(first)) => first.nodes.clone(),
        (None, None) => orphans(&document.nodes),
    };
    let mut waiting = Vec::from_iter(roots.iter().rev().map(|&at| (at, Matrix4::identity(), None)));
    let (mut placed, mut is_seen) = (Vec::new(), vec![false; document.nodes.len()]);
    while let Some((index, world_from_parent, parents_name)) = waiting.pop() {
        let node = entry(&document.nodes, index, "node")?;
        if std::mem::replace(&mut is_seen[index], true) {
            return Err(Problem::damaged(format_args!("node {index} is in the tree twice")));
        }
        let (world_from_mesh, own_name) = (world_from_parent * transform(node), given(&node.name));
        waiting.extend(node.children.iter().rev().map(|&at| (at, world_from_mesh, own_name)));
        let Some(mesh) = node.mesh else { continue };
        let mesh = entry(&document.meshes, mesh, "mesh")?;
        let name = own_name.or(given(&mesh.name)).or(parents_name);
        let name = name.map_or(format!("node {index}"), printable);
        if node.skin.is_some() {
            refuse!("a skeleton poses {}: apply the pose, and export without skins", quoted(&name));
        }
        let weights = node.weights.as_ref().unwrap_or(&mesh.weights);
        placed.push(Placed { name, mesh, weights, world_from_mesh });
    }
    Ok(placed)
}

fn given(name: &Option<String>) -> Option<&str> {
    name.as_deref().filter(|name| !name.is_empty())
}

fn orphans(nodes: &[Node]) -> Vec<usize> {
    let children: std::collections::HashSet<_> =
        nodes.iter().flat_map(|node| &node.children).collect();
    (0..nodes.len()).filter(|index| !children.contains(index)).collect()
}

/// Its matrix, which is stored by columns, or else translation x rotation x scale.
fn transform(node: &Node) -> Matrix4<f64> {
    if let Some(matrix) = &node.matrix {
        return Matrix4::from_column_slice(&matrix[..]);
    }
    let shift = node.translation.as_deref().map_or(Vec3::zeros(), |&shift| shift.into());
    let scale = node.scale.as_deref().map_or(Vec3::repeat(1.0), |&scale| scale.into());
    let [x, y, z, w] = node.rotation.as_deref().copied().unwrap_or([0.0, 0.0, 0.0, 1.0]);
    let turn = UnitQuaternion::from_quaternion(Quaternion::new(w, x, y, z)).to_homogeneous();
    Matrix4::new_translation(&shift) * turn * Matrix4::new_nonuniform_scaling(&scale)
}
