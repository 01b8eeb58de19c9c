//! The Value-Context Protocol: a person's situation and state, written as a short string of emoji.
//!
//! Around that [`Context`] are its [`state`] over time, a [`profile`] with its [`token`] and [`privacy`]
//! filter, [`message`]s between agents, and [`economic`] mandates. The caller supplies the time.
//!
//! ```
//! use mcp3_vcp::{Context, Risk};
//!
//! let context: Context = "👥👶|📍🏡‖🔋fatigued".parse()?;
//! assert_eq!(context.to_string(), "📍🏡|👥👶‖🔋fatigued:3");
//! assert_eq!(context.risk(), Risk::Elevated);
//! # Ok::<(), mcp3_vcp::ContextError>(())
//! ```

mod code;
mod context;
pub mod economic;
mod field;
mod hook;
mod interiora;
pub mod message;
mod plausibility;
pub mod privacy;
pub mod profile;
mod record;
mod risk;
pub mod state;
mod strict;
pub mod token;

pub use code::{Code, CodeError};
pub use context::{
    Context, ContextError, Description, MAX_BYTES, Metrics, Vocabulary, VocabularyEntry, vocabulary,
};
pub use field::{Bounded, FieldError, Text, Timestamp, from_json};
pub use hook::{Hook, Tier, Trigger, evaluate_hooks};
pub use interiora::{Gestalt, GestaltError, Interiora};
pub use record::{Emergency, Record, Update, UpdateError, View};
pub use risk::Risk;
