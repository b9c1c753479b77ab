//! Models whose checksums are right and whose contents are not. Each is refused, or else can be served.

use std::cell::RefCell;
use std::{env, fs};

use palpa_client::Transport;
use palpa_coarsen::{Method, Options, coarsen};
use palpa_mesh::{Body, Floor, Form, MaterialPoint, TetMesh, Tissue, Vec3};
use palpa_model::{
    Hold, HoldKind, Model, Mount, Reduction, Settings, Strand, StrandNode, Tether, Trocar,
    TrocarRole,
};
use palpa_proto::client_message::Kind as Request;
use palpa_proto::{Jaws, Join, MoveTool, Pose, Shape, Step, shape};
use rand::prelude::*;
use serde_json::json;

use super::site::*;
use crate::support::*;

/// `MUTANTS=FIRST..END` tries other seeds.
const SEEDS: std::ops::Range<u64> = 0..60;
const HEADER_BYTES: usize = 24;

/// A block of 40 by 20 by 20 mm, with one of each thing that a model can have.
fn specimen(method: &str) -> Model {
    let mesh = TetMesh::block([8, 4, 4], 0.005);
    let is_inner = |tet| mesh.centroid(tet).metric_distance(&Vec3::new(0.03, 0.01, 0.01)) < 0.005;
    let tet_tissues = (0..mesh.tets.len()).map(|tet| u16::from(is_inner(tet))).collect();
    let tissues = ["liver", "tumour", "artery"].map(|name| Tissue::new(name, 2e4, 0.4));
    let mut body = Body::new("Specimen", mesh, tissues.into(), tet_tissues);
    body.anchor(Vec3::repeat(-1.0), Vec3::new(0.0, 1.0, 1.0));
    body.add_tissue_interfaces();
    body.floor = Some(Floor { normal: Vec3::z(), height_m: -0.01 });
    let (last, far) = (body.mesh.nodes.len() as u32 - 1, Vec3::new(0.04, 0.02, 0.05));
    let corner = body.mesh.nodes[last as usize];
    if method == "corners" {
        let nodes = (1..8).map(|at| Vec3::new(0.005 * f64::from(at), 0.006, 0.007)).collect();
        let form =
            Form::Rods { radius_m: 0.001, segments: (0..6).map(|at| [at, at + 1]).collect() };
        let rods =
            palpa_mesh::Enrichment { tissue: 2, nodes, form, spacing_m: 0.005, drawn: Vec::new() };
        body.enrichments.push(rods);
    }
    let options =
        Options { unknowns: 400, method: Method::named(method).unwrap(), ..Options::default() };
    let mut model = coarsen(body, &options, &|_| {}).unwrap();
    if method != "ports" {
        return model;
    }
    let field = &mut model.settings.field;
    let tether = Tether::taut((last, corner), (None, far), 50.0, 1e-5);
    field.holds = vec![Hold::new("band", HoldKind::Ligament, vec![tether; 2])];
    let mounts =
        [Mount::Embedded(MaterialPoint::at_node(last)), Mount::Free, Mount::Free, Mount::Pinned];
    let node =
        |(at, mount)| StrandNode::new(corner + Vec3::y() * 0.005 * f64::from(at), 0.001, mount);
    field.strands =
        vec![Strand::new(2, (0..).zip(mounts).map(node).collect(), vec![[0, 1], [1, 2], [2, 3]])];
    let port = |(at, role)| Trocar::new(role, Vec3::new(0.03 * f64::from(at), 0.0, 0.15), corner);
    field.trocars = (0..).zip(TrocarRole::ALL).map(port).collect();
    model
}

struct Dice(RefCell<SmallRng>);

impl Dice {
    fn below(&self, end: u32) -> u32 {
        self.0.borrow_mut().random_range(0..end)
    }

    fn one<'a, T>(&self, items: &'a mut [T]) -> Option<&'a mut T> {
        items.choose_mut(&mut self.0.borrow_mut())
    }

    fn real(&self, value: &mut f64) {
        let own = *value;
        let others =
            [0.0, -own, own * 1.5, own * 1e3, own * 1e-3, own * 1e9, 1e-300, 1e5, 1e30, 1e300];
        *value = *others.choose(&mut self.0.borrow_mut()).unwrap();
    }

    fn single(&self, value: &mut f32) {
        let mut wide = f64::from(*value);
        self.real(&mut wide);
        *value = wide as f32;
    }

    fn point(&self, point: &mut Vec3) {
        let axis = self.below(3) as usize;
        self.real(&mut point[axis]);
    }

    /// One that is wrong, but mostly within range.
    fn index(&self, indices: &mut [u32]) -> Option<()> {
        let other = *indices.choose(&mut self.0.borrow_mut())?;
        *self.one(indices)? = other.saturating_sub(self.below(2));
        Some(())
    }

    fn list<T: Clone>(&self, items: &mut Vec<T>) -> Option<()> {
        let item = self.one(items)?.clone();
        match self.below(4) {
            0 => items.clear(),
            1 => _ = items.pop(),
            2 => items.reverse(),
            _ => items.push(item),
        }
        Some(())
    }

    fn spoil_body(&self, body: &mut Body) -> Option<()> {
        let surface = &mut body.surface;
        let (tissue, finer) = (self.one(&mut body.tissues)?, body.enrichments.first_mut());
        match self.below(19) {
            0 => self.point(self.one(&mut body.mesh.nodes)?),
            1 => self.index(body.mesh.tets.as_flattened_mut())?,
            2 => self.real(&mut tissue.young_pa),
            3 => self.real(&mut tissue.density_kg_m3),
            4 => tissue.poisson = 0.5 - 1e-12,
            5 => tissue.fixed ^= true,
            6 => *self.one(&mut body.fixed)? ^= true,
            7 => self.point(&mut body.gravity_m_s2),
            8 => self.real(&mut body.floor.as_mut()?.height_m),
            9 => self.index(surface.triangles.as_flattened_mut())?,
            10 => self.single(self.one(surface.rest_positions.as_flattened_mut())?),
            11 => self.single(&mut self.one(&mut surface.carriers)?.weights[0]),
            12 => self.one(&mut surface.carriers)?.nodes[0] = self.below(200),
            13 => surface.outer_triangles /= 2 + self.below(500) as usize,
            14 => surface.outer_vertices += 1,
            15 => self.point(self.one(&mut finer?.nodes)?),
            16 => self.real(&mut finer?.spacing_m),
            17 => finer?.drawn.push([self.below(200), 0]),
            _ => match &mut finer?.form {
                Form::Rods { segments, .. } if self.below(2) == 0 => self.list(segments)?,
                Form::Rods { radius_m, .. } => self.real(radius_m),
                _ => {}
            },
        }
        Some(())
    }

    fn spoil_reduction(&self, reduction: &mut Reduction) -> Option<()> {
        let Reduction { moments, cells, mesh, tree, .. } = reduction;
        if self.below(20) == 0 {
            return self.list(cells);
        }
        let (moment, cell) = (self.one(moments)?, self.one(cells)?);
        let interior = cell.interior.as_mut();
        match self.below(22) {
            0 => self.point(&mut moment.centre),
            1 => self.real(&mut moment.scale),
            2 => self.point(&mut cell.centre),
            3 => self.index(&mut cell.moments)?,
            4 => self.list(&mut cell.moments)?,
            5 => self.point(&mut self.one(&mut cell.arms)?.lever),
            6 => self.real(&mut self.one(&mut cell.arms)?.weight),
            7 => self.index(&mut cell.nodes)?,
            8 => cell.shown_nodes /= 2 + self.below(50) as usize,
            9 => self.single(self.one(&mut cell.shares)?),
            10 => self.single(self.one(&mut cell.shape_units)?),
            11 => self.list(&mut interior?.tets)?,
            12 => self.one(&mut interior?.tets)?.0 = self.below(600),
            13 => self.real(&mut self.one(&mut interior?.tets)?.1),
            14 => self.list(&mut interior?.ties)?,
            15 => self.list(self.one(&mut interior?.ties)?)?,
            16 => self.point(self.one(&mut mesh.as_mut()?.mesh.nodes)?),
            17 => self.index(mesh.as_mut()?.mesh.tets.as_flattened_mut())?,
            18 => mesh.as_mut()?.held.shuffle(&mut self.0.borrow_mut()),
            19 => self.index(tree.as_mut()?.midpoints.as_flattened_mut())?,
            20 => self.index(&mut self.one(&mut tree.as_mut()?.branches)?.nodes)?,
            _ => self.list(&mut tree.as_mut()?.midpoints)?,
        }
        Some(())
    }

    fn spoil_field(&self, Settings { field, .. }: &mut Settings) -> Option<()> {
        let (hold, strand) = (self.one(&mut field.holds)?, self.one(&mut field.strands)?);
        let (tether, node) = (self.one(&mut hold.tethers)?, self.one(&mut strand.nodes)?);
        match self.below(14) {
            0 => tether.node = self.below(200),
            1 => tether.far_node = Some(tether.node - self.below(2)),
            2 => self.point(&mut tether.point_m),
            3 => self.real(&mut tether.stiffness_n_m),
            4 => self.real(&mut tether.length_m),
            5 => self.list(&mut hold.tethers)?,
            6 => self.point(&mut node.rest_m),
            7 => self.real(&mut node.radius_m),
            8 => node.mount = Mount::Embedded(MaterialPoint::at_node(self.below(200))),
            9 => self.index(strand.segments.as_flattened_mut())?,
            10 => self.list(&mut strand.segments)?,
            11 => self.point(&mut self.one(&mut field.trocars)?.position_m),
            12 => self.list(&mut field.trocars)?,
            _ => field.tissue_bodies = (0..3).map(|_| self.below(256) as u8).collect(),
        }
        Some(())
    }

    /// None if it is one that cannot even be written.
    fn mutant(&self, model: &Model) -> Option<Vec<u8>> {
        let (mut body, mut reduction) = (model.body().clone(), model.reduction().clone());
        let (mut settings, part) = (model.settings.clone(), self.below(7));
        match part {
            0 | 1 => self.spoil_body(&mut body)?,
            2..5 => self.spoil_reduction(&mut reduction)?,
            5 => self.spoil_field(&mut settings)?,
            _ => {}
        }
        let mut mutant = Model::new(body, reduction, &model.method).ok()?;
        mutant.settings = settings;
        let mut bytes = file_of(&mutant)?;
        if part == 6 {
            for _ in 0..1 + self.below(20) as usize {
                *self.one(&mut bytes[HEADER_BYTES..])? = self.below(256) as u8;
            }
            let checksum = crc32fast::hash(&bytes[HEADER_BYTES..]);
            bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
        }
        Some(bytes)
    }
}

fn file_of(model: &Model) -> Option<Vec<u8>> {
    let folder = tempfile::tempdir().unwrap();
    model.save(&folder.path().join("model")).ok()?;
    fs::read(folder.path().join("model")).ok()
}

/// Drags a grasper and then an edge the whole length of it, which its trial did not.
async fn operate_on(site: &Site, model_id: &str) {
    let body = json!({ "model_id": model_id, "clock": "stepped" }).to_string();
    let session_id = text(&site.request("POST", "/api/v1/sessions", &body).json()["id"]);
    let join = Join { session_id: session_id.clone(), ..Join::default() };
    let mut client = site.join_with(Transport::WebSocket, join).await;
    let edge = Shape { kind: shape::Kind::Capsule.into(), radius_m: 0.0005, length_m: 0.05 };
    for (is_edge, step) in [false, true].into_iter().flat_map(|is| (0..10).map(move |at| (is, at)))
    {
        let place = [0.046 - 0.004 * f64::from(step), 0.011, if is_edge { -0.004 } else { 0.022 }];
        let mut tool = tool(0.0, if step > 6 && !is_edge { Jaws::Shut } else { Jaws::Open });
        tool.hand = Some(Pose { position_m: Some(place.into()), rotation: None });
        if is_edge {
            tool = MoveTool { tool_id: 1, shape: Some(edge), cutting: true, ..tool };
        }
        client.send(Request::MoveTool(tool)).await.unwrap();
        carry_out(&mut client, Request::Step(Step { ticks: 3 })).await;
    }
    assert_eq!(site.get(&format!("/api/v1/sessions/{session_id}/mesh")).status, 200);
    site.request("DELETE", &format!("{MODELS}/{model_id}?end_sessions=true"), "");
}

#[tokio::test]
async fn a_mutant_is_refused_at_its_first_try_or_can_be_operated_on() {
    let site = Site::start(&["--job-time", "60", "--job-memory", "1024"]);
    let specimens = ["ports", "ports", "corners", "adaptive"].map(specimen);
    for model in &specimens[1..] {
        operate_on(&site, &site.model_from(&site.upload_case("a", &file_of(model).unwrap()))).await;
    }
    let asked = env::var("MUTANTS").ok().and_then(|text| {
        let (first, end) = text.split_once("..")?;
        Some(first.parse().ok()?..end.parse().ok()?)
    });
    let mut refusals = 0;
    for seed in asked.unwrap_or(SEEDS) {
        let (dice, model) =
            (Dice(SmallRng::seed_from_u64(seed).into()), &specimens[seed as usize % 4]);
        let bytes = std::iter::repeat_with(|| dice.mutant(model)).flatten().next().unwrap();
        let job = site.outcome(&site.upload_case("a", &bytes));
        println!("seed {seed}: {}", job["error"]);
        assert_eq!(job["attempts"], 1, "seed {seed}: {job}");
        match job["model_id"].as_str() {
            Some(id) => operate_on(&site, id).await,
            None => refusals += 1,
        }
        assert!(!site.log().contains("panicked"), "seed {seed}: {}", site.log());
    }
    assert!(refusals > 10);
}
