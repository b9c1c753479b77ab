//! From a model's operative field to the stream's messages.

use palpa_mesh::Vec3;
use palpa_model::{Field, HoldKind, Model, TrocarRole};
use palpa_proto as proto;
use palpa_proto::field::{Band, Port, Strand, band, port};

use super::geometry::vector;

/// Of a strand's moves in a frame.
const STEP_M: f64 = 5e-5;

/// None for a lone organ.
pub fn field(model: &Model) -> Option<proto::Field> {
    let (field, surface) = (&model.settings.field, &model.body().surface);
    if *field == Field::default() {
        return None;
    }
    let mut vertices = vec![None; model.body().mesh.nodes.len()];
    for (vertex, point) in (0..).zip(&surface.carriers[..surface.outer_vertices]) {
        vertices[point.nodes[0] as usize] = Some(vertex);
    }
    let (mut bands, mut strands, mut first_link, mut first_node) = (Vec::new(), Vec::new(), 0, 0);
    for hold in &field.holds {
        let fibres = hold.tethers.iter().map(|tether| band::Fibre {
            vertex: vertices[tether.node as usize].unwrap_or_default(),
            far_vertex: tether.far_node.and_then(|node| vertices[node as usize]),
            point_m: vector(tether.point_m).filter(|_| tether.far_node.is_none()),
        });
        if hold.kind != HoldKind::Anchor {
            let adhesion = hold.kind == HoldKind::Adhesion;
            bands.push(Band {
                name: hold.name.clone(),
                adhesion,
                first_link,
                fibres: fibres.collect(),
            });
        }
        first_link += hold.tethers.len() as u32;
    }
    for strand in &field.strands {
        strands.push(Strand {
            tissue: strand.tissue.into(),
            rest_positions_m: strand
                .nodes
                .iter()
                .flat_map(|node| <[f32; 3]>::from(node.rest_m.cast()))
                .collect(),
            radii_m: strand.nodes.iter().map(|node| node.radius_m as f32).collect(),
            segments: strand.segments.as_flattened().to_vec(),
            first_node,
            first_link,
        });
        first_node += strand.nodes.len() as u32;
        first_link += strand.segments.len() as u32;
    }
    let ports = field.trocars.iter().map(|trocar| Port {
        role: role(trocar.role).into(),
        position_m: vector(trocar.position_m),
        aim_m: vector(trocar.aim_m),
    });
    Some(proto::Field {
        tissue_bodies: field.tissue_bodies.iter().map(|&body| body.into()).collect(),
        down: field.down.and_then(vector),
        ports: ports.collect(),
        bands,
        strands,
    })
}

fn role(role: TrocarRole) -> port::Role {
    match role {
        TrocarRole::Scope => port::Role::Scope,
        TrocarRole::Left => port::Role::Left,
        TrocarRole::Right => port::Role::Right,
        _ => port::Role::Assistant,
    }
}

pub fn strand_moves(displacements: &[Vec3]) -> Vec<i32> {
    displacements.iter().flatten().map(|metres| (metres / STEP_M).round() as i32).collect()
}
