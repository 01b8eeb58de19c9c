//! Everything that leaves the machine: JSON-RPC with failover, and HTTP with a guard for
//! strangers' URLs. Every request has a deadline and a size cap.
//!
//! ```
//! use mcp3_net::rpc::{Fault, Rpc};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let port = std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
//! // Nothing listens there. The error names the node, and not the key in its URL.
//! let rpc = Rpc::lazy(&[format!("http://127.0.0.1:{port}/SECRET").parse()?], 1)?;
//! let error = rpc.head().await.expect_err("the node is down");
//! assert!(matches!(error.fault, Fault::Unreachable(_)));
//! assert!(!error.to_string().contains("SECRET"));
//! # Ok(())
//! # }
//! ```

mod address;
mod backoff;
mod http;
mod metrics;
pub mod rpc;

pub use address::AddressRule;
pub use backoff::backoff;
pub use http::{Http, HttpError, Limits, Reply, origin};
pub use reqwest::Method;
