//! The key that signs MCOs and passes: in this process, or at a remote signer.

mod forms;
mod remote;

use alloy_primitives::{Address, FixedBytes, Signature, keccak256};
use alloy_signer::SignerSync;
use alloy_signer_local::{PrivateKeySigner, Secp256k1Signer};
pub use remote::{RemoteSigner, SignerError};
use serde_json::Value;

use crate::{Error, Reason};

/// What a gateway signs with.
#[derive(Clone)]
#[non_exhaustive]
pub enum SigningKey {
    /// A key in this process. libsecp256k1 signs in under half the time that k256 takes.
    Local(Secp256k1Signer),
    /// A key elsewhere.
    Remote(RemoteSigner),
}

impl From<PrivateKeySigner> for SigningKey {
    fn from(key: PrivateKeySigner) -> Self {
        Self::Local(key.into())
    }
}

impl SigningKey {
    /// The address that verifiers pin.
    pub fn address(&self) -> Address {
        match self {
            Self::Local(key) => key.address(),
            Self::Remote(signer) => signer.address(),
        }
    }

    /// The key itself, unless it is elsewhere.
    pub(crate) fn local(&self) -> Option<&Secp256k1Signer> {
        match self {
            Self::Local(key) => Some(key),
            Self::Remote(_) => None,
        }
    }

    /// A signature on the `typed_data` whose EIP-712 digest is the hash of `preimage`.
    pub(crate) async fn sign(
        &self,
        preimage: FixedBytes<66>,
        typed_data: impl FnOnce() -> Value,
    ) -> Result<Signature, Error> {
        match self {
            Self::Local(key) => key.sign_hash_sync(&keccak256(preimage)).map_err(Error::internal),
            Self::Remote(signer) => signer.sign(preimage, typed_data()).await.map_err(|error| {
                tracing::error!("{error}");
                Error::new(
                    Reason::SignerUnavailable,
                    "the gateway's signer failed; try again shortly",
                )
            }),
        }
    }
}
