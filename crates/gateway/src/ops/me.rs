//! What the gateway holds about a signed-in subject.

use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mco::Subject;
use mcp3_sources::CheckError;
use serde_json::{Value, json};

use crate::{Caller, Error, Gateway};

const MAX_CREDENTIALS: u64 = 16;
const AUDIT_PAGE: u32 = 200;

impl Gateway {
    /// Attaches a METTLE credential that names the caller, and returns its entry. It is public from
    /// then on, under `read.attestations`.
    pub async fn attach_credential(&self, caller: &Caller, token: &str) -> Result<Value, Error> {
        let (account, now) = (caller.require_subject()?, unix_now());
        let accepted =
            self.sources.credentials().check(token, now).await.map_err(|error| match error {
                CheckError::Store(error) => error.into(),
                CheckError::Refused(error) => Error::invalid("invalid_credential", error),
                _ => Error::unavailable(
                    "status_unknown",
                    format!("the credential is not attached, because {error}"),
                ),
            })?;
        let credential = &accepted.credential;
        if !credential.subject().parse().is_ok_and(|named: Subject| named.account() == account) {
            let detail = format!(
                "the credential names {}; it must name the address or a DID of {account}",
                quote(credential.subject())
            );
            return Err(Error::forbidden("credential_names_another", detail));
        }
        if !self
            .store
            .add_credential(
                account,
                credential.token(),
                credential.expires_at(),
                MAX_CREDENTIALS,
                now,
            )
            .await?
        {
            let detail = format!(
                "a subject can hold {MAX_CREDENTIALS} credentials; wait until one expires, or take them off with DELETE /v1/me/attestations"
            );
            return Err(Error::invalid("too_many_credentials", detail));
        }
        Ok(accepted.entry())
    }

    /// Takes all of the caller's credentials out of its context. They stay valid.
    pub async fn detach_credentials(&self, caller: &Caller) -> Result<Value, Error> {
        Ok(json!({ "detached": self.store.remove_credentials(caller.require_subject()?).await? }))
    }

    /// A page of the caller's audit record, the newest entry first. `next` continues it.
    pub async fn audit(&self, caller: &Caller, cursor: Option<u64>) -> Result<Value, Error> {
        let page = self
            .store
            .audit(caller.require_subject()?, cursor.unwrap_or(u64::MAX), AUDIT_PAGE)
            .await?;
        let next = page.last().map(|&(number, _)| number).filter(|&number| number > 1);
        let entries: Vec<_> = page.into_iter().map(|(_, entry)| entry).collect();
        Ok(json!({ "entries": entries, "next": next.map(|number| number.to_string()) }))
    }

    /// Deletes all that the gateway holds about the caller, and ends its sessions.
    pub async fn erase(&self, caller: &Caller) -> Result<Value, Error> {
        let account = caller.require_subject()?;
        self.forget_member(account, unix_now()).await?;
        self.store.erase(account).await?;
        Ok(json!({ "erased": account.to_string() }))
    }
}
