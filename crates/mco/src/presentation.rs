//! Whatever a verifier may be shown.

use mcp3_input::json;

use crate::{AnonymousMco, Invalid, Mco};

/// An MCO with any type of proof.
#[derive(Debug, Clone)]
pub enum Presentation {
    /// It names its subject, and is signed.
    Signed(Mco),
    /// It names a group, and is proved.
    Anonymous(Box<AnonymousMco>),
}

impl Presentation {
    /// Reads a document under the rules of [`Mco::parse`].
    pub fn parse(bytes: &[u8]) -> Result<Self, Invalid> {
        let document = json::parse_exact(bytes)?;
        if AnonymousMco::describes(&document) {
            AnonymousMco::from_value(document).map(|mco| Self::Anonymous(mco.into()))
        } else {
            Mco::from_value(document).map(Self::Signed)
        }
    }
}
