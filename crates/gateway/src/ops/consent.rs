//! Who may read what: the one decision that all context passes through. It has no I/O.

use std::collections::BTreeSet;

use alloy_primitives::{Address, B256};
use mcp3_input::label::quote;
use mcp3_mco::{Audience, Scope};
use mcp3_store::Grant;

use crate::{Caller, Error, Reason, error::Consent};

/// What a caller wants to read.
pub(super) struct Access {
    pub(super) account: Address,
    pub(super) scopes: BTreeSet<Scope>,
    /// Whom it is for, if the caller has said.
    pub(super) audience: Option<Audience>,
}

/// Leave to read some scopes that are not public.
#[derive(Debug)]
pub(super) struct Permit {
    pub(super) scopes: Vec<Scope>,
    pub(super) reader: Audience,
    /// What allows it. The subject itself needs no grant.
    pub(super) grants: BTreeSet<B256>,
}

impl Permit {
    /// What a grant releases is for its audience alone.
    pub(super) fn grantee(&self) -> Option<&Audience> {
        (!self.grants.is_empty()).then_some(&self.reader)
    }
}

impl Access {
    pub(super) fn to_vcp(account: Address) -> Self {
        Self { account, scopes: [Scope::Vcp].into(), audience: None }
    }

    /// Those of its scopes that are private, or among the subject's `closed` ones.
    pub(super) fn guarded(&self, closed: &[String]) -> Vec<Scope> {
        self.scopes.iter().copied().filter(|&it| it.is_private() || lists(closed, it)).collect()
    }

    /// Refuses unless `caller` may read all of it, given the subject's `closed` scopes and its `grants`.
    /// `None` means that all is public.
    pub(super) fn decide(
        &self,
        caller: &Caller,
        closed: &[String],
        grants: &[Grant],
    ) -> Result<Option<Permit>, Error> {
        self.check_key_limits(caller)?;
        let scopes = self.guarded(closed);
        let Some(&first) = scopes.first() else { return Ok(None) };
        let Some(reader) = caller.party() else {
            return Err(self.lacking(&scopes, refusal(
                first,
                "; sign in as the subject (`--sign-in`), or prove an audience that it has granted, with a key from `mcp3 key create` or a signed request",
            )));
        };
        if caller.subject() == Some(self.account) {
            return Ok(Some(Permit { scopes, reader, grants: BTreeSet::new() }));
        }

        let name = quote(&reader.to_string());
        let grant_of = |&scope: &Scope| {
            let allows =
                |it: &&Grant| Audience::new(&it.audience) == reader && lists(&it.scopes, scope);
            let lack = || {
                refusal(scope, &format!(", and {name} has no grant of it from {}", self.account))
            };
            grants.iter().find(allows).map(|grant| grant.id).ok_or_else(lack)
        };
        let grants = scopes.iter().map(grant_of).collect::<Result<_, _>>();
        let grants = grants.map_err(|error| self.lacking(&scopes, error))?;
        if self.audience.as_ref().is_some_and(|audience| *audience != reader) {
            return Err(refusal(
                first,
                &format!(", so the MCO's audience must be the caller, {name}"),
            ));
        }
        Ok(Some(Permit { scopes, reader, grants }))
    }

    fn lacking(&self, scopes: &[Scope], mut error: Error) -> Error {
        error.consent = Some(Box::new(Consent { account: self.account, scopes: scopes.into() }));
        error
    }

    fn check_key_limits(&self, caller: &Caller) -> Result<(), Error> {
        let Caller::Key(key) = caller else { return Ok(()) };
        let Some(scope) = self.scopes.iter().find(|&&scope| !lists(&key.scopes, scope)) else {
            return Ok(());
        };
        let limits = key.scopes.join(", ");
        let detail = format!("this API key is limited to {limits}, so it cannot ask for {scope}");
        Err(Error::new(Reason::ScopeNotPermitted, detail))
    }
}

pub(super) fn lists(names: &[String], scope: Scope) -> bool {
    names.iter().any(|name| name == scope.name())
}

/// Says why `scope` is guarded, and goes on with `rest`.
fn refusal(scope: Scope, rest: &str) -> Error {
    let why = match scope.is_private() {
        true => format!("{scope} is private"),
        false => format!("the subject has closed {scope}"),
    };
    Error::new(Reason::ScopeNotPermitted, why + rest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::{ACCOUNT, app, grant};

    fn asking(scopes: &[Scope], audience: Option<&str>) -> Access {
        let scopes = scopes.iter().copied().collect();
        Access { account: ACCOUNT, scopes, audience: audience.map(Audience::new) }
    }

    fn closed() -> Vec<String> {
        vec!["read.tokens".into()]
    }

    #[test]
    fn anyone_reads_a_public_scope_until_the_subject_closes_it() {
        let access = asking(&[Scope::Tokens], None);
        assert!(access.decide(&Caller::Anonymous, &[], &[]).unwrap().is_none());
        let refused = access.decide(&Caller::Anonymous, &closed(), &[]).unwrap_err();
        assert_eq!(refused.reason, Reason::ScopeNotPermitted);
    }

    #[test]
    fn every_guarded_scope_needs_a_grant_to_the_caller_in_any_letter_case() {
        let access = asking(&[Scope::Dao, Scope::Tokens, Scope::Vcp], None);
        let mut grants = vec![grant(1, "App.Example", &["read.vcp"])];
        grants.push(grant(2, "other.example", &["read.tokens"]));
        assert!(access.decide(&app(), &closed(), &grants).is_err());

        grants.push(grant(3, "app.example", &["read.tokens"]));
        let permit = access.decide(&app(), &closed(), &grants).unwrap().unwrap();
        assert_eq!(permit.scopes, [Scope::Tokens, Scope::Vcp]);
        assert_eq!(permit.grants, [grants[0].id, grants[2].id].into());
    }

    #[test]
    fn a_grantee_cannot_fetch_for_another_audience_and_the_subject_can() {
        let access = asking(&[Scope::Vcp], Some("other.example"));
        assert!(access.decide(&app(), &[], &[grant(1, "app.example", &["read.vcp"])]).is_err());
        let own = access.decide(&Caller::Subject(ACCOUNT), &[], &[]).unwrap().unwrap();
        assert_eq!(own.grantee(), None);
    }

    #[test]
    fn a_signed_request_does_not_speak_for_the_subject() {
        assert!(asking(&[Scope::Vcp], None).decide(&Caller::Signer(ACCOUNT), &[], &[]).is_err());
    }
}
