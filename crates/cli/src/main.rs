//! The `mcp3` binary.
fn main() {}
