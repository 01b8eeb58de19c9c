//! The MCP3 context object: building, EIP-712 hashing and verification.
