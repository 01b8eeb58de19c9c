//! Signing in, and a subject's consent.

use mcp3_mco::{Delegation, Grant};
use serde_json::{Value, json};

use crate::{
    Client, Method, Result,
    wallet::{self, Wallet, now},
};

impl Client {
    /// Signs in with Ethereum. The client that comes back speaks as the subject, for five minutes.
    pub async fn sign_in(&self, wallet: Wallet<'_>) -> Result<Self> {
        self.sign_in_for(wallet, 300).await
    }

    /// The same, for `lifetime` seconds or as many as the gateway allows.
    pub async fn sign_in_for(&self, wallet: Wallet<'_>, lifetime: u64) -> Result<Self> {
        let public = self.anonymous();
        let nonce = public.get(&["v1", "auth", "nonce"], &[]).await?;
        // It is about to be signed, so it must not be able to add lines of its own.
        let nonce = nonce["nonce"]
            .as_str()
            .filter(|it| it.len() >= 8 && it.bytes().all(|byte| byte.is_ascii_alphanumeric()));
        let nonce = nonce.ok_or_else(|| self.strange("it sent a malformed nonce"))?;
        let (message, signature) = wallet::siwe(
            wallet,
            &self.origin(),
            self.first_chain().await?,
            nonce,
            now().saturating_add(lifetime),
            None,
        )
        .await?;
        let session = public
            .post(&["v1", "auth", "siwe"], &json!({ "message": message, "signature": signature }))
            .await?;
        Ok(self.with_token(
            session["token"].as_str().ok_or_else(|| self.strange("it sent no session token"))?,
        ))
    }

    /// Lets `audience` read `scopes` for `lifetime` seconds. A scope `vcp:FIELD` is consent to that field.
    pub async fn grant(
        &self,
        wallet: Wallet<'_>,
        audience: &str,
        scopes: Vec<String>,
        lifetime: u64,
    ) -> Result<Value> {
        let (chain_id, issued_at) = (self.first_chain().await?, now());
        let (account, gateway, expires) =
            (wallet.address(), self.domain(), issued_at.saturating_add(lifetime));
        let fields = json!({ "account": account, "gateway": gateway, "audience": audience, "scopes": scopes, "issued_at": issued_at, "expires": expires });
        let grant =
            Grant { account, gateway, audience: audience.into(), scopes, issued_at, expires };
        let signature = wallet::sign(wallet, &grant, chain_id).await?;
        self.post(
            &["v1", "grants"],
            &json!({ "grant": fields, "chain_id": chain_id, "signature": signature }),
        )
        .await
    }

    /// The subject's grants that hold now.
    pub async fn grants(&self) -> Result<Vec<Value>> {
        Ok(self.get(&["v1", "me", "grants"], &[]).await?["grants"]
            .as_array()
            .cloned()
            .unwrap_or_default())
    }

    /// Ends a grant.
    pub async fn revoke_grant(&self, id: &str) -> Result<()> {
        self.send(Method::DELETE, &["v1", "me", "grants", id], &[], None).await.map(drop)
    }

    /// Has the gateway make a delegate, and authorises it. The answer has its `delegated_signer_key`.
    pub async fn delegate(
        &self,
        wallet: Wallet<'_>,
        scopes: &[mcp3_mco::Scope],
        lifetime: u64,
        chain_id: u64,
    ) -> Result<Value> {
        let scopes: Vec<_> =
            std::collections::BTreeSet::from_iter(scopes).iter().map(ToString::to_string).collect();
        let (not_before, expires) = (now().saturating_sub(60), now().saturating_add(lifetime));
        let terms = json!({ "scopes": scopes, "not_before": not_before, "expires": expires, "chain_id": chain_id });
        let proposal = self.post(&["v1", "me", "delegates"], &terms).await?;
        let name = proposal["delegate"].as_str().unwrap_or_default();
        let delegate = name.parse().map_err(|_| self.strange("it named no delegate"))?;
        let delegation =
            Delegation { account: wallet.address(), delegate, scopes, not_before, expires };
        let body = json!({ "signature": wallet::sign(wallet, &delegation, chain_id).await? });
        let mut answer =
            self.send(Method::PUT, &["v1", "me", "delegates", name], &[], Some(&body)).await?;
        let members =
            answer.as_object_mut().ok_or_else(|| self.strange("its answer is not an object"))?;
        members.insert("delegated_signer_key".into(), proposal["delegated_signer_key"].clone());
        Ok(answer)
    }

    /// Stores any of `context`, `profile` and `hooks`.
    pub async fn update_vcp(&self, update: &Value) -> Result<Value> {
        self.send(Method::PUT, &["v1", "me", "vcp"], &[], Some(update)).await
    }

    /// Attaches a METTLE credential, which is a JWT or the text of a JSON object, to the subject, for anyone to read.
    pub async fn attach_credential(&self, credential: &str) -> Result<Value> {
        self.post(&["v1", "me", "attestations"], &json!({ "credential": credential })).await
    }
}
