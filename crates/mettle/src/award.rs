//! From a session's result to its credentials.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use crate::{
    Assessment, SigningKey,
    claims::Claims,
    exam::{Evidence, Report, Suite, Tier},
    format::{self, attestation, jwt},
    shown::shown,
};

/// How long a credential lasts from the end of its session, in seconds.
pub const LIFETIME: u64 = 24 * 3600;

/// What an issuer adds to a result.
#[derive(Debug, Clone, Default)]
pub struct Terms {
    /// The issuer's name.
    pub issuer: String,
    /// Whom the credential names.
    pub subject: String,
    /// Whether the subject is a wallet whose key was proved when the session began.
    pub wallet_proved: bool,
    /// Whether the issuer is the agent's own operator.
    pub self_signed: bool,
    /// The issuer's caveats.
    pub flags: Vec<String>,
}

/// A result, with its credential in both formats. It has one only if it earned a tier or passed
/// every suite that it took.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Award {
    /// What a pass shows, in words.
    pub shown: String,
    /// How the session went.
    #[serde(flatten)]
    pub report: Report,
    /// The issuer's caveats, such as `client-run`.
    pub flags: Vec<String>,
    /// The id by which both formats are revoked.
    pub credential_jti: Option<String>,
    /// The JWT.
    pub credential_jwt: Option<String>,
    /// The same as a JSON object.
    pub vcp_attestation: Option<Value>,
}

impl SigningKey {
    /// Signs what `report` shows. The same report always gives the same credential.
    pub fn award(&self, report: Report, terms: Terms) -> Award {
        let mut flags = terms.flags;
        flags.extend((report.timing == Evidence::SelfReported).then(|| "client-run".into()));
        let names = |passed| report.suites(passed).iter().map(Suite::to_string).collect();
        let tiers = Tier::ALL.into_iter().filter(|&tier| Some(tier) <= report.tier);
        let mode = match report.results.keys().copied().collect::<Vec<_>>() {
            suites if suites == Suite::ALL => "full",
            suites if suites == Suite::ALL[..5] => "basic",
            _ => "custom",
        };
        let claims = (report.tier.is_some() || report.overall_passed).then(|| Claims {
            id: Some(report.session_id.trim_start_matches("mtl_").into()),
            issuer: terms.issuer,
            subject: terms.subject,
            issued_at: report.completed_at,
            valid_from: report.completed_at,
            expires_at: report.completed_at + LIFETIME,
            relying_party: report.relying_party.clone(),
            assessment: Assessment {
                session_id: report.session_id.clone(),
                mode: mode.into(),
                overall_score: report.overall_score,
                credentials: tiers.map(|tier| tier.name().into()).collect(),
                tier: if terms.self_signed { "self-signed" } else { "notarized" }.into(),
                verifier_version: env!("CARGO_PKG_VERSION").into(),
                flags: flags.clone(),
                difficulty: Some(report.difficulty.name().into()),
                suites_passed: names(true),
                suites_failed: names(false),
                binding: Some(if terms.wallet_proved { "wallet" } else { "claimed" }.into()),
            },
        });
        let key_id = crate::key_id(&self.issuer_key());
        Award {
            shown: shown(&flags, report.relying_party.as_ref()),
            credential_jwt: claims.as_ref().map(|claims| jwt::encode(&claims.to_json(), self)),
            vcp_attestation: claims
                .as_ref()
                .map(|claims| format::sign(attestation::write(claims, &key_id), "", &self.0)),
            credential_jti: claims.and_then(|claims| claims.id),
            report,
            flags,
        }
    }
}
