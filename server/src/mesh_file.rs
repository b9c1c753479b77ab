//! A session's fine mesh as a VTU file.

use palpa_formats::Array;
use palpa_mesh::{Body, TetMesh, Vec3};

use crate::stress;

/// It leaves out the nodes that no tet has.
pub fn encode(body: &Body, moved: &[Vec3]) -> Vec<u8> {
    let (strains, stresses) = stress::strains_and_stresses(body, moved);
    let moduli = (0..body.mesh.tets.len()).map(|tet| body.material_of(tet).lame().young_pa());
    let mut used = body.mesh.tets.as_flattened().to_vec();
    used.sort_unstable();
    used.dedup();
    let mesh = TetMesh {
        nodes: used.iter().map(|&node| body.mesh.nodes[node as usize]).collect(),
        tets: body
            .mesh
            .tets
            .iter()
            .map(|tet| tet.map(|node| used.partition_point(|&at| at < node) as u32))
            .collect(),
    };
    let values = used.iter().flat_map(|&node| &moved[node as usize]).copied().collect();
    let points = [Array { name: "displacement_m", values }];
    let cells = [
        Array { name: "young_pa", values: moduli.collect() },
        Array { name: "tissue", values: body.tet_tissues.iter().map(|&at| at.into()).collect() },
        Array { name: "piece", values: pieces(&body.mesh) },
        Array { name: "strain", values: strains },
        Array { name: "stress_pa", values: stresses },
    ];
    palpa_formats::encode_vtu(&mesh, &points, &cells)
}

/// For each tet, the number of its connected piece. They count from 0, in the order of the tets.
fn pieces(mesh: &TetMesh) -> Vec<f64> {
    let roots = mesh.pieces();
    let mut numbers = std::collections::HashMap::new();
    let number = |tet: &[u32; 4]| {
        let next = numbers.len() as f64;
        *numbers.entry(roots[tet[0] as usize]).or_insert(next)
    };
    mesh.tets.iter().map(number).collect()
}
