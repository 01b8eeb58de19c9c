//! The MCP3 gateway: one set of operations and its HTTP face.
