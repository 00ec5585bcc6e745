use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

type Labels = Vec<(&'static str, String)>;

pub(super) struct Metrics {
    registry: Registry,
    requests: Family<Labels, Counter>,
    seconds: Family<Labels, Histogram>,
    pub queued: Gauge,
    pub keys: Gauge,
    pub steps: Counter,
}

impl Metrics {
    pub(super) fn new() -> Self {
        let (requests, queued, keys, steps) = <(Family<_, _>, Gauge, Gauge, Counter)>::default();
        let seconds: Family<_, _> =
            Family::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 3.0, 12)));
        let mut registry = Registry::with_prefix("hssm");
        registry.register("requests", "Answered requests", requests.clone());
        registry.register(
            "request_seconds",
            "The time from a request's head to its answer",
            seconds.clone(),
        );
        registry.register("queued_requests", "Requests that wait or run", queued.clone());
        registry.register("loaded_keys", "Evaluation keys in memory", keys.clone());
        registry.register("stream_steps", "Steps that this replica made durable", steps.clone());
        Self { registry, requests, seconds, queued, keys, steps }
    }

    /// `route` is a pattern, so that no identifier shows.
    pub(super) fn record(&self, route: String, status: u16, spent: Duration) {
        self.seconds.get_or_create(&vec![("route", route.clone())]).observe(spent.as_secs_f64());
        self.requests.get_or_create(&vec![("route", route), ("status", status.to_string())]).inc();
    }

    pub(super) fn text(&self) -> Result<String, std::fmt::Error> {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry).map(|()| text)
    }
}
