//! The Value-Context Protocol.
