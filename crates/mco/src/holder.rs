//! What a holder can do with an MCO: hide sections, and put another signature on it.

use std::sync::Arc;

use alloy_primitives::{Address, Bytes};

use crate::{Delegation, Invalid, Mco, content::Entry, document::Form, eip712};

impl Mco {
    /// The same MCO with the section `name` replaced by its hash. The signature still holds.
    pub fn withhold(mut self, name: &str) -> Result<Self, Invalid> {
        let mut entries = Arc::make_mut(&mut self.content).entries.iter_mut();
        let entry =
            entries.find(|entry| entry.section().is_some_and(|section| section.name == name));
        let entry = entry.ok_or_else(|| Invalid::NoSuchSection(name.into()))?;
        *entry = Entry::Withheld(eip712::hash_entry(entry));
        Ok(self)
    }

    /// The same content under the subject's own signature of its [`digest`](Self::digest), which is
    /// not checked.
    pub fn signed_by_subject(self, signature: Bytes) -> Self {
        Self { signer: self.account(), signature, form: Form::Typed, ..self }
    }

    /// The same content under the subject's signature of a sign-in `message` that lists its
    /// [`resource`](Self::resource). Neither is checked.
    pub fn signed_in_message(self, message: String, signature: Bytes) -> Self {
        Self { signer: self.account(), signature, form: Form::Siwe(message), ..self }
    }

    /// Adds the subject's authorisation of the signer, without checking it. Its `account` and
    /// `delegate` are taken to be this MCO's.
    pub fn with_delegation(self, delegation: Delegation, signature: Bytes) -> Self {
        let delegation =
            Delegation { account: self.account(), delegate: self.signer, ..delegation };
        Self { form: Form::Delegated(Box::new(delegation), signature), ..self }
    }

    pub(crate) fn account(&self) -> Address {
        self.content.claims.subject.account()
    }
}
