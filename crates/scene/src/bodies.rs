//! Which tissues are bonded into which body, and the meshing of each body on its own.

use palpa_mesh::{Body, Material, MeshingError, Tissue, TissueImage};
use toml::Spanned;

use crate::file::Scene;
use crate::keys::TissueKeys;
use crate::{SceneError, explain};

pub struct Bodies {
    /// The tissues with no `body` make one that has no name.
    names: Vec<String>,
    /// For each tissue, its place among those.
    pub of_tissues: Vec<u8>,
}

pub fn is_set(key: &Option<Spanned<bool>>) -> bool {
    key.as_ref().is_some_and(|key| *key.get_ref())
}

impl Bodies {
    pub fn read(scene: &Scene) -> Result<Self, SceneError> {
        let mut bodies = Self { names: Vec::new(), of_tissues: Vec::new() };
        for TissueKeys { body, strand, fixed, .. } in
            scene.keys.tissue.get_ref().iter().map(Spanned::get_ref)
        {
            if is_set(strand) {
                scene.forbid(body, "a strand may run through any bodies: remove `body`")?;
                scene.forbid(
                    &strand.clone().filter(|_| *fixed),
                    "a strand cannot be `fixed`: remove one",
                )?;
                bodies.of_tissues.push(0);
                continue;
            }
            let name =
                body.as_ref().map(|name| scene.printable(name)).transpose()?.unwrap_or_default();
            let known = bodies.names.iter().position(|own| *own == name);
            bodies.of_tissues.push(known.unwrap_or(bodies.names.len()) as u8);
            bodies.names.extend(known.is_none().then_some(name));
        }
        if bodies.names.is_empty() {
            return Err(scene.error(
                &scene.keys.tissue,
                "every tissue is a strand: add the organs that they run between",
            ));
        }
        Ok(bodies)
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    pub fn name(&self, body: u8) -> &str {
        &self.names[usize::from(body)]
    }

    pub fn named(&self, scene: &Scene, name: &Spanned<String>) -> Result<u8, SceneError> {
        let known = self.names.iter().map(String::as_str).filter(|name| !name.is_empty());
        let place =
            self.names.iter().position(|own| !own.is_empty() && own == name.get_ref().trim());
        place.map(|place| place as u8).ok_or_else(|| {
            let hint = match known.clone().next() {
                Some(_) => explain::hint(name.get_ref(), known, "the bodies"),
                None => "give some tissue that `body`".to_owned(),
            };
            scene.error(name, format!("there is no body {:?}: {hint}", name.get_ref()))
        })
    }
}

/// Meshes each body from its own voxels, so that none needs a gap round it. The error names the body.
pub fn mesh(
    image: &TissueImage,
    (name, element_size_m): (&str, f64),
    (tissues, materials): (&[Tissue], &[Material]),
    tissue_bodies: &[u8],
) -> Result<Body, (u8, MeshingError)> {
    let last = tissue_bodies.iter().copied().max().unwrap_or(0);
    let mesh = |own: &TissueImage| {
        let mut body = own.mesh(name, tissues.to_vec(), element_size_m)?;
        body.tet_materials = own.blend(&body, materials, element_size_m);
        Ok(body)
    };
    if last == 0 {
        return mesh(image).map_err(|error| (0, error));
    }
    image.check_element_size(element_size_m).map_err(|error| (0, error))?;
    let mesh_of = |body: u8| {
        let own = image.only(|tissue| tissue_bodies[usize::from(tissue)] == body);
        own.map_or(Err(MeshingError::TooCoarse), |own| mesh(&own)).map_err(|error| (body, error))
    };
    let mut all = mesh_of(0)?;
    for body in 1..=last {
        all.absorb(mesh_of(body)?);
    }
    Ok(all)
}

/// For each node that a tet has, the number of its body.
pub fn of_nodes(body: &Body, tissue_bodies: &[u8]) -> Vec<Option<u8>> {
    let mut bodies = vec![None; body.mesh.nodes.len()];
    for (tet, &tissue) in body.mesh.tets.iter().zip(&body.tet_tissues) {
        tet.iter()
            .for_each(|&node| bodies[node as usize] = Some(tissue_bodies[usize::from(tissue)]));
    }
    bodies
}
