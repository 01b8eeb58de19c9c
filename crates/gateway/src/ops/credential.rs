//! Context as a W3C Verifiable Credential (data model 1.1), in a JWT that the gateway's key signs with ES256K.

use std::collections::BTreeMap;

use alloy_primitives::B256;
use alloy_signer::SignerSync;
use alloy_signer_local::Secp256k1Signer;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use cid::multibase::{self, Base};
use mcp3_mco::{Policy, Subject, VerifiedMco};
use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::{Caller, ContextRequest, Error, Gateway, Reason, answers::VerifiableCredential};

/// The multicodec of a compressed secp256k1 key, as a varint.
const SECP256K1_KEY: [u8; 2] = [0xe7, 0x01];
const DID_KEY: &str = "did:key:";

#[derive(Serialize)]
struct Payload<'a> {
    iss: &'a str,
    sub: String,
    jti: String,
    nbf: u64,
    exp: u64,
    #[serde(skip_serializing_if = "str::is_empty")]
    aud: &'a str,
    #[serde(skip_serializing_if = "str::is_empty")]
    nonce: &'a str,
    vc: Credential<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Credential<'a> {
    #[serde(rename = "@context")]
    context: Value,
    r#type: [&'static str; 2],
    /// The sections, by name.
    credential_subject: BTreeMap<&'a str, &'a Value>,
}

fn encoded(part: &impl Serialize) -> Result<String, Error> {
    Ok(BASE64_URL_SAFE_NO_PAD.encode(serde_json::to_vec(part).map_err(Error::internal)?))
}

fn did_of(key: &Secp256k1Signer) -> String {
    let point = key.public_key();
    let parity = 2 + (point[63] & 1);
    let key = [&SECP256K1_KEY[..], &[parity], &point[..32]].concat();
    format!("{DID_KEY}{}", multibase::encode(Base::Base58Btc, key))
}

impl Gateway {
    /// Its signing key as a `did:key`. With a remote signer it has none, and issues no credentials.
    pub fn did(&self) -> Option<String> {
        self.signer.local().map(did_of)
    }

    /// What [`context`](Self::context) would give, under the same consent.
    pub async fn context_as_credential(
        &self,
        caller: &Caller,
        request: ContextRequest,
    ) -> Result<VerifiableCredential, Error> {
        let key = self.signer.local().ok_or_else(|| {
            let detail =
                "this gateway's remote signer signs only typed data, and no JWT; ask for an MCO";
            Error::new(Reason::UnsupportedFormat, detail)
        })?;
        let mco = self.context(caller, request).await?;
        let own = Policy::at(mco.unverified_claims().timestamp).trusting([self.signer.address()]);
        let jwt = as_jwt(key, &mco.verify(&own).map_err(Error::internal)?, mco.resource())?;
        Ok(VerifiableCredential { jwt })
    }
}

fn as_jwt(key: &Secp256k1Signer, mco: &VerifiedMco, id: String) -> Result<String, Error> {
    let did = did_of(key);
    let claims = mco.claims();
    let header =
        json!({ "alg": "ES256K", "typ": "JWT", "kid": format!("{did}#{}", &did[DID_KEY.len()..]) });
    let payload = Payload {
        iss: &did,
        sub: Subject::pkh(mco.chain_id(), claims.subject.account()).as_str().into(),
        jti: id,
        nbf: claims.timestamp,
        exp: claims.expires,
        aud: &claims.audience,
        nonce: &claims.nonce,
        vc: Credential {
            context: json!(["https://www.w3.org/2018/credentials/v1", { "@vocab": "urn:mcp3:" }]),
            r#type: ["VerifiableCredential", "WalletContextCredential"],
            credential_subject: mco.sections().collect(),
        },
    };
    let signed = format!("{}.{}", encoded(&header)?, encoded(&payload)?);
    let hash = B256::from_slice(&Sha256::digest(&signed));
    let signature = key.sign_hash_sync(&hash).map_err(Error::internal)?;
    Ok(format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(&signature.as_bytes()[..64])))
}
