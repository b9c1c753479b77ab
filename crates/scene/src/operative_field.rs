//! The `[[ligament]]`, `[[adhesion]]` and `[[port]]` tables, and the strands.

use palpa_mesh::{Body, CentreLines, Vec3};
use palpa_model::{Field, Hold, Trocar, TrocarRole};
use toml::Spanned;

use crate::anchors::{self, STIFFNESS, WITHIN};
use crate::bodies::Bodies;
use crate::file::Scene;
use crate::keys::{AdhesionKeys, LigamentKeys, PortKeys};
use crate::rigger::Rigger;
use crate::tissue::Quantity;
use crate::{SceneError, explain};

/// Of ligaments, and of adhesions.
const MAX_TABLES: usize = 100;
const MAX_LINE_POINTS: usize = 1000;
/// A ligament's line may be so many elements off its body.
const MOST_ASTRAY_ELEMENTS: f64 = 4.0;
/// These two are illustrative.
pub const LIGAMENT_N_M: f64 = 500.0;
pub const ADHESION_STRENGTH_PA: f64 = 2e4;
/// No instrument is longer.
const FURTHEST_PORT_M: f64 = 1.0;

const STRENGTH: Quantity = Quantity {
    key: "strength_pa",
    range: 10.0..=1e9,
    hint: "give it in pascals; the default is 20000",
};

/// `anchors` are the springy ones, and each strand comes with its tissue.
pub fn read(
    scene: &Scene,
    (bodies, body): (&Bodies, &Body),
    anchors: Vec<Hold>,
    strands: Vec<(u16, CentreLines)>,
) -> Result<Field, SceneError> {
    let (keys, rigger, mut field) =
        (&scene.keys, Rigger::new(body, &bodies.of_tissues), Field::default());
    let too_many = format!("a scene has at most {MAX_TABLES} ligaments, and as many adhesions");
    keys.ligament.get(MAX_TABLES).map_or(Ok(()), |extra| Err(scene.error(extra, &too_many)))?;
    keys.adhesion.get(MAX_TABLES).map_or(Ok(()), |extra| Err(scene.error(extra, &too_many)))?;
    field.holds = anchors;
    for table in &keys.ligament {
        field.holds.push(ligament(scene, table, bodies, &rigger)?);
    }
    for table in &keys.adhesion {
        field.holds.push(adhesion(scene, table, bodies, &rigger)?);
    }
    if field.tethers().count() > Field::MAX_TETHERS {
        return Err(SceneError::Unfit(format!(
            "the springy anchors, ligaments and adhesions pass {} fibres: shrink some, or use larger elements",
            Field::MAX_TETHERS
        )));
    }
    field.strands =
        strands.into_iter().map(|(tissue, lines)| rigger.strand(tissue, lines)).collect();
    for table in &keys.port {
        field.trocars.push(trocar(scene, table, body, &field.trocars)?);
    }
    if let Some(down) = &keys.down {
        let direction = Vec3::from(scene.numbers::<3>("down", down)?);
        if !direction.norm().is_normal() {
            return Err(scene.error(
                down,
                "`down` is a direction, such as [0, 1, 0] for a patient on their back",
            ));
        }
        field.down = Some(direction.normalize());
    }
    if bodies.count() > 1 {
        field.tissue_bodies.clone_from(&bodies.of_tissues);
    }
    warn_of_loose_pieces(body, &field);
    Ok(field)
}

fn ligament(
    scene: &Scene,
    table: &Spanned<LigamentKeys>,
    bodies: &Bodies,
    rigger: &Rigger,
) -> Result<Hold, SceneError> {
    let keys = table.get_ref();
    let line = |key: &str, points: &Spanned<Vec<Spanned<Vec<f64>>>>| {
        if !(1..=MAX_LINE_POINTS).contains(&points.get_ref().len()) {
            return Err(scene.error(
                points,
                format!("`{key}` needs 1 to {MAX_LINE_POINTS} points: [[x, y, z], [x, y, z]]"),
            ));
        }
        points.get_ref().iter().map(|at| point(scene, key, at)).collect::<Result<Vec<_>, _>>()
    };
    let [body, far_body] = [&keys.body, &keys.to_body]
        .map(|name| name.as_ref().map(|name| bodies.named(scene, name)).transpose());
    let (hold, astray_m) = rigger.ligament(
        &scene.printable(&keys.name)?,
        (body?, &line("from_m", &keys.from_m)?),
        (far_body?, &line("to_m", &keys.to_m)?),
        STIFFNESS.read(scene, &keys.stiffness_n_m)?.unwrap_or(LIGAMENT_N_M),
    );
    if astray_m > MOST_ASTRAY_ELEMENTS * rigger.element_m {
        let problem = format!(
            "this ligament ends {astray_m:.3} m off its body's surface: give its points in metres, on that surface"
        );
        return Err(scene.error(table, problem));
    }
    Ok(hold)
}

fn adhesion(
    scene: &Scene,
    table: &Spanned<AdhesionKeys>,
    bodies: &Bodies,
    rigger: &Rigger,
) -> Result<Hold, SceneError> {
    let keys = table.get_ref();
    let pair = [bodies.named(scene, &keys.body)?, bodies.named(scene, &keys.to_body)?];
    if pair[0] == pair[1] {
        return Err(scene.error(&keys.to_body, "an adhesion is between two different bodies"));
    }
    let within_m = WITHIN.read(scene, &keys.within_m)?.unwrap_or(rigger.element_m / 2.0);
    let strength_pa = STRENGTH.read(scene, &keys.strength_pa)?.unwrap_or(ADHESION_STRENGTH_PA);
    let hold = rigger.adhesion(&scene.printable(&keys.name)?, pair, within_m, strength_pa);
    if hold.tethers.is_empty() {
        let problem = format!(
            "these bodies are nowhere within {} m of each other: raise `within_m`",
            within_m as f32
        );
        return Err(scene.error(table, problem));
    }
    Ok(hold)
}

fn trocar(
    scene: &Scene,
    table: &Spanned<PortKeys>,
    body: &Body,
    earlier: &[Trocar],
) -> Result<Trocar, SceneError> {
    let (keys, bounds) = (table.get_ref(), body.mesh.bounds());
    let named = |role: &TrocarRole| role.name().eq_ignore_ascii_case(keys.role.get_ref().trim());
    let Some(role) = TrocarRole::ALL.into_iter().find(named) else {
        let hint = explain::hint(
            keys.role.get_ref(),
            TrocarRole::ALL.map(TrocarRole::name).into_iter(),
            "the roles",
        );
        return Err(
            scene.error(&keys.role, format!("there is no role {:?}: {hint}", keys.role.get_ref()))
        );
    };
    if earlier.iter().any(|other| other.role == role) {
        return Err(scene.error(
            &keys.role,
            format!("an earlier port has the role {:?}, and each has one port", role.name()),
        ));
    }
    let position_m = point(scene, "at_m", &keys.at_m)?;
    let aim_m = keys
        .aim_m
        .as_ref()
        .map(|aim| point(scene, "aim_m", aim))
        .transpose()?
        .unwrap_or((bounds.min + bounds.max) / 2.0);
    if bounds.distance(position_m).max(bounds.distance(aim_m)) > FURTHEST_PORT_M {
        return Err(scene.error(
            table,
            "this port or its aim is over a metre from the body: give them in metres",
        ));
    }
    if position_m == aim_m {
        return Err(scene.error(table, "this port aims at itself: give it another `aim_m`"));
    }
    Ok(Trocar::new(role, position_m, aim_m))
}

fn point(scene: &Scene, key: &str, numbers: &Spanned<Vec<f64>>) -> Result<Vec3, SceneError> {
    let point = Vec3::from(scene.numbers::<3>(key, numbers)?);
    if point.norm() < 1e5 {
        Ok(point)
    } else {
        Err(scene.error(numbers, format!("`{key}` is far from any body: give it in metres")))
    }
}

fn warn_of_loose_pieces(body: &Body, field: &Field) {
    let mut is_held = body.fixed.clone();
    field.held_nodes().for_each(|node| is_held[node as usize] = true);
    let pieces = anchors::pieces(body);
    let (count, loose) = (
        pieces.len(),
        pieces.iter().filter(|nodes| !nodes.iter().any(|&node| is_held[node])).count(),
    );
    if (1..count).contains(&loose) {
        tracing::warn!(
            "nothing holds {loose} of the {count} pieces: an anchor with a `side` would"
        );
    }
}
