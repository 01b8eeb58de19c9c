//! METTLE credentials.
