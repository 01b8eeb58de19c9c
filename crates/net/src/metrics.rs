//! Counts of calls to nodes, in the default registry of the `prometheus` crate.

use std::sync::LazyLock;

use prometheus::{IntCounterVec, register_int_counter_vec};

pub(crate) static CALLS: LazyLock<IntCounterVec> = LazyLock::new(|| {
    register_int_counter_vec!(
        "mcp3_rpc_calls_total",
        "JSON-RPC calls that were sent to nodes, each call of a batch counted.",
        &["chain_id", "method"]
    )
    .expect("its name is its own")
});

pub(crate) static FAILURES: LazyLock<IntCounterVec> = LazyLock::new(|| {
    register_int_counter_vec!(
        "mcp3_rpc_failures_total",
        "Times that a node was put to rest for failing.",
        &["chain_id"]
    )
    .expect("its name is its own")
});
