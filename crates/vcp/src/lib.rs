//! The Value-Context Protocol: a person's situation and state, written as a short string of emoji.
//!
//! ```
//! use mcp3_vcp::{Context, Risk};
//!
//! let context: Context = "👥👶|📍🏡‖🔋fatigued".parse()?;
//! assert_eq!(context.to_string(), "📍🏡|👥👶‖🔋fatigued:3");
//! assert_eq!(context.risk(), Risk::Elevated);
//! # Ok::<(), mcp3_vcp::ContextError>(())
//! ```

mod context;
mod risk;

pub use context::{Context, ContextError, MAX_BYTES};
pub use risk::Risk;
