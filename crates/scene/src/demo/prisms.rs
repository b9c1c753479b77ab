//! Meshes that are made of layers of triangles.

use std::f64::consts::TAU;

use palpa_mesh::{TetMesh, Vec3};

/// From a triangle to the nodes whose numbers are `rise` higher. Splitting by the order of the nodes
/// makes neighbouring prisms agree on their diagonals.
pub fn add_prism(mesh: &mut TetMesh, mut triangle: [u32; 3], rise: u32) {
    triangle.sort_unstable();
    let [a, b, c] = triangle;
    for tet in [[a, b, c, a + rise], [b, c, a + rise, b + rise], [c, a + rise, b + rise, c + rise]]
    {
        mesh.tets.push(tet);
        let last = mesh.tets.len() - 1;
        if mesh.volume(last) < 0.0 {
            mesh.tets[last].swap(0, 1);
        }
    }
}

/// A round solid of so many bands and layers, with a label for each tet.
///
/// `place` is given a node's circle, angle and level. Circle 0 is the axis, and circle `k` has `6 k`
/// nodes. `label` is given a band and a layer, which lie outside and above those of their numbers,
/// and may leave that part empty.
pub fn lathe<Label: Copy>(
    (bands, layers): (u32, u32),
    place: impl Fn(u32, f64, u32) -> Vec3,
    label: impl Fn(u32, u32) -> Option<Label>,
) -> (TetMesh, Vec<Label>) {
    let count = |circle: u32| (6 * circle).max(1);
    let node = |circle: u32, step: u32| (0..circle).map(count).sum::<u32>() + step % count(circle);
    let (mut mesh, mut labels, rise) = (TetMesh::default(), Vec::new(), node(bands + 1, 0));
    for (level, circle) in (0..=layers).flat_map(|level| (0..=bands).map(move |at| (level, at))) {
        let angles =
            (0..count(circle)).map(|step| TAU * f64::from(step) / f64::from(count(circle)));
        mesh.nodes.extend(angles.map(|angle| place(circle, angle, level)));
    }
    for (layer, band) in (0..layers).flat_map(|layer| (0..bands).map(move |at| (layer, at))) {
        let Some(label) = label(band, layer) else { continue };
        for (sixth, step) in (0..6).flat_map(|sixth| (0..=band).map(move |step| (sixth, step))) {
            let inner = |ahead| layer * rise + node(band, sixth * band + step + ahead);
            let outer = |ahead| layer * rise + node(band + 1, sixth * (band + 1) + step + ahead);
            add_prism(&mut mesh, [inner(0), outer(0), outer(1)], rise);
            if step < band {
                add_prism(&mut mesh, [inner(0), outer(1), inner(1)], rise);
            }
        }
        labels.resize(mesh.tets.len(), label);
    }
    (mesh, labels)
}
