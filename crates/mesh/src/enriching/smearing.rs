//! Enrichments as part of the materials of the tets that they pass through.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::f64::consts::PI;

use nalgebra::Vector6;

use crate::{Body, Form, Lame, Locator, Material, Tensor, Vec3};

impl Body {
    /// A body with no enrichments, whose tets have their mass and resist stretching as they do.
    /// Their stiffness in bending is left out.
    pub fn smeared(&self) -> Cow<'_, Self> {
        if self.enrichments.is_empty() {
            return Cow::Borrowed(self);
        }
        let (locator, element_m) = (Locator::new(&self.mesh), self.mesh.element_size());
        let mut materials: Vec<Material> =
            (0..self.mesh.tets.len()).map(|tet| self.material_of(tet)).collect();
        // Each times a volume.
        let mut added: BTreeMap<usize, (Tensor, f64)> = BTreeMap::new();
        for enrichment in &self.enrichments {
            let tissue = &self.tissues[usize::from(enrichment.tissue)];
            let at = |node: u32| enrichment.nodes[node as usize];
            let mut add = |point: Vec3, tensor: &Tensor, volume: f64| {
                if let Some((tet, _)) = locator.nearest(&self.mesh, point, f64::INFINITY) {
                    let sums = added.entry(tet).or_default();
                    *sums = (sums.0 + tensor * volume, sums.1 + tissue.density_kg_m3 * volume);
                }
            };
            match &enrichment.form {
                Form::Rods { radius_m, segments } => {
                    for [a, b] in segments.iter().map(|ends| ends.map(at)) {
                        let stretch = strain_between((b - a).normalize(), (b - a).normalize());
                        let tensor = stretch * stretch.transpose() * tissue.young_pa;
                        let volume = PI * radius_m * radius_m * (b - a).norm();
                        (0..8).for_each(|part| {
                            add(a.lerp(&b, (f64::from(part) + 0.5) / 8.0), &tensor, volume / 8.0)
                        });
                    }
                }
                Form::Shell { thickness_m, triangles } => {
                    for corners in triangles.iter().map(|corners| corners.map(at)) {
                        let [a, b, c] = corners;
                        let normal = (b - a).cross(&(c - a));
                        let tensor =
                            membrane(Lame::from(tissue), (b - a).normalize(), normal.normalize());
                        let points = samples(corners, element_m);
                        let volume = thickness_m * normal.norm() / 2.0 / points.len() as f64;
                        points.into_iter().for_each(|point| add(point, &tensor, volume));
                    }
                }
                Form::Tets { parents, .. } => {
                    for &(tet, share) in parents {
                        let (own, old) =
                            (self.finer_material(enrichment, tet), &mut materials[tet as usize]);
                        *old = Material::mean([(&own, share), (&*old, 1.0 - share)].into_iter());
                    }
                }
            }
        }
        for (tet, (tensor, mass_kg)) in added {
            let (old, volume) = (&materials[tet], self.mesh.volume(tet));
            let tensor = old.full_tensor() + (tensor + tensor.transpose()) / (2.0 * volume);
            materials[tet] =
                Material::anisotropic(tensor.into(), old.density_kg_m3 + mass_kg / volume);
        }
        Cow::Owned(Self { tet_materials: materials, enrichments: Vec::new(), ..self.clone() })
    }
}

/// What takes a strain `e` in Voigt's order to `a' e b`.
fn strain_between(a: Vec3, b: Vec3) -> Vector6<f64> {
    let shear = |i: usize, j: usize| (a[i] * b[j] + a[j] * b[i]) / 2.0;
    Vector6::new(a.x * b.x, a.y * b.y, a.z * b.z, shear(1, 2), shear(0, 2), shear(0, 1))
}

fn membrane(lame: Lame, along: Vec3, normal: Vec3) -> Tensor {
    let (Lame { mu, lambda }, across) = (lame.in_plane(), normal.cross(&along));
    let [first, second, shear] =
        [(along, along), (across, across), (along, across)].map(|(a, b)| strain_between(a, b));
    let square = |strain: Vector6<f64>| strain * strain.transpose();
    (square(first) + square(second) + square(shear) * 2.0) * (2.0 * mu)
        + square(first + second) * lambda
}

/// Points that are spread evenly over a triangle, closer than half an element.
fn samples([a, b, c]: [Vec3; 3], element_m: f64) -> Vec<Vec3> {
    let longest_m = (b - a).norm().max((c - a).norm()).max((c - b).norm());
    let rows = ((2.0 * longest_m / element_m) as u32).clamp(1, 200);
    let place = |i: u32, j: u32| {
        a + ((b - a) * (f64::from(i) + 1.0 / 3.0) + (c - a) * (f64::from(j) + 1.0 / 3.0))
            / f64::from(rows)
    };
    (0..rows).flat_map(|i| (0..rows - i).map(move |j| place(i, j))).collect()
}
