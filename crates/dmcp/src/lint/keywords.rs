//! Keywords that would be passed over in silence.

use jsonschema::Draft;
use mcp3_input::label::quote;
use serde_json::{Map, Value};

use super::Level;

/// Those of every draft.
const KEYWORDS: &str = "$anchor $comment $defs $dynamicAnchor $dynamicRef $id $recursiveAnchor $recursiveRef \
    $ref $schema $vocabulary additionalItems additionalProperties allOf anyOf const contains contentEncoding \
    contentMediaType contentSchema default definitions dependencies dependentRequired dependentSchemas \
    deprecated description else enum examples exclusiveMaximum exclusiveMinimum format id if items maxContains \
    maxItems maxLength maxProperties maximum minContains minItems minLength minProperties minimum multipleOf not \
    oneOf pattern patternProperties prefixItems properties propertyNames readOnly required then title type \
    unevaluatedItems unevaluatedProperties uniqueItems writeOnly x-dmcp";
/// Other tools' notes, which change no verdict there either.
const ANNOTATIONS: &str =
    "discriminator errorMessage example externalDocs markdownDescription xml $async";
/// Rules of Ajv's plugins.
const AJV_RULES: &str = "allRequired anyRequired deepProperties deepRequired dynamicDefaults exclusiveRange \
    formatExclusiveMaximum formatExclusiveMinimum formatMaximum formatMinimum instanceof oneRequired \
    patternRequired prohibited range regexp select transform typeof uniqueItemProperties";
pub(super) const METADATA: &str =
    "changelog domain id semantic_hash signature tags transaction version";
/// They hold no rule of their own, so it does not matter which draft reads them.
const HARMLESS: &str =
    "$defs $id $schema contentEncoding contentMediaType contentSchema definitions id";

/// The formats that are checked, by the first draft in which they are.
const FORMATS: [(Draft, &str); 4] = [
    (Draft::Draft4, "date date-time email hostname ipv4 ipv6 regex time uri"),
    (Draft::Draft6, "json-pointer uri-reference uri-template"),
    (Draft::Draft7, "iri iri-reference relative-json-pointer"),
    (Draft::Draft201909, "duration uuid"),
];
/// OpenAPI's hints at how to store or show a value.
const HINTS: &str = "binary byte double float int32 int64 password";

fn is_in(list: &str, name: &str) -> bool {
    list.split_whitespace().any(|word| word == name)
}

/// The word of `list` that `name` is a slip for.
pub(super) fn nearest(name: &str, list: &'static str) -> Option<&'static str> {
    let plain = |word: &str| word.to_lowercase().replace(['_', '-', ' ', '$'], "");
    let written = Some(plain(name)).filter(|it| it.len() <= 32 && !is_in(list, name))?;
    let allowed = (written.len() / 4).min(2);
    let distances =
        list.split_whitespace().map(|word| (strsim::osa_distance(&written, &plain(word)), word));
    distances.min().filter(|&(distance, _)| distance <= allowed).map(|(_, word)| word)
}

/// What is wrong with `keyword` in `schema`, if anything.
pub(super) fn judge(
    keyword: &str,
    schema: &Map<String, Value>,
    draft: Draft,
) -> Option<(Level, String)> {
    let value = &schema[keyword];
    let name = quote(keyword);
    if keyword == "nullable" {
        let fix = r#"`nullable` is OpenAPI 3.0's and Ajv's, and null would be refused here; add "null" to the type, as in ["string", "null"]"#;
        let idle = r#"`nullable` has no effect without a `type` beside it; to allow null, use anyOf with {"type": "null"}"#;
        return (value == true).then(|| match schema.contains_key("type") {
            true => (Level::Error, fix.into()),
            false => (Level::Warning, idle.into()),
        });
    }
    if keyword == "format" {
        return judge_format(value.as_str()?, draft);
    }
    if is_in(AJV_RULES, keyword)
        || ["const", "enum"].contains(&keyword) && value.get("$data").is_some()
    {
        let message = format!(
            "{name} is used as only Ajv reads it, and would not be enforced; write the rule in standard keywords"
        );
        return Some((Level::Error, message));
    }
    if !is_in(KEYWORDS, keyword) {
        return match nearest(keyword, KEYWORDS) {
            _ if is_in(ANNOTATIONS, keyword) => None,
            Some(meant) => {
                Some((Level::Warning, format!("{name} is not a keyword; did you mean `{meant}`?")))
            }
            None if keyword.starts_with("x-") => None,
            None => Some((Level::Note, format!("{name} is not a keyword, and is passed over"))),
        };
    }

    let is_rule = [Draft::Draft7, Draft::Draft201909, Draft::Draft202012]
        .iter()
        .any(|any| any.is_known_keyword(keyword));
    let why = if !is_rule || is_in(HARMLESS, keyword) {
        return None;
    } else if !draft.is_known_keyword(keyword) {
        "is not in this draft, and is passed over; change $schema, or the keyword"
    } else if draft <= Draft::Draft7 && keyword != "$ref" && schema.contains_key("$ref") {
        "is passed over beside $ref in this draft; put the $ref inside allOf"
    } else {
        return None;
    };
    Some((Level::Warning, format!("{name} {why}")))
}

fn judge_format(format: &str, draft: Draft) -> Option<(Level, String)> {
    let name = quote(format);
    let meant = FORMATS.iter().find_map(|(_, list)| nearest(format, list));
    let fix = match (FORMATS.iter().find(|(_, list)| is_in(list, format)), meant) {
        (Some((since, _)), _) if *since <= draft => return None,
        (Some(_), _) => "name a later draft in $schema".into(),
        (None, Some(meant)) => format!("did you mean `{meant}`?"),
        (None, None) => "a pattern or a bound would be".into(),
    };
    let level = if is_in(HINTS, format) { Level::Note } else { Level::Warning };
    Some((level, format!("the format {name} is not checked; {fix}")))
}
