//! Exchanging a code or a refresh token, and finding out who holds an access token.

use alloy_primitives::{Address, B256, hex, keccak256};
use alloy_sol_types::SolValue;
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use mcp3_indexer::unix_now;
use mcp3_store::{OauthToken, TokenKind};
use schemars::JsonSchema;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::ACCESS_PREFIX;
use crate::{Error, Gateway, Reason, answers::Tokens, token_hash};

const ACCESS_LIFETIME: u64 = 3600;
const REFRESH_PREFIX: &str = "mcp3r_";
/// In seconds. See [`Gateway::expect_step_up`].
const STEP_UP_HOLD: u64 = 10;

/// What an access token opens.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClientAccess {
    /// The user who has consented.
    pub account: Address,
    /// The client's host, which is the grant's audience.
    pub name: String,
    /// The grant's id.
    pub grant_id: B256,
    /// Those of the grant's scopes that the token was given.
    pub scopes: Vec<String>,
    family: B256,
}

/// The form that a client posts. Any other field is passed over.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct TokenRequest {
    /// `authorization_code` or `refresh_token`.
    grant_type: String,
    /// The same as when the user consented.
    client_id: String,
    /// From the redirect.
    code: String,
    /// What the code's challenge is the hash of.
    code_verifier: String,
    /// The same as when the user consented.
    redirect_uri: String,
    /// The latest one.
    refresh_token: String,
    /// The URL of `/mcp`.
    resource: Option<String>,
}

pub(super) fn secret(prefix: &str) -> String {
    format!("{prefix}{}", hex::encode(rand::random::<[u8; 32]>()))
}

pub(super) fn code_binding(redirect: &str, challenge: &str) -> B256 {
    keccak256((redirect, challenge).abi_encode())
}

impl Gateway {
    /// New tokens for a code or a refresh token, which is used up. A second use ends all that came of it.
    pub async fn exchange_token(&self, request: TokenRequest) -> Result<Tokens, Error> {
        let (kind, text, binding) = match request.grant_type.as_str() {
            "authorization_code" => {
                let challenge =
                    BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(&request.code_verifier));
                (TokenKind::Code, &request.code, code_binding(&request.redirect_uri, &challenge))
            }
            "refresh_token" => (TokenKind::Refresh, &request.refresh_token, B256::ZERO),
            _ => {
                let detail = "grant_type must be authorization_code or refresh_token, in a form";
                return Err(Error::new(Reason::UnsupportedGrantType, detail));
            }
        };
        self.check_resource(request.resource.as_deref())?;
        let refuse = |detail| Error::new(Reason::InvalidGrant, detail);
        let now = unix_now();
        let found = self.store.oauth_token(token_hash(text), kind, now).await?;
        let (old, grant) = found.ok_or_else(|| refuse("it is unknown, expired or revoked"))?;
        if old.client != keccak256(&request.client_id) || old.binding != binding {
            return Err(refuse(
                "client_id, redirect_uri or code_verifier is not the one that it was issued for",
            ));
        }
        if !old.is_used && now < old.held_until {
            return Err(refuse(
                "the last call needs more scopes; send the user to consent to them",
            ));
        }

        let access_token = secret(ACCESS_PREFIX);
        let refresh_token = secret(REFRESH_PREFIX);
        let lifetime = ACCESS_LIFETIME.min(grant.expires - now);
        let new = |text: &str, kind, expires| OauthToken {
            hash: token_hash(text),
            kind,
            expires,
            binding: B256::ZERO,
            held_until: 0,
            ..old.clone()
        };
        let pair = [
            new(&access_token, TokenKind::Access, now + lifetime),
            new(&refresh_token, TokenKind::Refresh, grant.expires),
        ];
        if !self.store.exchange_oauth_token(&old, &pair, now).await? {
            self.store.end_oauth_family(&old).await?;
            return Err(refuse("it has been used before, so all tokens that came of it are ended"));
        }
        let scope = allowed(old.scopes, &grant.scopes).join(" ");
        Ok(Tokens {
            access_token,
            token_type: "Bearer",
            expires_in: lifetime,
            refresh_token,
            scope,
        })
    }

    pub(crate) async fn client_access(&self, hash: B256) -> Result<Option<ClientAccess>, Error> {
        let found = self.store.oauth_token(hash, TokenKind::Access, unix_now()).await?;
        Ok(found.map(|(token, grant)| ClientAccess {
            account: token.account,
            grant_id: grant.id,
            scopes: allowed(token.scopes, &grant.scopes),
            name: grant.audience,
            family: token.family,
        }))
    }

    /// Some clients answer a demand for more scopes by refreshing, which cannot give any, and then give up.
    /// If that refresh is refused, they ask their user instead.
    pub(crate) async fn expect_step_up(&self, client: &ClientAccess) -> Result<(), Error> {
        Ok(self.store.hold_oauth_family(client.family, unix_now() + STEP_UP_HOLD).await?)
    }
}

fn allowed(mut own: Vec<String>, granted: &[String]) -> Vec<String> {
    own.retain(|scope| granted.contains(scope));
    own
}
