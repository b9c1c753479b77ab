//! Faults that meshers leave in a mesh that is otherwise fit.

use palpa_fem::DisjointSets;
use palpa_formats::MeshFile;
use palpa_mesh::{Bounds, Locator, TetMesh, Vec3};

/// As in [`TetMesh::check`]: a volume over the longest edge cubed.
const FLAT_VOLUME: f64 = 1e-9;
/// With more flat tets than this share, the mesh itself is wrong.
const MAX_FLAT_SHARE: f64 = 0.01;
const MAX_PROBED_FACES: usize = 20_000;
const MAX_TESTS: usize = 50_000_000;
/// How far outside a face another piece still touches it, in widths of the face.
const TOUCHING: f64 = 0.02;
/// Two meshes of one curved surface cross a little. With this share of the faces that touch
/// also buried, the pieces overlap.
const BURIED_SHARE: f64 = 0.25;

/// Takes out a few flat tets, which hold no tissue, and says so. The nodes keep their order.
pub fn drop_flat_tets(file: &mut MeshFile) -> Option<String> {
    let has_volume = |tet: usize| {
        let [a, b, c, d] = file.mesh.corners(tet);
        let longest =
            [b - a, c - a, d - a, c - b, d - b, d - c].iter().map(Vec3::norm).fold(0.0, f64::max);
        file.mesh.volume(tet) > FLAT_VOLUME * longest.powi(3)
    };
    let is_kept = Vec::from_iter((0..file.mesh.tets.len()).map(has_volume));
    let flat = Vec::from_iter((0..).zip(&is_kept).filter(|at| !at.1).map(|at: (u32, _)| at.0));
    if flat.is_empty() || flat.len() as f64 > MAX_FLAT_SHARE * is_kept.len() as f64 {
        return None;
    }
    keep(&mut file.mesh.tets, &is_kept);
    file.cell_arrays.iter_mut().for_each(|array| keep(&mut array.values, &is_kept));
    file.cell_fields.iter_mut().for_each(|field| keep(&mut field.values, &is_kept));
    for region in &mut file.regions {
        let renumbered =
            |tet: &u32| flat.binary_search(tet).err().map(|before| tet - before as u32);
        region.tets = region.tets.iter().filter_map(renumbered).collect();
    }
    file.regions.retain(|region| !region.tets.is_empty());
    Some(format!("the mesh has {} tet(s) with no volume, which are left out", flat.len()))
}

fn keep<T>(values: &mut Vec<T>, is_kept: &[bool]) {
    let mut verdicts = is_kept.iter();
    values.retain(|_| verdicts.next() == Some(&true));
}

/// A warning, if pieces that were meshed apart overlap or touch.
pub fn unjoined_pieces(mesh: &TetMesh) -> Option<String> {
    let (mut groups, mut faces) = (DisjointSets::new(mesh.tets.len()), Vec::new());
    for (tet, neighbours) in mesh.face_neighbours().into_iter().enumerate() {
        for (corner, neighbour) in neighbours.into_iter().enumerate() {
            match neighbour {
                Some(other) => _ = groups.join(tet as u32, other),
                None => faces.push((tet, corner)),
            }
        }
    }
    let pieces = Vec::from_iter((0..mesh.tets.len() as u32).map(|tet| groups.root(tet)));
    pieces.iter().any(|&piece| piece != 0).then_some(())?;
    let (locator, mut tests) = (Locator::new(mesh), 0);
    let mut is_in_another = |point: Vec3, own: usize| {
        let near =
            if tests < MAX_TESTS { locator.near(&Bounds::around([point])) } else { Vec::new() };
        tests += near.len();
        let mut others =
            near.into_iter().map(|tet| tet as usize).filter(|&tet| pieces[tet] != pieces[own]);
        others.any(|tet| mesh.barycentric(tet).weights(&point).min() >= -1e-9)
    };
    let (mut touching, mut buried) = (Vec::new(), Vec::new());
    for &(tet, corner) in faces.iter().step_by(faces.len().div_ceil(MAX_PROBED_FACES).max(1)) {
        let [a, b, c] = mesh.face(tet, corner).map(|node| mesh.nodes[node as usize]);
        let (centre, area) = ((a + b + c) / 3.0, (b - a).cross(&(c - a)));
        if is_in_another(centre + area * (TOUCHING / area.norm().sqrt()), tet) {
            touching.push(centre);
            buried.extend(is_in_another(mesh.centroid(tet), tet).then_some(centre));
        }
    }
    let (places, fault, cure) = match buried.len() as f64 > BURIED_SHARE * touching.len() as f64 {
        true => (buried, "overlap", "mesh them as one, as after Gmsh's BooleanFragments"),
        false => (
            touching,
            "touch but share no faces",
            "merge their nodes, as Gmsh's Coherence does, or give each a `body` to let them slide",
        ),
    };
    let at = <[f32; 3]>::from(places.first()?.cast());
    Some(format!("pieces of the mesh {fault}, as at {at:?}, so nothing bonds them: {cure}"))
}
