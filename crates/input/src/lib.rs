//! Reads what people save and strangers send.
//!
//! Every file and request body enters through this crate, so that encodings, duplicate keys and
//! hostile text are dealt with in one place.
//!
//! ```
//! let saved_on_windows = b"\xef\xbb\xbf{\"a\": 1}\r\n";
//! assert_eq!(mcp3_input::json::parse(saved_on_windows)?["a"], 1);
//! assert!(mcp3_input::json::parse(br#"{"a": 1, "a": 2}"#).is_err());
//! # Ok::<(), mcp3_input::json::JsonError>(())
//! ```

#[cfg(feature = "abi")]
pub mod abi;
#[cfg(feature = "address")]
pub mod address;
#[cfg(feature = "ed25519")]
pub mod ed25519;
pub mod json;
pub mod label;
#[cfg(feature = "address")]
pub mod schema;
pub mod text;
