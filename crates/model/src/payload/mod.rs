//! The layout of a model. Each reader mirrors the writer above it.
//!
//! Format 2 is format 1 followed by the settings and the mesh's error. Format 3 adds the tissues'
//! friction and the operative field, and format 4 the exercises.

mod body;
mod field;
mod scan;

use std::ops::RangeInclusive;

use palpa_algebra::lanes::{Entry, Rows};
use palpa_mesh::{Law, Submesh, TetMesh, Vec3};

use self::body::{read_body, read_materials, write_body, write_materials};
use self::field::{read_field, write_field};
use crate::binary::{Reader, Writer};
use crate::{
    Accuracy, Arm, Branch, Cell, CoarseMesh, Integrator, InvalidModel, Model, Moment, PullErrors,
    Reduction, Tree,
};

type Read<T> = Result<T, InvalidModel>;

const MESH_ERRORS: RangeInclusive<f64> = -1.0..=100.0;

/// Refuses what could not be read back.
pub fn write(model: &Model) -> Result<Vec<u8>, InvalidModel> {
    check_settings(model)?;
    let mut out = Writer::default();
    write_body(&mut out, model.body());
    write_reduction(&mut out, model.reduction());
    out.array(model.method.bytes());
    out.array(model.integrator.name().bytes());
    write_accuracy(&mut out, &model.accuracy);
    write_settings(&mut out, model);
    out.value(model.settings.friction);
    write_field(&mut out, &model.settings.field);
    out.records(&model.settings.exercises, |out, id| out.array(id.bytes()));
    Ok(out.0)
}

pub fn read(bytes: &[u8], format: u32) -> Read<Model> {
    let mut from = Reader(bytes);
    let mut model = Model::new(read_body(&mut from)?, read_reduction(&mut from)?, &from.label()?)?;
    model.integrator = Integrator::named(&from.text()?).ok_or(InvalidModel("names"))?;
    model.accuracy = read_accuracy(&mut from)?;
    if format >= 2 {
        read_settings(&mut from, &mut model)?;
    }
    if format >= 3 {
        (model.settings.friction, model.settings.field) = (from.value()?, read_field(&mut from)?);
    }
    if format >= 4 {
        model.settings.exercises = from.records(|from| from.text())?;
    }
    check_settings(&model)?;
    from.finish()?;
    Ok(model)
}

fn write_settings(out: &mut Writer, model: &Model) {
    out.value(model.settings.tool_force_cap_n);
    out.array(model.settings.retardations_s.iter().copied());
    out.array(model.mesh_error);
}

fn read_settings(from: &mut Reader, model: &mut Model) -> Read<()> {
    model.settings.tool_force_cap_n = from.value()?;
    model.settings.retardations_s = from.array()?;
    model.mesh_error = match from.array()?[..] {
        [] => None,
        [error] => Some(error),
        _ => return Err(InvalidModel("errors")),
    };
    Ok(())
}

fn check_settings(model: &Model) -> Result<(), InvalidModel> {
    model.settings.check(model.body())?;
    let is_sound = model.mesh_error.is_none_or(|error| MESH_ERRORS.contains(&error));
    if is_sound { Ok(()) } else { Err(InvalidModel("errors")) }
}

fn write_reduction(out: &mut Writer, Reduction { moments, cells, law, mesh, tree }: &Reduction) {
    out.array(moments.iter().map(|moment| join(moment.centre, moment.scale)));
    out.records(cells, write_cell);
    out.array(law.name().bytes());
    out.records(mesh.as_slice(), |out, coarse| {
        write_mesh(out, &coarse.mesh);
        out.array(coarse.held.iter().map(|&held| u8::from(held)));
        write_materials(out, &coarse.materials);
    });
    out.records(tree.as_slice(), |out, tree| {
        out.count(tree.roots);
        out.records(&tree.branches, |out, branch| {
            out.value(branch.nodes);
            out.value::<[[f64; 6]; 6]>(branch.tensor.into());
            out.value(branch.range.map(<[f64; 6]>::from));
        });
        out.array(tree.midpoints.iter().copied());
        out.count(tree.max_front);
    });
}

fn read_reduction(from: &mut Reader) -> Read<Reduction> {
    let moments =
        from.array_as(|[x, y, z, scale]: [f64; 4]| Moment { centre: Vec3::new(x, y, z), scale })?;
    let (cells, name) = (from.records(read_cell)?, from.text()?);
    let law =
        [Law::Corotational, Law::StVenantKirchhoff].into_iter().find(|law| law.name() == name);
    let mut meshes = from.records(|from| {
        let (mesh, held) = (read_mesh(from)?, from.array_as(|held: u8| held != 0)?);
        Ok(CoarseMesh { mesh, held, materials: read_materials(from)? })
    })?;
    let mut trees = from.records(|from| {
        let branch = |from: &mut Reader| {
            let (nodes, tensor) = (from.value()?, from.value::<[[f64; 6]; 6]>()?.into());
            Ok(Branch { nodes, tensor, range: from.value::<[[f64; 6]; 2]>()?.map(Into::into) })
        };
        Ok(Tree {
            roots: from.count()?,
            branches: from.records(branch)?,
            midpoints: from.array()?,
            max_front: from.count()?,
        })
    })?;
    let law = law.ok_or(InvalidModel("names"))?;
    Ok(Reduction { moments, cells, law, mesh: meshes.pop(), tree: trees.pop() })
}

/// No pulls stand for no measurement.
fn write_accuracy(out: &mut Writer, accuracy: &Accuracy) {
    match accuracy {
        Accuracy::Measured(errors) => {
            out.count(errors.pulls);
            out.value([errors.mean_shape, errors.worst_shape, errors.mean_force]);
        }
        Accuracy::Unmeasured(reason) => {
            out.count(0);
            out.array(reason.bytes());
        }
    }
}

fn read_accuracy(from: &mut Reader) -> Read<Accuracy> {
    let pulls = from.count()?;
    if pulls == 0 {
        return Ok(Accuracy::Unmeasured(from.label()?));
    }
    let figures @ [mean_shape, worst_shape, mean_force]: [f64; 3] = from.value()?;
    if !figures.iter().all(|figure| (0.0..f64::MAX).contains(figure)) {
        return Err(InvalidModel("errors"));
    }
    Ok(Accuracy::Measured(PullErrors { pulls, mean_shape, worst_shape, mean_force }))
}

fn write_mesh(out: &mut Writer, mesh: &TetMesh) {
    out.array(mesh.nodes.iter().map(|&node| <[f64; 3]>::from(node)));
    out.array(mesh.tets.iter().copied());
}

fn read_mesh(from: &mut Reader) -> Read<TetMesh> {
    Ok(TetMesh { nodes: from.array_as::<[f64; 3], _>(Vec3::from)?, tets: from.array()? })
}

fn join(vector: Vec3, last: f64) -> [f64; 4] {
    [vector.x, vector.y, vector.z, last]
}

fn write_cell(out: &mut Writer, cell: &Cell) {
    out.value::<[f64; 3]>(cell.centre.into());
    out.array(cell.moments.iter().copied());
    out.array(cell.arms.iter().map(|arm| join(arm.lever, arm.weight)));
    write_rows(out, &cell.stiffness);
    write_rows(out, &cell.mass);
    out.array(cell.nodes.iter().copied());
    out.count(cell.shown_nodes);
    out.array(cell.shares.iter().copied());
    write_rows(out, &cell.shapes);
    out.array(cell.shape_units.iter().copied());
    out.records(cell.interior.as_slice(), |out, interior| {
        write_terms(out, &interior.tets);
        out.records(&interior.ties, |out, tie| write_terms(out, tie));
    });
}

fn read_cell(from: &mut Reader) -> Read<Cell> {
    Ok(Cell {
        centre: from.value::<[f64; 3]>()?.into(),
        moments: from.array()?,
        arms: from
            .array_as(|[x, y, z, weight]: [f64; 4]| Arm { lever: Vec3::new(x, y, z), weight })?,
        stiffness: read_rows(from)?,
        mass: read_rows(from)?,
        nodes: from.array()?,
        shown_nodes: from.count()?,
        shares: from.array()?,
        shapes: read_rows(from)?,
        shape_units: from.array()?,
        interior: from
            .records(|from| {
                Ok(Submesh { tets: read_terms(from)?, ties: from.records(read_terms)? })
            })?
            .pop(),
    })
}

fn write_terms(out: &mut Writer, terms: &[(u32, f64)]) {
    out.array(terms.iter().map(|term| term.0));
    out.array(terms.iter().map(|term| term.1));
}

fn read_terms(from: &mut Reader) -> Read<Vec<(u32, f64)>> {
    let (indices, weights) = (from.array::<u32>()?, from.array::<f64>()?);
    if indices.len() != weights.len() {
        return Err(InvalidModel("cells"));
    }
    Ok(indices.into_iter().zip(weights).collect())
}

fn write_rows<T: Entry + bytemuck::Pod>(out: &mut Writer, rows: &Rows<T>) {
    out.count(rows.shape().1);
    out.array(rows.entries());
}

fn read_rows<T: Entry + bytemuck::Pod>(from: &mut Reader) -> Read<Rows<T>> {
    let (columns, entries) = (from.count()?, from.array::<T>()?);
    if !(1..=u32::MAX as usize).contains(&columns) || entries.len() % (3 * columns) != 0 {
        return Err(InvalidModel("matrices"));
    }
    let nodes = entries.len() / (3 * columns);
    Ok(Rows::from_fn(nodes, columns, |row, column| entries[row * columns + column]))
}
