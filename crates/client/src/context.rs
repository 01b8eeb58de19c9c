//! Fetching and checking MCOs.

use alloy_primitives::Address;
use mcp3_mco::{Group, Mco};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{Client, Method, Result};

/// What to ask about whom.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ContextQuery {
    /// An address, a DID or an ENS name.
    pub subject: String,
    /// Such as `read.tokens`.
    pub scopes: Vec<String>,
    /// Whom the MCO is for.
    pub audience: Option<String>,
    /// The verifier's challenge.
    pub nonce: Option<String>,
    /// ERC-20 tokens to read into `unlisted_tokens`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tokens: Vec<Address>,
    /// Collections to read into `unlisted_nfts`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub nfts: Vec<Address>,
    /// Governors to read into `unlisted_memberships`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub governors: Vec<Address>,
    /// Whether to search for what the subject has in contracts that nobody has named.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub discover: bool,
    /// Further chains to read into `wallet.other_chains`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chains: Option<Chains>,
}

/// Which further chains to read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Chains {
    /// Every one that the gateway reads.
    All,
    /// Those with these ids.
    #[serde(untagged)]
    Only(Vec<u64>),
}

impl ContextQuery {
    /// With no audience and no nonce.
    pub fn new(subject: &str, scopes: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            subject: subject.into(),
            scopes: scopes.into_iter().map(Into::into).collect(),
            audience: None,
            nonce: None,
            tokens: Vec::new(),
            nfts: Vec::new(),
            governors: Vec::new(),
            discover: false,
            chains: None,
        }
    }
}

fn expectations<'a>(
    audience: Option<&'a str>,
    nonce: Option<&'a str>,
) -> Vec<(&'static str, &'a str)> {
    [("audience", audience), ("nonce", nonce)]
        .into_iter()
        .filter_map(|(name, value)| Some((name, value?)))
        .collect()
}

impl Client {
    /// An MCO that nobody has checked yet: see [`Required`](crate::Required).
    pub async fn context(&self, query: &ContextQuery) -> Result<Mco> {
        Mco::parse(&self.context_as(None, query).await?).map_err(|invalid| self.strange(invalid))
    }

    /// An MCO with its witness, neither of which has been checked yet: see [`mcp3_witness::prove`].
    #[cfg(feature = "witness")]
    pub async fn context_with_witness(
        &self,
        query: &ContextQuery,
    ) -> Result<mcp3_witness::Witnessed> {
        let document = self.context_as(Some("witness"), query).await?;
        mcp3_witness::Witnessed::parse(&document).map_err(|error| self.strange(error))
    }

    /// The same facts as a W3C Verifiable Credential: a JWT that nobody has checked yet.
    pub async fn context_as_credential(&self, query: &ContextQuery) -> Result<String> {
        let answer: serde_json::Value =
            serde_json::from_slice(&self.context_as(Some("vc"), query).await?).unwrap_or_default();
        answer["jwt"].as_str().map(Into::into).ok_or_else(|| self.strange("it gave no credential"))
    }

    async fn context_as(&self, format: Option<&str>, query: &ContextQuery) -> Result<Vec<u8>> {
        let mut lists = vec![("scopes", query.scopes.join(","))];
        lists.extend(format.map(|format| ("format", format.into())));
        for (name, contracts) in
            [("tokens", &query.tokens), ("nfts", &query.nfts), ("governors", &query.governors)]
        {
            lists.extend(contracts.iter().map(|contract| (name, contract.to_string())));
        }
        lists.extend(query.discover.then(|| ("discover", "true".into())));
        match &query.chains {
            Some(Chains::All) => lists.push(("chains", "all".into())),
            Some(Chains::Only(ids)) => {
                lists.extend(ids.iter().map(|id| ("chains", id.to_string())))
            }
            None => {}
        }
        let mut params = expectations(query.audience.as_deref(), query.nonce.as_deref());
        params.push(("subject", &query.subject));
        params.extend(lists.iter().map(|(name, value)| (*name, value.as_str())));
        self.bytes(Method::GET, &["v1", "context"], &params, None).await
    }

    /// The same, signed by one of the subject's delegates. It needs credentials.
    pub async fn context_by_delegate(
        &self,
        query: &ContextQuery,
        delegated_signer_key: &str,
    ) -> Result<Mco> {
        let mut body = json!(query);
        body["delegated_signer_key"] = delegated_signer_key.into();
        let mut answer = self.post(&["v1", "sign"], &body).await?;
        Mco::from_value(answer.get_mut("mco").map(Value::take).unwrap_or_default())
            .map_err(|invalid| self.strange(invalid))
    }

    /// The gateway's verdict on an MCO of any kind. With `consume`, its nonce is used up.
    pub async fn verify(
        &self,
        mco: &Value,
        audience: Option<&str>,
        nonce: Option<&str>,
        consume: bool,
    ) -> Result<Value> {
        let mut params = expectations(audience, nonce);
        params.extend(consume.then_some(("consume", "true")));
        self.send(Method::POST, &["v1", "verify"], &params, Some(mco)).await
    }

    /// A group's recent roots, to check a zero-knowledge proof against.
    pub async fn group(&self, name: &str) -> Result<Group> {
        let group = self.anonymous().get(&["v1", "groups", name], &[("members", "false")]).await?;
        serde_json::from_value(group).map_err(|error| self.strange(error))
    }
}
