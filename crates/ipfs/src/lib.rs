//! CIDs, verified reads from IPFS, and pinning.
