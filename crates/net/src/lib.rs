//! Everything that leaves the machine: JSON-RPC with failover, and HTTP with a guard for
//! strangers' URLs. Every request has a deadline and a size cap.

mod address;
mod backoff;
mod http;
pub mod rpc;

pub use address::AddressRule;
pub use backoff::backoff;
pub use http::{Http, HttpError, Limits, Reply, origin};
pub use reqwest::Method;
