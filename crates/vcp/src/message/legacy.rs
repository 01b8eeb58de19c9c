//! The bracket and JSON forms of version 1.0. They carry no signature, so they prove nothing.

#![allow(missing_docs)] // The fields are the specification's, and say no more than their names.

use std::{fmt, str::FromStr};

use mcp3_input::{json, label::is_hidden};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::Urgency;
use crate::{
    Context, FieldError, Text, Timestamp,
    field::{list, words},
    from_json,
};

const WRAPPER: &str = "vcp_context_message";
/// Each line's key, and its field in the JSON form.
const LINES: [(&str, &str); 9] = [
    ("VCP-CTX", "version"),
    ("ID", "message_id"),
    ("TIME", "timestamp"),
    ("FROM", "sender"),
    ("TO", "recipient"),
    ("CTX", "context"),
    ("CONST", "constitution_ref"),
    ("TYPE", "payload_type"),
    ("PAYLOAD", "payload"),
];

words! {
    Status { Success "success", Error "error", Partial "partial" }
    UpdateType { ContextChange "context_change", ConstitutionChange "constitution_change" }
}

/// [`FromStr`] reads either form, and [`Display`](fmt::Display) writes the one in brackets.
#[derive(Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Message {
    #[serde(flatten)]
    pub header: Header,
    #[serde(flatten)]
    pub payload: Payload,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Header {
    pub version: Text,
    pub message_id: Text,
    pub timestamp: Timestamp,
    pub sender: Text,
    /// `None` is a broadcast, which must be said: an absent recipient is refused.
    #[serde(deserialize_with = "Option::deserialize")]
    pub recipient: Option<Text>,
    pub context: Context,
    pub constitution_ref: Text<2048>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "payload_type", content = "payload", rename_all = "snake_case", deny_unknown_fields)]
pub enum Payload {
    Request {
        action: String,
        parameters: Map<String, Value>,
        #[serde(default = "five_seconds")]
        timeout_ms: u64,
    },
    Response {
        request_id: String,
        status: Status,
        result: Value,
        #[serde(default)]
        reasoning: String,
    },
    Update {
        update_type: UpdateType,
        old_value: String,
        new_value: String,
        #[serde(default)]
        reason: String,
    },
    Alert {
        severity: Urgency,
        alert_type: String,
        message: String,
        #[serde(default)]
        action_required: bool,
    },
    Handoff {
        task_id: String,
        task_description: String,
        context_snapshot: Box<Context>,
        state: Map<String, Value>,
    },
    /// The specification gives it no fields, so it is any object.
    Query(Map<String, Value>),
}

fn five_seconds() -> u64 {
    5000
}

impl Message {
    /// Reads the JSON form, with or without its wrapper. A time with no zone is UTC.
    pub fn from_json(mut json: Value) -> Result<Self, FieldError> {
        if json.as_object().is_some_and(|all| all.len() == 1 && all.contains_key(WRAPPER)) {
            json = json[WRAPPER].take();
        }
        let fields =
            json.as_object_mut().ok_or_else(|| FieldError::new(".", "expected an object"))?;
        if let Some(Value::String(time)) = fields.get_mut("timestamp")
            && time.parse::<Timestamp>().is_err()
        {
            time.push('Z');
        }
        let payload =
            ["payload_type", "payload"].into_iter().filter_map(|key| fields.remove_entry(key));
        let payload = Value::Object(payload.collect());
        let mut header: Header = from_json(json)?;
        header.recipient.take_if(|recipient| &**recipient == "*");
        if &*header.version != "1.0" {
            return Err(FieldError::new("version", "expected \"1.0\""));
        }
        Ok(Self { header, payload: from_json(payload)? })
    }

    /// The JSON form, in its wrapper.
    pub fn to_json(&self) -> Value {
        json!({ WRAPPER: self })
    }
}

impl FromStr for Message {
    type Err = FieldError;

    fn from_str(text: &str) -> Result<Self, FieldError> {
        let text = text.trim_start_matches('\u{feff}').trim();
        let parse = |path, text: &str| {
            json::parse(text.as_bytes()).map_err(|error| FieldError::new(path, error))
        };
        if text.starts_with('{') {
            return Self::from_json(parse(".", text)?);
        }
        let mut fields = Map::new();
        for (number, line) in (1..).zip(text.lines()) {
            let pair =
                line.trim().strip_prefix('[').and_then(|it| it.strip_suffix(']')?.split_once(':'));
            let known =
                pair.and_then(|(key, value)| Some((LINES.iter().find(|it| it.0 == key)?.1, value)));
            let Some((name, value)) = known.filter(|(name, _)| !fields.contains_key(*name)) else {
                let problem = format!(
                    "expected [KEY:VALUE], once for each of {}",
                    list(LINES.map(|(key, _)| key))
                );
                return Err(FieldError::new(&format!("line {number}"), problem));
            };
            fields.insert(
                name.into(),
                if name == "payload" { parse(name, value)? } else { value.into() },
            );
        }
        Self::from_json(fields.into())
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // JSON leaves U+2028 and its like as they are, and some readers end a line at them.
        let visible = |c: char| match is_hidden(c) {
            true => {
                c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")).collect()
            }
            false => c.to_string(),
        };
        let json = json!(self);
        let line = |(key, name): (&str, &str)| match &json[name] {
            Value::Null => format!("[{key}:*]"),
            Value::String(text) => format!("[{key}:{text}]"),
            payload => {
                format!("[{key}:{}]", payload.to_string().chars().map(visible).collect::<String>())
            }
        };
        f.write_str(&LINES.map(line).join("\n"))
    }
}
