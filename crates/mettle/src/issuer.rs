//! Whom a verifier trusts.

use crate::IssuerKey;

/// A pinned key, and the name that it may sign under.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Issuer {
    name: Option<String>,
    key: IssuerKey,
}

impl Issuer {
    /// Pins `key`. With a name, a credential's `iss` must equal it exactly. Without, `iss` may be
    /// anything but a name that is pinned to another key.
    ///
    /// To rotate a key, pin the old and the new one under the same name.
    pub fn new(name: Option<String>, key: IssuerKey) -> Self {
        Self { name, key }
    }

    /// The name that the key is pinned under.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The pinned key.
    pub fn key(&self) -> &IssuerKey {
        &self.key
    }
}

/// Whether `key` may sign as `name`. A name that is pinned is reserved for its own keys.
pub(crate) fn may_sign_as(issuers: &[Issuer], key: &IssuerKey, name: &str) -> bool {
    let is_reserved = issuers.iter().any(|issuer| issuer.name() == Some(name));
    issuers.iter().any(|issuer| issuer.key == *key && issuer.name() == is_reserved.then_some(name))
}
