//! Follows registries through reorgs; fetches, checks and pins schema content.
