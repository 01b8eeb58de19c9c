//! Counts of what the sources do, in the default registry of the `prometheus` crate.

use std::{sync::LazyLock, time::Duration};

use prometheus::{HistogramVec, IntCounterVec, register_histogram_vec, register_int_counter_vec};

static READS: LazyLock<HistogramVec> = LazyLock::new(|| {
    register_histogram_vec!(
        "mcp3_source_read_duration_seconds",
        "How long a source took to answer or to fail.",
        &["source", "outcome"]
    )
    .expect("its name is its own")
});

static LOOKUPS: LazyLock<IntCounterVec> = LazyLock::new(|| {
    register_int_counter_vec!(
        "mcp3_cache_lookups_total",
        "Looks into a cache.",
        &["cache", "outcome"]
    )
    .expect("its name is its own")
});

pub(crate) fn source_read(source: &'static str, has_answered: bool, time: Duration) {
    let outcome = if has_answered { "answered" } else { "failed" };
    READS.with_label_values(&[source, outcome]).observe(time.as_secs_f64());
}

pub(crate) fn cache_lookup(cache: &'static str, is_hit: bool) {
    LOOKUPS.with_label_values(&[cache, if is_hit { "hit" } else { "miss" }]).inc();
}
