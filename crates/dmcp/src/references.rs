//! Where a `$ref` may lead: inside its document, to a draft's metaschema, to a registry id, or to a CID.
//! All are fixed, so a schema means the same tomorrow, and validating never fetches a stranger's URL.

use std::{
    collections::{BTreeSet, HashSet},
    convert::Infallible,
    fmt,
};

use alloy_primitives::hex;
use jsonschema::Draft;
use percent_encoding::percent_decode_str;
use serde_json::{Map, Value};
use url::Url;

use crate::{DocumentError, SchemaId, subschemas};

const MAX_REFERENCES: usize = 4096;
/// The base of a document that has no `$id`.
pub(crate) const ROOT: &str = "mcp3:///root/";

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
            Err(_) => Err(
                "may lead only inside the document, to dmcp:ID or to ipfs://CID; publish with --bundle to copy its target in",
            ),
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
    let own = resources(document);
    let mut outside = BTreeSet::new();
    let mut count = 0;
    each_reference(document, |written, base| {
        let refuse = |why| DocumentError::Reference { reference: written.clone(), why };
        let (target, fragment) = split(written);
        count += 1;
        if count > MAX_REFERENCES {
            return Err(refuse("is one more than the 4096 that a document may have"));
        }
        if !subschemas::is_walked(&percent_decode_str(fragment).decode_utf8_lossy()) {
            return Err(refuse("points at data, not at a schema"));
        }
        let url = resolve(base, target);
        if target.is_empty() || url.as_ref().is_some_and(|url| own.contains(url)) {
            return Ok(());
        }
        if let Some(metaschema) = url.as_ref().and_then(metaschema) {
            *written = format!("{metaschema}#{fragment}");
        } else {
            let reference = Reference::parse(target).map_err(refuse)?;
            *written = format!("{}#{fragment}", reference.alias());
            outside.insert(reference);
        }
        Ok(())
    })?;
    Ok(outside.into_iter().collect())
}

/// A reference's target and fragment.
pub(crate) fn split(reference: &str) -> (&str, &str) {
    reference.split_once('#').unwrap_or((reference, ""))
}

/// The name under which the validator carries the metaschema at `url`, if it is a draft's own.
pub(crate) fn metaschema(url: &Url) -> Option<String> {
    const VOCABULARIES: [&str; 9] = [
        "applicator",
        "content",
        "core",
        "format",
        "format-annotation",
        "format-assertion",
        "meta-data",
        "unevaluated",
        "validation",
    ];
    url.host_str().filter(|&host| host == "json-schema.org" && url.query().is_none())?;
    let scheme = match url.path_segments()?.collect::<Vec<_>>()[..] {
        ["draft-04" | "draft-06" | "draft-07", "schema"] => "http",
        ["draft", "2019-09" | "2020-12", "schema"] => "https",
        ["draft", "2019-09" | "2020-12", "meta", name] if VOCABULARIES.contains(&name) => "https",
        _ => return None,
    };
    Some(format!("{scheme}://json-schema.org{}", url.path()))
}

/// Calls `visit` on each subschema, with the base URI that holds in it.
fn each_scope<E>(
    document: &mut Value,
    mut visit: impl FnMut(&mut Map<String, Value>, &Option<Url>) -> Result<(), E>,
) -> Result<(), E> {
    let outermost = (Draft::default(), Url::parse(ROOT).ok());
    subschemas::walk(document, &outermost, &mut |schema, (draft, outer)| {
        let dialect = schema.get("$schema").and_then(Value::as_str);
        let draft = dialect.map_or(*draft, Draft::from_schema_uri);
        let id = schema.get(draft.id_keyword()).and_then(Value::as_str);
        let base = id.and_then(|id| resolve(outer, id)).or_else(|| outer.clone());
        visit(schema, &base).map(|()| (draft, base))
    })
}

/// The URIs that a document defines.
pub(crate) fn resources(document: &mut Value) -> HashSet<Url> {
    let mut own = HashSet::new();
    let Ok(()) = each_scope(document, |_, base| {
        own.extend(base.clone());
        Ok::<_, Infallible>(())
    });
    own
}

/// Calls `visit` on each reference, with its base URI.
pub(crate) fn each_reference<E>(
    document: &mut Value,
    mut visit: impl FnMut(&mut String, &Option<Url>) -> Result<(), E>,
) -> Result<(), E> {
    each_scope(document, |schema, base| {
        for keyword in ["$ref", "$dynamicRef", "$recursiveRef"] {
            if let Some(Value::String(written)) = schema.get_mut(keyword) {
                visit(written, base)?;
            }
        }
        Ok(())
    })
}

pub(crate) fn resolve(base: &Option<Url>, reference: &str) -> Option<Url> {
    let mut url = Url::options().base_url(base.as_ref()).parse(reference).ok()?;
    url.set_fragment(None);
    Some(url)
}
