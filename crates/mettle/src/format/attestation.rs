//! The flat `vcp_attestation`.

use serde_json::{Value, json};

use super::Object;
use crate::{
    Assessment, CredentialError,
    claims::{Claims, Fields},
    exam::Tier,
    moment,
};

pub(crate) const TYPE: &str = "mettle_verification";
const VERSION: &str = "2.0";

pub(crate) fn write(claims: &Claims, key_id: &str) -> Value {
    let assessment = &claims.assessment;
    let (passed, failed) = (assessment.suites_passed.len(), assessment.suites_failed.len());
    let mut attestation = json!({
        "type": TYPE,
        "version": VERSION,
        "session_id": assessment.session_id,
        "tier": assessment.credentials.last(),
        "difficulty": assessment.difficulty,
        "suites_passed": assessment.suites_passed,
        "suites_failed": assessment.suites_failed,
        "pass_rate": (passed as f64 / (passed + failed).max(1) as f64 * 1e4).round() / 1e4,
        "issued_at": moment::write(claims.issued_at),
        "key_id": key_id,
        "expires_at": moment::write(claims.expires_at),
        "jti": claims.id,
        "issuer": claims.issuer,
        "subject": claims.subject,
        "binding": assessment.binding,
        "signing": assessment.tier,
        "flags": assessment.flags,
    });
    if let Some(party) = &claims.relying_party {
        attestation["relying_party"] = json!(party);
    }
    attestation
}

pub(crate) fn read(object: &Object) -> Result<Claims, CredentialError> {
    let fields = Fields { prefix: "", object };
    fields.constant("version", VERSION)?;
    let (issued_at, expires_at) = (fields.moment("issued_at")?, fields.moment("expires_at")?);
    let tier = fields.optional("tier", Fields::name)?;
    let lower = Tier::ALL
        .map(Tier::name)
        .into_iter()
        .take_while(|name| tier.as_deref().is_some_and(|tier| tier != *name));
    Ok(Claims {
        relying_party: fields.relying_party()?,
        id: Some(fields.name("jti")?),
        issuer: fields.name("issuer")?,
        subject: fields.name("subject")?,
        issued_at,
        valid_from: issued_at,
        expires_at,
        assessment: Assessment {
            session_id: fields.text("session_id")?,
            overall_score: fields.score("pass_rate")?,
            credentials: match &tier {
                Some(name) if Tier::ALL.iter().all(|tier| tier.name() != name) => {
                    return Err(fields.invalid("tier", "basic, autonomous, genuine, safe or null"));
                }
                _ => lower.map(Into::into).chain(tier.clone()).collect(),
            },
            tier: fields.text("signing")?,
            flags: fields.names("flags")?,
            ..fields.particulars()?
        },
    })
}
