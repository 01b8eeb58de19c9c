//! Reads a document, refusing whatever its signature would not cover.

use std::{cmp::Ordering, sync::Arc};

use alloy_primitives::{Address, Bytes, ChainId};
use mcp3_input::json;
use serde_json::Value;

use crate::{
    Claims, Delegation, Invalid, Mco, ProofType,
    content::{Content, Entry, Section, check_version, name_order},
    document::Form,
    eip712::{DOMAIN_NAME, DOMAIN_VERSION},
    field::{Field, Members, whole_number},
    signature::ecdsa,
};

impl Mco {
    /// Reads a document of at most 1 MiB, in UTF-8, UTF-16 or UTF-32.
    ///
    /// Success means that it is well formed and holds nothing that a signature could not cover. It
    /// says nothing about the signature itself: see [`verify`](Self::verify).
    pub fn parse(bytes: &[u8]) -> Result<Self, Invalid> {
        Self::from_value(json::parse_exact(bytes)?)
    }

    /// Like [`parse`](Self::parse), for JSON that [`json::parse_exact`] has read. Another parser
    /// may already have dropped a repeated key or rounded an integer, which cannot be seen here.
    pub fn from_value(value: Value) -> Result<Self, Invalid> {
        if value.get("proof").is_none() && value.get("mco").is_some() {
            let problem = "wraps an MCO; pass the value of its \"mco\" key alone";
            return Err(Invalid::malformed("the document", problem));
        }
        Field::root(value).object(|document| {
            let proof = document.required("proof")?;
            let mco = document
                .required("context")?
                .object(|context| proof.object(|proof| read_proof(proof, context)))?;
            take_copies(document, &mco.content.claims)?;
            Ok(mco)
        })
    }
}

fn read_proof(proof: &mut Members, context: &mut Members) -> Result<Mco, Invalid> {
    // The type and the version come first, so that a newer document is reported as newer.
    let kind = proof.required("type")?.string()?;
    if kind != ProofType::Eip712.name() && kind != ProofType::Siwe.name() {
        return Err(Invalid::UnsupportedProof(kind));
    }
    let content = Content {
        claims: proof.required("claims")?.object(read_claims)?,
        chain_id: proof.required("domain")?.object(read_domain)?,
        entries: read_entries(proof.required("sections")?, context)?,
    };
    content.check_claims()?;
    let (signer, account) =
        (proof.required("signer")?.address()?, content.claims.subject.account());
    // Only the subject can be a contract.
    let signature = proof.required("signature")?;
    let signature = if signer == account { signature.signature()? } else { read_ecdsa(signature)? };
    let form = if kind == ProofType::Siwe.name() {
        Form::Siwe(proof.required("message")?.string()?)
    } else if let Some(delegation) = proof.optional("delegation") {
        delegation.object(|delegation| read_delegation(delegation, account, signer))?
    } else {
        Form::Typed
    };
    Ok(Mco { content: Arc::new(content), signer, signature, form })
}

fn read_delegation(
    members: &mut Members,
    account: Address,
    delegate: Address,
) -> Result<Form, Invalid> {
    let delegation = Delegation {
        account,
        delegate,
        scopes: members.required("scopes")?.array(Field::string)?,
        not_before: members.required("not_before")?.integer()?,
        expires: members.required("expires")?.integer()?,
    };
    Ok(Form::Delegated(delegation.into(), members.required("signature")?.signature()?))
}

fn read_claims(claims: &mut Members) -> Result<Claims, Invalid> {
    let version = claims.required("version")?.string()?;
    check_version(&version)?;
    Ok(Claims {
        version,
        subject: claims.required("subject")?.string()?.parse()?,
        timestamp: claims.required("timestamp")?.integer()?,
        expires: claims.required("expires")?.integer()?,
        audience: claims.optional("audience").map_or(Ok(String::new()), Field::string)?,
        nonce: claims.optional("nonce").map_or(Ok(String::new()), Field::string)?,
        permissions: claims.required("permissions")?.array(Field::string)?,
    })
}

fn read_domain(domain: &mut Members) -> Result<ChainId, Invalid> {
    for (key, expected) in [("name", DOMAIN_NAME), ("version", DOMAIN_VERSION)] {
        let found = domain.required(key)?.string()?;
        if found != expected {
            return Err(Invalid::WrongDomain { key, expected, found });
        }
    }
    domain.required("chainId")?.integer()
}

/// Moves the body of each listed section out of `context`.
fn read_entries(list: Field, context: &mut Members) -> Result<Vec<Entry>, Invalid> {
    let mut previous: Option<String> = None;
    list.array(|entry| {
        entry.object(|entry| {
            if let Some(hash) = entry.optional("hash") {
                return hash.bytes().map(Entry::Withheld);
            }
            let name = entry.required("name")?.string()?;
            let schema = entry.required("schema")?.string()?;
            let salt = entry.required("salt")?.bytes()?;
            match previous.replace(name.clone()).map(|previous| name_order(&previous, &name)) {
                Some(Ordering::Equal) => return Err(Invalid::RepeatedSection(name)),
                Some(Ordering::Greater) => return Err(Invalid::SectionOrder(name)),
                Some(Ordering::Less) | None => {}
            }
            match context.take(&name) {
                Some(body) => Section::new(name, schema, salt, body).map(Entry::Disclosed),
                None => Err(Invalid::MissingSection(name)),
            }
        })
    })
}

fn read_ecdsa(field: Field) -> Result<Bytes, Invalid> {
    let bytes = field.bytes::<65>()?;
    let problem = format!("must end in a v of 0, 1, 27 or 28, not {}", bytes[64]);
    let signature =
        ecdsa(&bytes[..]).ok_or_else(|| Invalid::malformed("proof.signature", problem))?;
    Ok(signature.as_bytes().into())
}

type Matches<'a> = &'a dyn Fn(&Value) -> bool;

fn take_copies(document: &mut Members, claims: &Claims) -> Result<(), Invalid> {
    let Claims { version, subject, timestamp, expires, audience, nonce, permissions } = claims;
    let signed: [(_, Matches); 7] = [
        ("version", &|copy| copy == version),
        ("subject", &|copy| copy == subject.as_str()),
        ("timestamp", &|copy| whole_number(copy) == Some(*timestamp)),
        ("expires", &|copy| whole_number(copy) == Some(*expires)),
        ("audience", &|copy| copy == audience),
        ("nonce", &|copy| copy == nonce),
        ("permissions", &|copy| copy.as_array().is_some_and(|list| list == permissions)),
    ];
    for (key, matches) in signed {
        if document.take(key).is_some_and(|copy| !matches(&copy)) {
            return Err(Invalid::CopyMismatch(key.into()));
        }
    }
    Ok(())
}
