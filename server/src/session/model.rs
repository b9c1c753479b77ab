//! A model with all that its sessions share.

use std::sync::{Arc, OnceLock};

use anyhow::Context;
use bytes::Bytes;
use palpa_codec::Plan;
use palpa_mesh::{Body, Bounds, Locator, MaterialPoint, Vec3};
use palpa_model::Model;
use palpa_sim::Dynamics;
use parking_lot::Mutex;
use tokio::sync::OnceCell;

use crate::scans::{self, Missing};
use crate::view::View;

pub struct ServedModel {
    pub id: String,
    pub model: Arc<Model>,
    pub rate_hz: f64,
    pub dynamics: Arc<Dynamics>,
    pub whole: Arc<View>,
    /// The last that a session asked for.
    partial: Mutex<Arc<View>>,
    pub extent: Extent,
    locator: Locator,
    /// These two are made when someone first opens the scan.
    node_plan: OnceLock<Arc<Plan>>,
    scan_view: OnceCell<Bytes>,
    cores: OnceCell<f64>,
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
            rate_hz,
            dynamics: Arc::new(dynamics),
            partial: Mutex::new(whole.clone()),
            whole,
            extent: Extent::of(body),
            locator: Locator::new(&body.mesh),
            node_plan: OnceLock::new(),
            scan_view: OnceCell::new(),
            cores: OnceCell::new(),
            model,
        })
    }

    pub fn body(&self) -> &Body {
        self.model.body()
    }

    pub fn view_without(&self, concealed: Vec<u16>) -> Arc<View> {
        let mut partial = self.partial.lock();
        if partial.concealed != concealed {
            *partial = Arc::new(View::new(&self.model, concealed));
        }
        partial.clone()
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

    /// The share of a core that a session of it needs here.
    pub async fn cores(self: &Arc<Self>) -> f64 {
        let measure = async || tokio::task::block_in_place(|| crate::session::measure_cores(self));
        *self.cores.get_or_init(measure).await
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
