//! A model with all that its sessions share.

use std::sync::{Arc, OnceLock};

use anyhow::Context;
use bytes::Bytes;
use palpa_codec::Plan;
use palpa_mesh::{Body, Bounds, Locator, MaterialPoint, Vec3};
use palpa_model::{CutError, Cuttable, Model};
use palpa_proto::Welcome;
use palpa_sim::{Dynamics, Operation};
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use super::view::{Epoch, View};
use crate::scans::{self, Missing};
use crate::wire;

pub struct ServedModel {
    pub id: String,
    pub model: Arc<Model>,
    /// Its name in the catalogue, and then those that exercises may still know it by.
    names: Mutex<Vec<String>>,
    pub rate_hz: f64,
    pub dynamics: Arc<Dynamics>,
    pub cuttable: Result<Arc<dyn Cuttable>, CutError>,
    /// Tells it from another model of its id, whose shapes would mean nothing here.
    pub fingerprint: u32,
    /// The last that a session began with, for the next to share.
    first_epoch: Mutex<Epoch>,
    pub extent: Extent,
    locator: Locator,
    /// These two are made when someone first opens the scan.
    node_plan: OnceLock<Arc<Plan>>,
    scan_view: OnceCell<Bytes>,
    pub(super) cores: OnceCell<f64>,
}

/// The bounding box of a body at rest, which sets the scale of what clients may ask.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub centre_m: Vec3,
    pub diagonal_m: f64,
}

impl ServedModel {
    pub fn new(id: String, model: Model, rate_hz: f64) -> anyhow::Result<Self> {
        let model = Arc::new(model);
        let dynamics = Dynamics::new(model.clone(), rate_hz)
            .with_context(|| format!("cannot simulate the model {id:?} at {rate_hz} Hz"))?;
        let body = model.body();
        let whole = Arc::new(View::new(&model, Vec::new()));
        Ok(Self {
            id,
            names: vec![body.name.clone()].into(),
            rate_hz,
            dynamics: Arc::new(dynamics),
            cuttable: palpa_coarsen::cuttable(model.clone()),
            fingerprint: fingerprint(&model),
            first_epoch: Epoch { partial: whole.clone(), whole }.into(),
            extent: Extent::of(body),
            locator: Locator::new(&body.mesh),
            node_plan: OnceLock::new(),
            scan_view: OnceCell::new(),
            cores: OnceCell::new(),
            model,
        })
    }

    pub fn name(&self) -> String {
        self.names.lock()[0].clone()
    }

    pub fn names(&self) -> Vec<String> {
        self.names.lock().clone()
    }

    /// There is at least one.
    pub fn rename(&self, names: Vec<String>) {
        *self.names.lock() = names;
    }

    /// All but what concerns its client.
    pub fn welcome(&self, session_id: &str) -> Welcome {
        Welcome { model_name: self.name(), ..wire::welcome(&self.model, self.rate_hz, session_id) }
    }

    pub fn operation(&self) -> Operation {
        Operation::new(self.dynamics.clone(), self.cuttable.clone())
    }

    pub fn body(&self) -> &Body {
        self.model.body()
    }

    /// Trainees and viewers never get the `concealed` tissues.
    pub fn first_epoch(&self, concealed: Vec<u16>) -> Epoch {
        let mut epoch = self.first_epoch.lock();
        if epoch.partial.concealed != concealed {
            epoch.partial = Arc::new(View::new(&self.model, concealed));
        }
        epoch.clone()
    }

    pub fn node_plan(&self) -> &Arc<Plan> {
        self.node_plan.get_or_init(|| {
            let nodes = self.body().mesh.nodes.iter().map(|node| node.cast().into());
            Arc::new(Plan::new(&nodes.collect::<Vec<_>>()))
        })
    }

    pub async fn scan_view(self: &Arc<Self>) -> Result<Bytes, Missing> {
        let (model, scan) = (self.clone(), scans::choose(self.body(), false)?.clone());
        let pack = move || scans::packed_view(model.body(), &scan, model.node_plan());
        Ok(self.scan_view.get_or_init(|| scans::in_background(pack)).await.clone())
    }

    /// A point picked on the drawn surface may lie a little outside the mesh.
    pub fn locate(&self, rest_point_m: Vec3) -> Option<MaterialPoint> {
        self.locator.locate(&self.body().mesh, rest_point_m, 0.02 * self.extent.diagonal_m)
    }
}

impl Extent {
    fn of(body: &Body) -> Self {
        let Bounds { min, max } = body.mesh.bounds();
        Self { centre_m: (min + max) / 2.0, diagonal_m: (max - min).norm() }
    }
}

fn fingerprint(model: &Model) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    let centres = model.moments().iter().flat_map(|moment| &moment.centre);
    centres.for_each(|metres| hasher.update(&metres.to_le_bytes()));
    hasher.finalize()
}
