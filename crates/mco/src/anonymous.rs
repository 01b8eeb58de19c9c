//! An MCO that shows membership of a group, and names nobody.

use alloy_primitives::B256;
use alloy_sol_types::{SolStruct, sol};
use mcp3_input::label::clean;
use mcp3_semaphore::{Element, Proof};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    Invalid, Policy, ProofType,
    content::check_version,
    eip712,
    field::{Field, Members},
    policy::Terms,
};

sol! {
    /// Its hash is the proof's message.
    #[derive(Debug)]
    struct Membership {
        string version;
        string group;
        uint64 timestamp;
        uint64 expires;
        string audience;
        string nonce;
    }

    /// Its hash is the proof's scope, so a member has one nullifier for each challenge.
    struct Challenge {
        string group;
        string audience;
        string nonce;
    }
}

/// A group, as the gateway that keeps it describes it. A verifier takes this on trust.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
pub struct Group {
    /// Its name at that gateway.
    pub name: String,
    /// What its members have shown, in words.
    pub rule: String,
    /// Its recent states, the newest first.
    pub roots: Vec<Root>,
}

/// One state of a group.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, schemars::JsonSchema)]
pub struct Root {
    /// The root of its members' tree.
    #[schemars(with = "mcp3_input::schema::UintText")]
    pub root: Element,
    /// How many members it has.
    pub size: u64,
    /// The last second in which a proof against it counts.
    pub valid_until: u64,
}

/// A claim of membership that nobody has checked yet.
#[derive(Debug, Clone)]
pub struct AnonymousMco {
    claims: Membership,
    proof: Proof,
}

/// What a good proof shows. Only [`AnonymousMco::verify`] makes one.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct VerifiedMembership {
    /// The group's name.
    pub group: String,
    /// Its rule.
    pub rule: String,
    /// How many members the prover hides among.
    pub group_size: u64,
    /// Whom the proof is for.
    pub audience: String,
    /// The challenge that it answers.
    pub nonce: String,
    /// The same whenever this member answers this audience and nonce.
    pub nullifier: Element,
    /// The last second in which the MCO is valid.
    pub expires: u64,
}

impl AnonymousMco {
    pub(crate) fn from_value(value: Value) -> Result<Self, Invalid> {
        Field::root(value).object(|document| {
            let group = document.required("context")?.object(|context| {
                context.required("membership")?.object(|body| body.required("group")?.string())
            })?;
            document.required("proof")?.object(|proof| {
                proof.required("type")?;
                let claims =
                    proof.required("claims")?.object(|claims| read_claims(claims, group))?;
                let semaphore =
                    proof.take("semaphore").filter(Value::is_object).unwrap_or_default();
                let proof = Proof::deserialize(semaphore).map_err(|error| {
                    let cause = clean(&error.to_string(), 200);
                    Invalid::malformed(
                        "proof.semaphore",
                        format!("is not a Semaphore proof: {cause}"),
                    )
                })?;
                Ok(Self { claims, proof })
            })
        })
    }

    /// Whether `document` says that it is one.
    pub(crate) fn describes(document: &Value) -> bool {
        document["proof"]["type"] == ProofType::Zk.name()
    }

    /// The name of the group that it claims.
    pub fn group(&self) -> &str {
        &self.claims.group
    }

    /// Checks the time, the audience, the nonce, the root and the proof. Refusing a nullifier that has
    /// been seen before is up to the caller.
    pub fn verify(&self, policy: &Policy, group: &Group) -> Result<VerifiedMembership, Invalid> {
        let Membership { timestamp, expires, ref audience, ref nonce, .. } = self.claims;
        if group.name != self.claims.group {
            return Err(Invalid::UnknownGroup(self.claims.group.clone()));
        }
        policy.check_parties(None, None, None)?;
        policy.check(Terms { timestamp, expires, audience, nonce, is_exact: true })?;
        let recent =
            |root: &&Root| root.root == self.proof.root() && policy.now <= root.valid_until;
        let root = group.roots.iter().find(recent).ok_or(Invalid::StaleRoot)?;

        let challenge = Challenge {
            group: group.name.clone(),
            audience: audience.clone(),
            nonce: nonce.clone(),
        };
        self.proof.verify(hash(&self.claims), hash(&challenge))?;
        Ok(VerifiedMembership {
            group: group.name.clone(),
            rule: group.rule.clone(),
            group_size: root.size,
            audience: audience.clone(),
            nonce: nonce.clone(),
            nullifier: self.proof.nullifier(),
            expires,
        })
    }
}

fn hash(message: &impl SolStruct) -> B256 {
    message.eip712_signing_hash(&eip712::domain(None))
}

fn read_claims(claims: &mut Members, group: String) -> Result<Membership, Invalid> {
    let version = claims.required("version")?.string()?;
    check_version(&version)?;
    let (timestamp, expires) =
        (claims.required("timestamp")?.integer()?, claims.required("expires")?.integer()?);
    if expires < timestamp {
        return Err(Invalid::ExpiresBeforeTimestamp { timestamp, expires });
    }
    // Without both, a member's nullifier would be the same for every verifier.
    let mut filled = |key| match claims.required(key)?.string()? {
        text if text.is_empty() => {
            Err(Invalid::malformed(format!("proof.claims.{key}"), "must not be empty"))
        }
        text => Ok(text),
    };
    let (audience, nonce) = (filled("audience")?, filled("nonce")?);
    Ok(Membership { version, group, timestamp, expires, audience, nonce })
}
