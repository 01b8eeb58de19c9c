//! The shapes of the schemas in `schemas/`, with their names. A field is null when it is unknown or
//! was not asked for, and `unavailable` tells which.

use async_graphql::{Json, SimpleObject};
use serde::Deserialize;
use serde_json::Value;

/// Objects whose fields are all optional.
macro_rules! objects {
    ($($name:ident { $($field:ident: $kind:ty),* $(,)? })*) => {$(
        #[derive(Deserialize, SimpleObject)]
        #[graphql(rename_fields = "snake_case")]
        pub(super) struct $name { $($field: Option<$kind>),* }
    )*};
}

/// The claims and sections of one MCO. Only `mco` can be verified.
#[derive(Deserialize, SimpleObject)]
#[graphql(name = "Context", rename_fields = "snake_case")]
pub(super) struct SignedContext {
    /// The signed document.
    #[serde(default)]
    pub(super) mco: Json<Value>,
    pub(super) version: String,
    pub(super) subject: String,
    pub(super) timestamp: u64,
    pub(super) expires: u64,
    pub(super) permissions: Vec<String>,
    pub(super) wallet: Option<Wallet>,
    pub(super) dao: Option<Dao>,
    pub(super) profile: Option<Profile>,
    pub(super) attestations: Option<Attestations>,
    pub(super) vcp: Option<Vcp>,
}

objects! {
    Block { number: u64, hash: String }
    Lag { source: String, indexed_to: u64 }
    Balance { symbol: String, amount: String, amount_raw: String, decimals: u64, contract: String }
    Nft { collection: String, token_id: String, contract: String, standard: String, amount: String }
    Wallet {
        address: String, chain_id: u64, block: Block, native_balance: Balance, token_balances: Vec<Balance>,
        tokens_checked: u64, nfts: Vec<Nft>, unavailable: Vec<String>, truncated: Vec<String>, lagging: Vec<Lag>,
    }
    Membership {
        source: String, dao_name: String, contract: String, space: String, verified: bool, roles: Vec<String>,
        member_since: String, voting_power: f64, voting_power_raw: String,
    }
    Choice { label: String, share: f64 }
    Vote {
        source: String, dao_name: String, contract: String, space: String, verified: bool, proposal_id: String,
        title: String, r#type: String, vote: String, choices: Vec<Choice>, voting_power: f64, voting_power_raw: String,
        block_number: u64, timestamp: u64,
    }
    Dao {
        chain_id: u64, block: Block, memberships: Vec<Membership>, recent_votes: Vec<Vote>,
        unavailable: Vec<String>, truncated: Vec<String>, lagging: Vec<Lag>,
    }
    LensAccount { address: String, username: String }
    Profile {
        chain_id: u64, block: Block, ens: String, lens: String, lens_accounts: Vec<LensAccount>, farcaster: String,
        farcaster_link: String, unavailable: Vec<String>, truncated: Vec<String>,
    }
    MettleCredential {
        credential: Json<Value>, format: String, id: String, issuer: String, issuer_key: String, tier: String,
        binding: String, difficulty: String, suites_passed: Vec<String>, flags: Vec<String>, revocation: String,
        issued_at: u64, expires_at: u64,
    }
    EasAttestation {
        uid: String, contract: String, attester: String, schema_uid: String, schema: String, data: Json<Value>,
        ref_uid: String, revocable: bool, issued_at: u64, expires_at: u64,
    }
    Attestations {
        chain_id: u64, block: Block, mettle: Vec<MettleCredential>, eas: Vec<EasAttestation>,
        unavailable: Vec<String>, truncated: Vec<String>, lagging: Vec<Lag>,
    }
    Vcp {
        context: String, risk: String, suggested_constitution: String, emergency: Json<Value>, token: String,
        profile: Json<Value>, hooks: Json<Value>, updated_at: u64,
    }
    Trust { signed: bool, signature: String, allowlisted: bool, age_days: u64, publisher_schemas: u64 }
    SchemaRecord {
        id: String, uri: String, publisher: String, timestamp: u64, chain_id: u64, registry: String, block_number: u64,
        tx_hash: String, r#final: bool, status: String, integrity: String, detail: String, trust: Trust, sha256: String,
        title: String, description: String, version: String, tags: Vec<String>, document: Json<Value>,
    }
    SchemaPage { schemas: Vec<SchemaRecord>, next: String }
}
