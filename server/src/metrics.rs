//! What `/metrics` reports.

use parking_lot::Mutex;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

pub struct Metrics {
    pub sessions: Gauge,
    pub viewers: Gauge,
    pub waiting_sessions: Gauge,
    pub tick_seconds: TickTimes,
    pub frame_bytes: Histogram,
    pub overruns: Counter,
    pub rollbacks: Counter,
    pub retries: Counter,
    pub sent_bytes: Counter,
    pub sent_frames: Counter,
    pub skipped_frames: Counter,
    pub refused_messages: Counter,
    pub built_models: Counter,
    pub failed_jobs: Counter,
    pub job_crashes: Counter,
    pub resumed_sessions: Counter,
    pub relayed_frames: Counter,
    pub broken_links: Counter,
    registry: Registry,
}

pub struct TickTimes {
    histogram: Histogram,
    kept: Mutex<Option<Vec<f64>>>,
}

impl TickTimes {
    pub fn observe(&self, seconds: f64) {
        self.histogram.observe(seconds);
        self.kept.lock().iter_mut().for_each(|kept| kept.push(seconds));
    }

    /// Each time since the last call, for a command that wants exact quantiles. None is kept before the first.
    pub fn take(&self) -> Vec<f64> {
        self.kept.lock().replace(Vec::new()).unwrap_or_default()
    }
}

impl Default for Metrics {
    fn default() -> Self {
        fn add<M: Metric + Clone>(registry: &mut Registry, metric: M, name: &str, help: &str) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let doubling = |start| Histogram::new(exponential_buckets(start, 2.0, 12));
        let mut registry = Registry::with_prefix("palpa");
        let mut gauge = |name, help| add(&mut registry, Gauge::default(), name, help);
        let sessions = gauge("sessions", "Running sessions");
        let viewers = gauge("viewers", "Clients that have joined a session");
        let waiting_sessions =
            gauge("waiting_sessions", "Sessions of the cluster that no node has room for");
        let mut histogram = |start, name, help| add(&mut registry, doubling(start), name, help);
        let tick_seconds = histogram(125e-6, "tick_seconds", "Time to step and encode one tick");
        let frame_bytes = histogram(32.0, "frame_bytes", "Size of a frame that follows the last");
        let mut counter = |name, help| add(&mut registry, Counter::default(), name, help);
        Self {
            sessions,
            viewers,
            waiting_sessions,
            tick_seconds: TickTimes { histogram: tick_seconds, kept: Mutex::default() },
            frame_bytes,
            overruns: counter("overruns", "Ticks left out because a session fell behind"),
            rollbacks: counter("rollbacks", "Ticks that failed and were undone"),
            retries: counter(
                "retries",
                "Steps that gained energy, and were solved again more closely",
            ),
            sent_bytes: counter("sent_bytes", "Bytes of stream messages sent"),
            sent_frames: counter("sent_frames", "Frames sent"),
            skipped_frames: counter("skipped_frames", "Frames that a viewer was not sent"),
            refused_messages: counter("refused_messages", "Client messages refused"),
            built_models: counter("built_models", "Models that jobs have built"),
            failed_jobs: counter("failed_jobs", "Jobs that failed for good"),
            job_crashes: counter("job_crashes", "Tries at a job whose process crashed"),
            resumed_sessions: counter("resumed_sessions", "Sessions taken up from a checkpoint"),
            relayed_frames: counter("relayed_frames", "Frames that came from other nodes"),
            broken_links: counter("broken_links", "Links to other nodes that broke"),
            registry,
        }
    }
}

impl Metrics {
    /// In the OpenMetrics text format.
    pub fn report(&self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("a string takes any text");
        text
    }
}

/// Counts one towards a gauge for as long as it lives.
pub struct Counted(Gauge);

impl Counted {
    pub fn new(gauge: &Gauge) -> Self {
        gauge.inc();
        Self(gauge.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}
