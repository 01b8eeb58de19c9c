//! What the gateway holds about a signed-in subject.

use mcp3_facts::MettleCredential;
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mco::Subject;
use mcp3_sources::CheckError;

use crate::{
    Caller, Error, Gateway, Reason,
    answers::{AuditPage, Detached, Erased},
    caller::clients_of,
};

const MAX_CREDENTIALS: u64 = 16;
const AUDIT_PAGE: u32 = 200;

/// What becomes of a subject's closed scopes when it erases its data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnErasure {
    /// Nothing is kept, so they are public again.
    OpenScopes,
    /// The gateway keeps the subject's address, and the names of those scopes.
    KeepScopesClosed,
}

impl Gateway {
    /// Attaches a METTLE credential that names the caller, and returns its entry. It is public from
    /// then on, under `read.attestations`.
    pub async fn add_credential(
        &self,
        caller: &Caller,
        token: &str,
    ) -> Result<MettleCredential, Error> {
        let account = caller.require_subject()?;
        let now = unix_now();
        let accepted =
            self.sources.credentials().check(token, now).await.map_err(|error| match error {
                CheckError::Store(error) => error.into(),
                CheckError::Refused(error) => Error::new(Reason::InvalidCredential, error),
                _ => Error::new(
                    Reason::StatusUnknown,
                    format!("the credential is not attached, because {error}"),
                ),
            })?;
        let credential = &accepted.credential;
        if !credential.subject().parse().is_ok_and(|named: Subject| named.account() == account) {
            let detail = format!(
                "the credential names {}; it must name the address or a DID of {account}",
                quote(credential.subject())
            );
            return Err(Error::new(Reason::CredentialNamesAnother, detail));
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
            return Err(Error::new(Reason::TooManyCredentials, detail));
        }
        Ok(accepted.fact())
    }

    /// Takes all of the caller's credentials out of its context. They stay valid.
    pub async fn remove_credentials(&self, caller: &Caller) -> Result<Detached, Error> {
        Ok(Detached { detached: self.store.remove_credentials(caller.require_subject()?).await? })
    }

    /// A page of the caller's audit record, the newest entry first. `next` continues it.
    pub async fn read_audit(
        &self,
        caller: &Caller,
        cursor: Option<u64>,
    ) -> Result<AuditPage, Error> {
        let page = self
            .store
            .audit_entries(caller.require_subject()?, cursor.unwrap_or(u64::MAX), AUDIT_PAGE)
            .await?;
        let next = page.last().map(|&(number, _)| number).filter(|&number| number > 1);
        let entries: Vec<_> = page.into_iter().map(|(_, entry)| entry).collect();
        Ok(AuditPage { entries, next: next.map(|number| number.to_string()) })
    }

    /// Deletes all that the gateway holds about the caller, and ends its sessions. The scopes that it has
    /// closed become public again, unless `closed` says to keep them.
    pub async fn erase_subject(&self, caller: &Caller, closed: OnErasure) -> Result<Erased, Error> {
        let account = caller.require_subject()?;
        let scopes = self.store.closed_scopes(account).await?;
        self.forget_member(account, unix_now()).await?;
        self.store.erase(clients_of(account)).await?;
        Ok(match closed {
            OnErasure::OpenScopes => {
                self.store.erase(account).await?;
                Erased { erased: account, closed: Vec::new(), opened: scopes }
            }
            OnErasure::KeepScopesClosed => {
                self.store.erase_all_but_closed_scopes(account).await?;
                Erased { erased: account, closed: scopes, opened: Vec::new() }
            }
        })
    }
}
