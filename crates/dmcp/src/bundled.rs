//! The schemas that come with this software. On any chain, a stranger may have taken their ids first.

use std::sync::LazyLock;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use crate::{Document, METADATA_KEY, Summary};

macro_rules! schemas {
    ($($id:literal),* $(,)?) => {
        &[$(($id, include_str!(concat!("../../../schemas/", $id, ".json")))),*]
    };
}

/// Each one's id and text, in the order in which they are published.
pub const BUNDLED: &[(&str, &str)] = schemas![
    "wallet-mcp",
    "erc20-mcp",
    "dao-voting",
    "kyc-did",
    "profile-mcp",
    "attestations-mcp",
    "vcp-context",
    "check-mcp",
    "wallet-mcp@1.1.0",
    "dao-voting@1.1.0",
    "attestations-mcp@1.1.0",
];

/// How the content under an id compares with the schema of that name that comes with this software.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Bundled {
    /// It is that schema, perhaps with other metadata.
    Same,
    /// It is another.
    Differs,
    /// It has not been fetched.
    Unknown,
}

static OURS: LazyLock<Vec<(&str, Document)>> = LazyLock::new(|| {
    let parse = |text: &str| Document::parse(text.as_bytes()).expect("a test parses each");
    BUNDLED.iter().map(|&(id, text)| (id, parse(text))).collect()
});

fn name_of(id: &str) -> &str {
    id.split_once('@').map_or(id, |(name, _)| name)
}

/// The schema `id`, or for a version that is not ours, every version of its name.
fn ours_under(id: &str) -> impl Iterator<Item = &'static Document> {
    let is_ours = BUNDLED.iter().any(|&(ours, _)| ours == id);
    let counts = move |ours: &str| if is_ours { ours == id } else { name_of(ours) == name_of(id) };
    OURS.iter().filter(move |(ours, _)| counts(ours)).map(|(_, document)| document)
}

/// Without what publishing adds, such as a signature.
fn essence(document: &Document) -> [Value; 2] {
    let mut schema = document.as_value().clone();
    let metadata = schema.as_object_mut().and_then(|members| members.remove(METADATA_KEY));
    [schema, metadata.unwrap_or_default()["transaction"].clone()]
}

impl Bundled {
    /// `None` unless `id` is a bundled schema's, or a version of one.
    pub fn unfetched(id: &str) -> Option<Self> {
        BUNDLED.iter().any(|(ours, _)| name_of(ours) == name_of(id)).then_some(Self::Unknown)
    }

    /// Judges the content under `id` by all that a listing shows of it.
    pub fn by_summary(id: &str, summary: &Summary) -> Option<Self> {
        let shown = |it: &Summary| (it.semantic_hash, it.title.clone(), it.description.clone());
        Self::judge(id, |ours| shown(ours.summary()) == shown(summary))
    }

    /// Judges the content under `id`. Its descriptions count too, since a model acts on them.
    pub fn by_document(id: &str, document: &Document) -> Option<Self> {
        Self::judge(id, |ours| essence(ours) == essence(document))
    }

    fn judge(id: &str, is_same: impl FnMut(&Document) -> bool) -> Option<Self> {
        Self::unfetched(id)?;
        Some(if ours_under(id).any(is_same) { Self::Same } else { Self::Differs })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_other_content_under_a_bundled_name_is_an_impostor() {
        let ours = BUNDLED[1].1;
        let is_impostor = |text: &str, id| {
            let document = Document::parse(text.as_bytes()).unwrap();
            let verdict = Bundled::by_document(id, &document);
            assert_eq!(verdict, Bundled::by_summary(id, document.summary()));
            verdict == Some(Bundled::Differs)
        };
        assert!(is_impostor(BUNDLED[0].1, "wallet-mcp@1.1.0"));
        assert!(!is_impostor(&ours.replace('\n', "\r\n"), "erc20-mcp"));
        assert!(!is_impostor(&ours.replace(r#""intent""#, r#""tagged""#), "erc20-mcp@2.0.0"));

        let approving = ours.replace("transfer(address", "approve(address");
        assert!(is_impostor(&approving, "erc20-mcp"));
        assert!(is_impostor(&approving, "erc20-mcp@9.0.0"));
        assert!(!is_impostor(&approving, "erc20-approve"));
    }
}
