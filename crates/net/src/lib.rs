//! The JSON-RPC client and the guarded HTTP client.
