//! Copying the files and URLs that a schema refers to into it, so that its meaning can never change.
//!
//! Each copy keeps an `$id` of its own, as in the specification's compound documents. So the anchors and
//! pointers within it hold, and any validator can read the result.

mod openapi;

use std::{
    collections::{HashMap, HashSet},
    convert::Infallible,
};

use jsonschema::Draft;
use mcp3_input::label::quote;
use serde_json::{Map, Value, json};
use url::Url;

use crate::{
    METADATA_KEY, SchemaId,
    references::{each_reference, metaschema, resolve, resources, split},
};

const MAX_DOCUMENTS: usize = 64;
/// What a `$ref` of the older drafts leaves in force beside it, or says nothing of an instance.
const BESIDE_A_REFERENCE: [&str; 7] =
    ["$schema", "definitions", "$defs", "title", "description", "examples", METADATA_KEY];

/// What is at a file's or a web page's URL.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Found {
    /// A document to copy in.
    Document(Value),
    /// A schema that is published under this id.
    Id(SchemaId),
    /// Nothing, so the reference stays as it is.
    Nothing,
}

/// Why a reference could not be followed.
#[derive(Debug, thiserror::Error)]
#[error("the reference {} cannot be followed: {why}", quote(reference))]
pub struct GatherError {
    reference: String,
    why: String,
}

/// A document, and where it was read.
struct Part {
    value: Value,
    location: Url,
    /// Its `$id` in the result. The file's folder is left out, since that is published.
    id: Url,
    is_openapi: bool,
}

/// A reference's target as it is written, and as its base URI resolves it.
type Target = (String, Option<Url>);

/// `root`, read from `location`, with each reference that `find` has an answer for made fixed.
/// `None` if there was none.
pub async fn gather(
    root: Value,
    location: Url,
    mut find: impl AsyncFnMut(&Url) -> Result<Found, String>,
) -> Result<Option<Value>, GatherError> {
    let draft = Draft::default().detect(&root);
    let mut parts = vec![Part::new(root.clone(), location, 0, draft)];
    let mut to_ids = HashMap::new();
    let mut next = 0;
    while next < parts.len() {
        let mut replacements = HashMap::new();
        for target in parts[next].outward_targets() {
            let fail = |why| GatherError { reference: target.0.clone(), why };
            for location in parts[next].places_of(&target) {
                if let Some(part) = parts.iter().find(|part| part.is_at(&location)) {
                    replacements.insert(target.clone(), part.id.to_string());
                    break;
                }
                let replacement = match find(&location).await.map_err(fail)? {
                    Found::Nothing => continue,
                    Found::Id(id) => {
                        to_ids.insert(target.0.clone(), format!("dmcp:{id}"));
                        format!("dmcp:{id}")
                    }
                    Found::Document(_) if parts.len() > MAX_DOCUMENTS => {
                        return Err(fail(format!("at most {MAX_DOCUMENTS} documents are copied")));
                    }
                    Found::Document(value) => {
                        let part = Part::new(value, location, parts.len(), draft);
                        let id = part.id.to_string();
                        parts.push(part);
                        id
                    }
                };
                replacements.insert(target.clone(), replacement);
                break;
            }
        }
        retarget(&mut parts[next].value, |target| replacements.get(&target));
        next += 1;
    }
    if parts.len() > 1 {
        return Ok(Some(join(parts, draft)));
    }
    // With nothing to copy in, it needs no `$id`.
    let mut linked = root;
    retarget(&mut linked, |(written, _)| to_ids.get(&written));
    Ok((!to_ids.is_empty()).then_some(linked))
}

impl Part {
    fn new(mut value: Value, location: Url, number: usize, outer: Draft) -> Self {
        let is_openapi = number > 0 && openapi::keep_schemas(&mut value);
        let draft = outer.detect(&value);
        let name = location.path_segments().and_then(|mut it| it.next_back()).unwrap_or_default();
        let stand_in = Url::parse(&format!("bundled:///{number}/{name}")).ok();
        let base = stand_in.filter(|_| location.scheme() == "file").or(Some(location.clone()));
        let stated = value[draft.id_keyword()].as_str().unwrap_or_default();
        let id = resolve(&base, stated).or(base).unwrap_or_else(|| location.clone());

        let mut members = match value {
            Value::Object(members) => members,
            truth => Map::from_iter([("allOf".into(), json!([truth]))]),
        };
        if draft <= Draft::Draft7
            && let Some(reference) = members.shift_remove("$ref")
        {
            members.retain(|keyword, _| BESIDE_A_REFERENCE.contains(&keyword.as_str()));
            members.insert("allOf".into(), json!([{ "$ref": reference }]));
        }
        if number > 0 {
            // It is walked on its own, and so must name its draft.
            members.entry("$schema").or_insert_with(|| dialect(draft).into());
        }
        for keyword in [draft.id_keyword(), outer.id_keyword()] {
            members.insert(keyword.into(), id.as_str().into());
        }
        Self { value: members.into(), location, id, is_openapi }
    }

    fn is_at(&self, url: &Url) -> bool {
        self.location == *url || self.id == *url
    }

    /// Those that are not in it, and not fixed already.
    fn outward_targets(&mut self) -> Vec<Target> {
        let own = resources(&mut self.value);
        let mut targets = Vec::new();
        let Ok(()) = each_reference(&mut self.value, |written, base| {
            let (target, _) = split(written);
            let url = resolve(base, target);
            let is_settled = url.as_ref().is_some_and(|url| {
                own.contains(url)
                    || metaschema(url).is_some()
                    || matches!(url.scheme(), "dmcp" | "ipfs")
            });
            if !target.is_empty() && !is_settled {
                targets.push((target.to_owned(), url));
            }
            Ok::<_, Infallible>(())
        });
        let mut seen = HashSet::new();
        targets.retain(|target| seen.insert(target.clone()));
        targets
    }

    /// Where to look for a target. A file's `$id` is often a URL that nobody serves, so the files beside it
    /// come first. A document from the web leads to no file.
    fn places_of(&self, (written, url): &Target) -> Vec<Url> {
        let is_file = |url: &Url| url.scheme() == "file";
        let beside =
            self.location.join(written).ok().filter(|it| is_file(it) && is_file(&self.location));
        let named = url.clone().filter(|url| !is_file(url) && url.scheme() != "bundled");
        beside.into_iter().chain(named).collect()
    }
}

fn dialect(draft: Draft) -> &'static str {
    match draft {
        Draft::Draft4 => "http://json-schema.org/draft-04/schema#",
        Draft::Draft6 => "http://json-schema.org/draft-06/schema#",
        Draft::Draft7 => "http://json-schema.org/draft-07/schema#",
        Draft::Draft201909 => "https://json-schema.org/draft/2019-09/schema",
        _ => "https://json-schema.org/draft/2020-12/schema",
    }
}

fn retarget<'a>(document: &mut Value, replacement: impl Fn(Target) -> Option<&'a String>) {
    let Ok(()) = each_reference(document, |written, base| {
        let (target, fragment) = split(written);
        match replacement((target.into(), resolve(base, target))) {
            Some(new) if fragment.is_empty() => written.clone_from(new),
            Some(new) => *written = format!("{new}#{fragment}"),
            None => {}
        }
        Ok::<_, Infallible>(())
    });
}

/// The first part, with the others among its definitions.
fn join(parts: Vec<Part>, draft: Draft) -> Value {
    let keyword = if draft <= Draft::Draft7 { "definitions" } else { "$defs" };
    let mut parts = parts.into_iter();
    let mut whole = parts.next().map(|root| root.value).unwrap_or_default();
    if !whole[keyword].is_object() {
        whole[keyword] = Map::new().into();
    }
    let mut descriptions = Vec::new();
    for part in parts {
        whole[keyword][part.id.as_str()] = part.value;
        descriptions.extend(part.is_openapi.then_some(part.id));
    }
    for id in descriptions {
        openapi::keep_what_is_used(&mut whole, keyword, &id);
    }
    whole
}
