//! The operative field. Each reader mirrors the writer above it.

use palpa_mesh::{MaterialPoint, Vec3};

use crate::binary::{Reader, Writer};
use crate::field::{Field, Hold, HoldKind, Mount, Strand, StrandNode, Tether, Trocar, TrocarRole};
use crate::reduction::InvalidModel;

type Read<T> = Result<T, InvalidModel>;

const NO_NODE: u32 = u32::MAX;

pub fn write_field(out: &mut Writer, field: &Field) {
    out.array(field.tissue_bodies.iter().copied());
    out.array(field.down.map(<[f64; 3]>::from));
    out.records(&field.holds, |out, hold| {
        out.array(hold.name.bytes());
        write_case(out, &HoldKind::ALL, hold.kind);
        out.records(&hold.tethers, write_tether);
    });
    out.records(&field.strands, |out, strand| {
        out.value(strand.tissue);
        out.records(&strand.nodes, write_strand_node);
        out.array(strand.segments.iter().copied());
    });
    out.records(&field.trocars, |out, trocar| {
        write_case(out, &TrocarRole::ALL, trocar.role);
        out.value([trocar.position_m, trocar.aim_m].map(<[f64; 3]>::from));
    });
}

pub fn read_field(from: &mut Reader) -> Read<Field> {
    Ok(Field {
        tissue_bodies: from.array()?,
        down: from.array_as::<[f64; 3], _>(Vec3::from)?.pop(),
        holds: from.records(|from| {
            let (name, kind) = (from.label()?, read_case(from, &HoldKind::ALL)?);
            Ok(Hold { name, kind, tethers: from.records(read_tether)? })
        })?,
        strands: from.records(|from| {
            let (tissue, nodes) = (from.value()?, from.records(read_strand_node)?);
            Ok(Strand { tissue, nodes, segments: from.array()? })
        })?,
        trocars: from.records(|from| {
            let role = read_case(from, &TrocarRole::ALL)?;
            let [position_m, aim_m] = from.value::<[[f64; 3]; 2]>()?.map(Vec3::from);
            Ok(Trocar { role, position_m, aim_m })
        })?,
    })
}

fn write_case<T: PartialEq>(out: &mut Writer, all: &[T], case: T) {
    out.value(all.iter().take_while(|other| **other != case).count() as u8);
}

fn read_case<T: Copy>(from: &mut Reader, all: &[T]) -> Read<T> {
    all.get(usize::from(from.value::<u8>()?)).copied().ok_or(InvalidModel("kinds"))
}

fn write_tether(out: &mut Writer, tether: &Tether) {
    out.value([tether.node, tether.far_node.unwrap_or(NO_NODE)]);
    out.value::<[f64; 3]>(tether.point_m.into());
    out.value([tether.length_m, tether.stiffness_n_m, tether.strength_n, tether.area_m2]);
}

fn read_tether(from: &mut Reader) -> Read<Tether> {
    let ([node, far], point_m): ([u32; 2], _) = (from.value()?, from.value::<[f64; 3]>()?.into());
    let [length_m, stiffness_n_m, strength_n, area_m2]: [f64; 4] = from.value()?;
    let far_node = Some(far).filter(|&far| far != NO_NODE);
    Ok(Tether { node, far_node, point_m, length_m, stiffness_n_m, strength_n, area_m2 })
}

fn write_strand_node(out: &mut Writer, StrandNode { rest_m, radius_m, mount }: &StrandNode) {
    out.value([rest_m.x, rest_m.y, rest_m.z, *radius_m]);
    match mount {
        Mount::Free => out.value(0_u8),
        Mount::Pinned => out.value(1_u8),
        Mount::Embedded(point) => {
            out.value(2_u8);
            out.value(point.nodes);
            out.value(point.weights);
        }
    }
}

fn read_strand_node(from: &mut Reader) -> Read<StrandNode> {
    let [x, y, z, radius_m]: [f64; 4] = from.value()?;
    let mount = match from.value::<u8>()? {
        0 => Mount::Free,
        1 => Mount::Pinned,
        2 => Mount::Embedded(MaterialPoint { nodes: from.value()?, weights: from.value()? }),
        _ => return Err(InvalidModel("kinds")),
    };
    Ok(StrandNode { rest_m: Vec3::new(x, y, z), radius_m, mount })
}
