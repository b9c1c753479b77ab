//! From the simulation's types to the stream's messages.

mod care;
mod field;
mod geometry;

use bytes::Bytes;
use palpa_mesh::{Form, Locator, Mark, Surface};
use palpa_model::Model;
use palpa_proto::notice::Code;
use palpa_proto::server_message::Kind;
use palpa_proto::{self as proto, recorded_step, shape};
use palpa_sim::{Blade, Shape, Takeover};
use prost::Message;

pub use self::care::{care, effector, instrument};
pub use self::field::{field, strand_moves};
pub use self::geometry::{floor, from_vector, pose, vector};
use crate::access::Role;

pub fn encode(kind: Kind) -> Bytes {
    proto::ServerMessage { kind: Some(kind) }.encode_to_vec().into()
}

pub fn notice(code: Code, text: impl Into<String>) -> proto::Notice {
    proto::Notice { code: code.into(), text: text.into(), ..Default::default() }
}

/// Why a session is no longer to be had here.
pub fn ending(code: Code) -> proto::Notice {
    let text = match code {
        Code::ShuttingDown => "the server is shutting down",
        Code::Interrupted => "the way to the session was cut: join it again",
        _ => "the session has ended",
    };
    notice(code, text)
}

pub fn invalid(text: impl Into<String>) -> proto::Notice {
    notice(Code::InvalidMessage, text)
}

pub fn over_limit(text: impl Into<String>) -> proto::Notice {
    notice(Code::LimitExceeded, text)
}

pub fn forbidden(text: impl Into<String>) -> proto::Notice {
    notice(Code::Forbidden, text)
}

pub fn unavailable(text: impl ToString) -> proto::Notice {
    notice(Code::Unavailable, text.to_string())
}

/// Zero, if it is absent.
pub fn shape(shape: Shape) -> Option<proto::Shape> {
    let (kind, radius_m, length_m) = match shape {
        Shape::Sphere { radius_m } => (shape::Kind::Sphere, radius_m, 0.0),
        Shape::Capsule { radius_m, length_m } => (shape::Kind::Capsule, radius_m, length_m),
        Shape::Cylinder { radius_m, length_m } => (shape::Kind::Cylinder, radius_m, length_m),
    };
    Some(proto::Shape { kind: kind.into(), radius_m, length_m })
}

pub fn mark(mark: Mark) -> u8 {
    u8::from(mark != Mark::Skin) + u8::from(mark == Mark::Burnt)
}

/// Each blade of the simulation, with the one that stands for it on the wire.
pub const BLADES: [(Blade, proto::Blade); 3] = [
    (Blade::Wire, proto::Blade::Hook),
    (Blade::Scalpel, proto::Blade::Scalpel),
    (Blade::Scissors, proto::Blade::Scissors),
];

/// And likewise each time for a takeover.
pub const TAKEOVERS: [(Takeover, recorded_step::Takeover); 2] = [
    (Takeover::Now, recorded_step::Takeover::Now),
    (Takeover::Later, recorded_step::Takeover::Later),
];

pub fn role(role: Role) -> i32 {
    i32::from(match role {
        Role::Viewer => proto::Role::Viewer,
        Role::Trainee => proto::Role::Trainee,
        Role::Instructor => proto::Role::Instructor,
        Role::Admin => proto::Role::Admin,
    })
}

/// All but what concerns its client.
pub fn welcome(model: &Model, rate_hz: f64, session_id: &str) -> proto::Welcome {
    let body = model.body();
    proto::Welcome {
        session_id: session_id.to_owned(),
        model_name: body.name.clone(),
        rate_hz,
        gravity_m_s2: vector(body.gravity_m_s2),
        floor: body.floor.map(floor),
        tool_force_cap_n: model.settings.tool_force_cap_n,
        field: field::field(model),
        ..proto::Welcome::default()
    }
}

/// The lowest bit comes first.
pub fn bits(flags: &[bool]) -> Bytes {
    let byte = |bits: &[bool]| bits.iter().rfold(0, |byte, &bit| byte << 1 | u8::from(bit));
    flags.chunks(8).map(byte).collect()
}

pub fn front((is_split, tets): (&[bool], usize)) -> proto::Front {
    proto::Front { tets: tets as u32, split: bits(is_split) }
}

fn tree(model: &Model) -> Option<proto::Tree> {
    let (tree, leaves) = (model.reduction().tree.as_ref()?, &model.reduction().mesh.as_ref()?.mesh);
    let (surface, locator) = (&model.body().surface, Locator::new(leaves));
    let leaf =
        |&at: &[f32; 3]| tree.branches.len() + locator.extended(leaves, at.map(f64::from).into()).0;
    let vertex_tets =
        surface.rest_positions[..surface.outer_vertices].iter().map(|at| leaf(at) as u32).collect();
    Some(proto::Tree { roots: tree.roots as u32, vertex_tets })
}

/// `surface` is the model's, or a part of it. It has no plan yet.
pub fn surface(model: &Model, epoch: u32, surface: &Surface) -> proto::Surface {
    let is_present = crate::building::present_tissues(model);
    let tissues = (0..).zip(&model.body().tissues).map(|(index, tissue)| {
        let enrichment = model.body().enrichments.iter().find(|one| one.tissue == index);
        let [red, green, blue] = tissue.colour;
        proto::Tissue {
            name: tissue.name.clone(),
            colour: u32::from_be_bytes([0, red, green, blue]),
            young_pa: tissue.young_pa,
            fixed: tissue.fixed,
            shell: enrichment.is_some_and(|one| matches!(one.form, Form::Shell { .. })),
            enrichment: enrichment.is_some(),
            absent: !is_present[usize::from(index)],
        }
    });
    proto::Surface {
        epoch,
        rest_positions_m: surface.rest_positions.as_flattened().to_vec(),
        triangles: surface.triangles.as_flattened().to_vec(),
        triangle_tissues: surface.triangle_tissues.iter().map(|&tissue| tissue.into()).collect(),
        tissues: tissues.collect(),
        outer_triangles: surface.outer_triangles as u32,
        tree: tree(model),
        ..proto::Surface::default()
    }
}
