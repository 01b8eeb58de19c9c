//! The sources of a wallet's context.
