//! Where a `$ref` may lead: inside its document, to a registry id, or to a CID. All three are fixed,
//! so a schema means the same tomorrow, and validating never fetches a stranger's URL.

use std::{
    collections::{BTreeSet, HashSet},
    convert::Infallible,
    fmt,
};

use alloy_primitives::hex;
use percent_encoding::percent_decode_str;
use serde_json::{Map, Value};
use url::Url;

use crate::{DocumentError, SchemaId, subschemas};

const MAX_REFERENCES: usize = 4096;

/// Another document that a schema refers to.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reference {
    /// The schema with this id in the same registry, written `dmcp:ID` or just `ID`.
    Id(String),
    /// The file at this `ipfs://` URI.
    Ipfs(String),
}

impl Reference {
    /// The URI under which the validator knows it. Hex, because URIs are normalised and the letter
    /// case of a CID matters.
    pub(crate) fn alias(&self) -> String {
        format!("mcp3:///{}/", hex::encode(self.to_string()))
    }

    fn parse(target: &str) -> Result<Self, &'static str> {
        if target.starts_with("ipfs://") {
            return Ok(Self::Ipfs(target.into()));
        }
        let id = target.strip_prefix("dmcp:").map_or(target, |id| id.trim_start_matches('/'));
        match id.parse::<SchemaId>() {
            Ok(_) if id.ends_with("@latest") => {
                Err("would change its meaning over time; name a version")
            }
            Ok(_) => Ok(Self::Id(id.into())),
            Err(_) => Err("may lead only inside the document, to dmcp:ID or to ipfs://CID"),
        }
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Id(id) => write!(formatter, "dmcp:{id}"),
            Self::Ipfs(uri) => formatter.write_str(uri),
        }
    }
}

/// Checks every reference, replaces each that leaves the document with its alias, and returns those.
pub(crate) fn link(document: &mut Value) -> Result<Vec<Reference>, DocumentError> {
    let draft_4 = document["$schema"].as_str().is_some_and(|draft| draft.contains("draft-04"));
    let scope = |schema: &Map<String, Value>, base: &Option<Url>| {
        let id = schema.get(if draft_4 { "id" } else { "$id" }).and_then(Value::as_str);
        id.and_then(|id| resolve(base, id)).or_else(|| base.clone())
    };
    let root = Url::parse("mcp3:///root/").ok();

    let mut own = HashSet::new();
    let Ok(()) = subschemas::walk(document, &root, &mut |schema, base| {
        let base = scope(schema, base);
        own.extend(base.clone());
        Ok::<_, Infallible>(base)
    });

    let (mut outside, mut count) = (BTreeSet::new(), 0);
    subschemas::walk(document, &root, &mut |schema, base| {
        let base = scope(schema, base);
        for keyword in ["$ref", "$dynamicRef", "$recursiveRef"] {
            let Some(Value::String(written)) = schema.get_mut(keyword) else { continue };
            let refuse = |why| DocumentError::Reference { reference: written.clone(), why };
            let (target, fragment) = written.split_once('#').unwrap_or((written, ""));
            count += 1;
            if count > MAX_REFERENCES {
                return Err(refuse("is one more than the 4096 that a document may have"));
            }
            if !subschemas::is_walked(&percent_decode_str(fragment).decode_utf8_lossy()) {
                return Err(refuse("points at data, not at a schema"));
            }
            if !target.is_empty() && !resolve(&base, target).is_some_and(|url| own.contains(&url)) {
                let reference = Reference::parse(target).map_err(refuse)?;
                *written = format!("{}#{fragment}", reference.alias());
                outside.insert(reference);
            }
        }
        Ok(base)
    })?;
    Ok(outside.into_iter().collect())
}

fn resolve(base: &Option<Url>, reference: &str) -> Option<Url> {
    let mut url = Url::options().base_url(base.as_ref()).parse(reference).ok()?;
    url.set_fragment(None);
    Some(url)
}
