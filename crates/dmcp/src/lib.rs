//! The DMCP schema registry: ids, the contract's ABI and schema documents.
