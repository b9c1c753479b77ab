//! The keys that a session reads, and coarsening does not.

use palpa_mesh::{Body, Form};
use palpa_model::Settings;

use crate::SceneError;
use crate::file::Scene;
use crate::tissue::Quantity;

const FORCE_CAP: Quantity = Quantity {
    key: "force_cap_n",
    range: Settings::TOOL_FORCE_CAP_RANGE_N,
    hint: "give it in newtons; the default is 5",
};
const RETARDATION: Quantity = Quantity {
    key: "retardation_s",
    range: Settings::RETARDATION_RANGE_S,
    hint: "give it in seconds; 10 ms is written 0.01",
};

const FRICTION: Quantity = Quantity {
    key: "friction",
    range: Settings::FRICTION_RANGE,
    hint: "it has no unit; the default is 0.1",
};

/// With a retardation for each `[[tissue]]` table. Those are the body's first tissues, in order.
pub fn read(scene: &Scene) -> Result<Settings, SceneError> {
    let mut settings = Settings::default();
    if let Some(cap_n) = FORCE_CAP.read(scene, &scene.keys.tools.force_cap_n)? {
        settings.tool_force_cap_n = cap_n;
    }
    settings.friction =
        FRICTION.read(scene, &scene.keys.contact.friction)?.unwrap_or(settings.friction);
    if let Some(key) = &scene.keys.exercises {
        let (ids, most) = (key.get_ref(), Settings::MAX_EXERCISES);
        if ids.len() > most || !ids.iter().all(|id| Settings::is_exercise_id(id)) {
            let rule = "each of 1 to 64 letters, digits, `-` and `_`";
            return Err(scene.error(key, format!("`exercises` lists up to {most} ids, {rule}")));
        }
        settings.exercises.clone_from(ids);
    }
    let tables = || scene.keys.tissue.get_ref().iter().map(|table| &table.get_ref().retardation_s);
    if tables().any(Option::is_some) {
        for key in tables() {
            let given_s = RETARDATION.read(scene, key)?;
            settings.retardations_s.push(given_s.unwrap_or(Settings::DEFAULT_RETARDATION_S));
        }
    }
    Ok(settings)
}

/// Adds the tissues that rods, shells and finer tets have brought.
pub fn extend(settings: &mut Settings, body: &Body) {
    let bodies = &mut settings.field.tissue_bodies;
    bodies.resize(if bodies.is_empty() { 0 } else { body.tissues.len() }, 0);
    let times_s = &mut settings.retardations_s;
    if times_s.is_empty() {
        return;
    }
    times_s.resize(body.tissues.len(), Settings::DEFAULT_RETARDATION_S);
    for enrichment in &body.enrichments {
        // As with their tissue's modulus, the first parent stands for all.
        if let Form::Tets { parents, has_own_material: false, .. } = &enrichment.form {
            let parent = body.tet_tissues[parents[0].0 as usize];
            times_s[usize::from(enrichment.tissue)] = times_s[usize::from(parent)];
        }
    }
}
