//! The Ethereum Attestation Service.

// They are the contract's own.
#![allow(missing_docs)]

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::sol;
use mcp3_input::label::clean;

use super::eas_data;
use crate::EasAttestation;

sol! {
    struct Attestation {
        bytes32 uid;
        bytes32 schema;
        uint64 time;
        uint64 expirationTime;
        uint64 revocationTime;
        bytes32 refUID;
        address recipient;
        address attester;
        bool revocable;
        bytes data;
    }
    struct SchemaRecord {
        bytes32 uid;
        address resolver;
        bool revocable;
        string schema;
    }
    function getAttestation(bytes32 uid) returns (Attestation);
    function getSchemaRegistry() returns (address);
    function getSchema(bytes32 uid) returns (SchemaRecord);
}

impl Attestation {
    /// Whether it is the attestation `uid` to `account` under `schema`, and has not been revoked.
    pub fn stands_as(&self, uid: B256, schema: B256, account: Address) -> bool {
        let is_the_one = self.uid == uid && self.schema == schema && self.recipient == account;
        is_the_one && self.revocationTime == 0
    }

    /// Its entry, where the contract `eas` holds it and `fields` is its schema's text.
    pub fn entry(&self, eas: Address, fields: Option<&str>) -> EasAttestation {
        EasAttestation {
            uid: self.uid,
            contract: eas,
            attester: self.attester,
            schema_uid: self.schema,
            schema: fields.map(|fields| clean(fields, 512)),
            data: fields.and_then(|fields| eas_data::decode(fields, &self.data)),
            data_hash: Some(keccak256(&self.data)),
            ref_uid: Some(self.refUID).filter(|uid| !uid.is_zero()),
            revocable: self.revocable,
            issued_at: self.time,
            // A time that JSON cannot hold exactly is hundreds of millions of years away.
            expires_at: Some(self.expirationTime).filter(|time| (1..1 << 53).contains(time)),
        }
    }
}
