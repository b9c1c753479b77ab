//! A little of all that a session does with a model, for a process that may die of it.

use std::sync::Arc;

use anyhow::Context;
use nalgebra::{Isometry3, UnitQuaternion};
use palpa_mesh::{Body, Vec3};
use palpa_sim::{
    AllNodes, Blade, CutReport, Handling, Inputs, Shape, Takeover, TissueSet, ToolInput,
};

use super::cost::measure_cores;
use super::framer::Framer;
use super::model::ServedModel;
use super::ticker::{Stepped, Ticker};
use crate::{mesh_file, scans};

/// A tool goes in and moves along in so many ticks each.
const TICKS: usize = 6;
/// It is tried at so many places, spread over the surface.
const SITES: usize = 4;

/// A free triangle of the surface. Its frame has z outward.
struct Site {
    world_from_site: Isometry3<f64>,
    width_m: f64,
}

impl ServedModel {
    /// Presses, grasps and cuts it, and makes all that clients may ask for.
    pub fn try_out(&self, concealed: Vec<u16>) -> anyhow::Result<CutReport> {
        let epoch = self.first_epoch(concealed);
        _ = (self.welcome(""), epoch.whole.message(), epoch.partial.message(), measure_cores(self));
        for scan in &self.body().scans {
            scans::packed_view(self.body(), scan, self.node_plan());
        }
        let (mut ticker, mut stepped) =
            (Ticker { operation: self.operation() }, Stepped::default());
        let (mut framer, mut number) = (Framer::new(self.dynamics.clone(), &epoch), 0);
        let mut tick = |tool: Option<ToolInput>, blade: Option<Blade>| {
            let mut handling = Handling::default();
            handling.blades.extend(tool.zip(blade).map(|(tool, blade)| (tool.id, blade)));
            handling.takeover = if tool.is_some() { Takeover::Later } else { Takeover::Now };
            stepped.orders.inputs =
                Inputs { tools: tool.into_iter().collect(), springs: Vec::new() };
            (stepped.orders.handling, number) = (handling, number + 1);
            ticker.tick(number, &mut stepped);
            framer.frame(&mut stepped, None);
            stepped.failure.map_or(Ok(()), Err).context("its tissue cannot be stepped")
        };
        let sites = Site::spread_over(self.body());
        let cut = sites.first().filter(|_| self.cuttable.is_ok()).map(|at| (at, Some(Blade::Wire)));
        for (site, blade) in sites.iter().map(|site| (site, None)).chain(cut) {
            (0..=2 * TICKS).try_for_each(|at| tick(Some(site.tool(at, blade.is_some())), blade))?;
            (0..3).try_for_each(|_| tick(None, None))?;
        }
        let world = ticker.operation.world();
        let moved = AllNodes::new(Arc::clone(world.dynamics())).displacements(&world.posture());
        mesh_file::encode(&world.dynamics().model().body().smeared(), &moved);
        Ok(ticker.operation.report())
    }
}

impl Site {
    fn spread_over(Body { mesh, surface, fixed, .. }: &Body) -> Vec<Self> {
        let node = |vertex: u32| surface.carriers[vertex as usize].nodes[0] as usize;
        let faces = surface.triangles[..surface.outer_triangles].iter().map(|face| face.map(node));
        let free: Vec<_> = faces.filter(|face| face.iter().all(|&node| !fixed[node])).collect();
        let site = |face: &[usize; 3]| {
            let [a, b, c] = face.map(|node| mesh.nodes[node]);
            let outward = (b - a).cross(&(c - a));
            let turn = UnitQuaternion::face_towards(&outward, &(b - a));
            let world_from_site = Isometry3::from_parts(((a + b + c) / 3.0).into(), turn);
            Self { world_from_site, width_m: outward.norm().sqrt().clamp(0.002, 0.02) }
        };
        free.iter().step_by(free.len().div_ceil(SITES).max(1)).map(site).collect()
    }

    /// It comes down, and then moves sideways: a grasper with what it holds, an edge through the tissue.
    fn tool(&self, tick: usize, is_edge: bool) -> ToolInput {
        let (width_m, share) = (self.width_m, tick as f64 / TICKS as f64);
        let (shape, [top, bottom], way) = match is_edge {
            true => (
                Shape::Capsule { radius_m: 0.1 * width_m, length_m: 4.0 * width_m },
                [0.5, -1.5],
                3.0,
            ),
            false => (Shape::Sphere { radius_m: width_m }, [1.2, 0.7], 0.3),
        };
        let place =
            Vec3::new(0.0, way * (share - 1.0).max(0.0), top + (bottom - top) * share.min(1.0));
        ToolInput {
            id: 1,
            shape,
            world_from_hand: self.world_from_site * Isometry3::from(place * width_m),
            jaws_shut: !is_edge && tick > TICKS,
            lifted: false,
            hidden: TissueSet::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use palpa_coarsen::{Options, coarsen};
    use palpa_mesh::{TetMesh, Tissue};

    use super::*;

    #[test]
    fn a_trial_cuts_its_model() {
        let mesh = TetMesh::block([8, 4, 4], 0.005);
        let tet_tissues = vec![0; mesh.tets.len()];
        let mut body = Body::new("bar", mesh, vec![Tissue::new("gel", 2e4, 0.4)], tet_tissues);
        body.anchor(Vec3::repeat(-1.0), Vec3::new(0.0, 1.0, 1.0));
        let model = coarsen(body, &Options { unknowns: 200, ..Options::default() }, &|_| {});
        let served = ServedModel::new(String::new(), model.unwrap(), 60.0).unwrap();
        assert_eq!(served.try_out(Vec::new()).unwrap().strokes, 1);
    }
}
