//! What a credential says, to and from JSON.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::{CredentialError, exam::RelyingParty, moment};

/// The last second of the year 9999. Every time up to it can be written as a date, and a present
/// time given in milliseconds is beyond it.
const LAST_TIME: f64 = 253_402_300_799.0;

/// The `mettle` claim: how one session went, in the issuer's words.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Assessment {
    /// The issuer's id for the session.
    pub session_id: String,
    /// How much was run, such as `basic` or `full`.
    pub mode: String,
    /// From 0 to 1.
    pub overall_score: f64,
    /// The tiers earned, such as `basic` and `autonomous`.
    pub credentials: Vec<String>,
    /// The signing model, `notarized` or `self-signed`. For the tier earned, see
    /// [`Credential::tier`](crate::Credential::tier).
    pub tier: String,
    /// The version of the program that ran the session.
    pub verifier_version: String,
    /// Whatever the issuer noted about the session.
    pub flags: Vec<String>,
    /// Such as `standard`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub difficulty: Option<String>,
    /// The suites that were passed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub suites_passed: Vec<String>,
    /// The suites that were taken and not passed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub suites_failed: Vec<String>,
    /// `wallet`, if the subject's key was proved when the session began.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub binding: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Claims {
    pub(crate) id: Option<String>,
    pub(crate) issuer: String,
    pub(crate) subject: String,
    pub(crate) issued_at: u64,
    /// The later of `iat` and `nbf`.
    pub(crate) valid_from: u64,
    pub(crate) expires_at: u64,
    pub(crate) assessment: Assessment,
    pub(crate) relying_party: Option<RelyingParty>,
}

impl Claims {
    pub(crate) fn from_json(object: &Map<String, Value>) -> Result<Self, CredentialError> {
        let claims = Fields { prefix: "", object };
        let (issued_at, expires_at) = (claims.time("iat")?, claims.time("exp")?);
        let not_before = if object.contains_key("nbf") { claims.time("nbf")? } else { 0 };
        let valid_from = issued_at.max(not_before);
        if expires_at <= valid_from {
            return Err(claims.invalid("exp", "later than iat and nbf"));
        }
        let object = claims.get("mettle", "an object", Value::as_object)?;
        let mettle = Fields { prefix: "mettle.", object };
        Ok(Self {
            id: claims.optional("jti", Fields::name)?,
            issuer: claims.name("iss")?,
            subject: claims.name("sub")?,
            issued_at,
            valid_from,
            expires_at,
            relying_party: mettle.relying_party()?,
            assessment: Assessment {
                session_id: mettle.text("session_id")?,
                mode: mettle.text("mode")?,
                overall_score: mettle.score("overall_score")?,
                credentials: mettle.names("credentials")?,
                tier: mettle.text("tier")?,
                verifier_version: mettle.text("verifier_version")?,
                flags: mettle.names("flags")?,
                ..mettle.particulars()?
            },
        })
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut claims = json!({
            "iss": self.issuer,
            "sub": self.subject,
            "iat": self.issued_at,
            "exp": self.expires_at,
            "mettle": self.assessment,
        });
        if let Some(party) = &self.relying_party {
            claims["mettle"]["relying_party"] = json!(party);
        }
        if let Some(id) = &self.id {
            claims["jti"] = id.as_str().into();
        }
        claims
    }
}

/// Reads claims so that an error names the one at fault, which serde's errors do not.
pub(crate) struct Fields<'a> {
    pub(crate) prefix: &'static str,
    pub(crate) object: &'a Map<String, Value>,
}

impl<'a> Fields<'a> {
    /// What every format may say, under the same names, about what was tested.
    pub(crate) fn particulars(&self) -> Result<Assessment, CredentialError> {
        Ok(Assessment {
            difficulty: self.optional("difficulty", Self::name)?,
            suites_passed: self.optional("suites_passed", Self::names)?.unwrap_or_default(),
            suites_failed: self.optional("suites_failed", Self::names)?.unwrap_or_default(),
            binding: self.optional("binding", Self::name)?,
            ..Assessment::default()
        })
    }

    pub(crate) fn relying_party(&self) -> Result<Option<RelyingParty>, CredentialError> {
        self.optional("relying_party", |fields, key| {
            fields.get(key, "a party with its nonce and counts", |it| {
                RelyingParty::deserialize(it).ok()
            })
        })
    }

    pub(crate) fn optional<T>(
        &self,
        key: &str,
        read: fn(&Self, &str) -> Result<T, CredentialError>,
    ) -> Result<Option<T>, CredentialError> {
        self.object.get(key).filter(|value| !value.is_null()).map(|_| read(self, key)).transpose()
    }

    pub(crate) fn constant(
        &self,
        key: &str,
        expected: &'static str,
    ) -> Result<(), CredentialError> {
        self.get(key, expected, |value| (value == expected).then_some(()))
    }

    pub(crate) fn moment(&self, key: &str) -> Result<u64, CredentialError> {
        self.get(key, "an RFC 3339 time", |value| moment::read(value.as_str()?))
    }

    pub(crate) fn text(&self, key: &str) -> Result<String, CredentialError> {
        self.get(key, "a string", Value::as_str).map(str::to_owned)
    }

    pub(crate) fn name(&self, key: &str) -> Result<String, CredentialError> {
        self.get(key, "a non-empty string", non_empty)
    }

    pub(crate) fn names(&self, key: &str) -> Result<Vec<String>, CredentialError> {
        let read = |value: &Value| value.as_array()?.iter().map(non_empty).collect();
        self.get(key, "a list of non-empty strings", read)
    }

    pub(crate) fn score(&self, key: &str) -> Result<f64, CredentialError> {
        self.get(key, "a number from 0 to 1", |value| up_to(1.0, value))
    }

    /// Rounds down, so that a credential never outlives its `exp`.
    fn time(&self, key: &str) -> Result<u64, CredentialError> {
        let expected = "a Unix time in seconds, before the year 10000";
        self.get(key, expected, |value| up_to(LAST_TIME, value)).map(|seconds| seconds as u64)
    }

    pub(crate) fn get<T>(
        &self,
        key: &str,
        expected: &'static str,
        read: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T, CredentialError> {
        self.object.get(key).and_then(read).ok_or_else(|| self.invalid(key, expected))
    }

    pub(crate) fn invalid(&self, key: &str, expected: &'static str) -> CredentialError {
        CredentialError::Claim { name: format!("{}{key}", self.prefix), expected }
    }
}

fn non_empty(value: &Value) -> Option<String> {
    value.as_str().filter(|text| !text.is_empty()).map(str::to_owned)
}

fn up_to(most: f64, value: &Value) -> Option<f64> {
    value.as_f64().filter(|number| (0.0..=most).contains(number))
}
