//! Fetching and checking MCOs.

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
}

impl ContextQuery {
    /// With no audience and no nonce.
    pub fn new(subject: &str, scopes: impl IntoIterator<Item: Into<String>>) -> Self {
        Self {
            subject: subject.into(),
            scopes: scopes.into_iter().map(Into::into).collect(),
            audience: None,
            nonce: None,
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
    /// An MCO that nobody has checked yet: see [`Mco::verify`].
    pub async fn context(&self, query: &ContextQuery) -> Result<Mco> {
        let (mut params, scopes) = (
            expectations(query.audience.as_deref(), query.nonce.as_deref()),
            query.scopes.join(","),
        );
        params.extend([("subject", &*query.subject), ("scopes", &scopes)]);
        let document = self.bytes(Method::GET, &["v1", "context"], &params, None).await?;
        Mco::parse(&document).map_err(|invalid| self.strange(invalid))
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
