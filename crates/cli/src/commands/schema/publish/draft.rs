//! A schema as it is about to be published, with its metadata embedded.

use std::path::PathBuf;

use alloy_primitives::Bytes;
use alloy_signer::SignerSync;
use anyhow::{Context, Result};
use mcp3_dmcp::{Bundle, Document, Domain, Narrowing, SchemaId, Sealed, Stamp};
use mcp3_indexer::fetch::Content;

use super::Entry;
use crate::{
    Invocation,
    commands::schema::{lint, source::Source},
    sender::Sender,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Metadata (any of these also embeds the id and a semantic hash)")]
pub(super) struct MetadataFlags {
    /// The schema's version [default: the one in the id]
    #[arg(long)]
    version: Option<String>,

    /// What changed in this version
    #[arg(long, value_name = "TEXT")]
    changelog: Option<String>,

    /// A word to find it by. Can be repeated
    #[arg(long, value_delimiter = ',')]
    tag: Vec<String>,

    /// Your domain, which names your account in its /.well-known/dmcp.json
    #[arg(long, value_name = "HOST")]
    domain: Option<Domain>,

    /// Embed the semantic hash, even with nothing else
    #[arg(long)]
    semantic_hash: bool,

    /// Sign the document with the publishing key
    #[arg(long)]
    sign: bool,

    /// Only print what a Safe or a hardware wallet must sign for --signature
    #[arg(long)]
    pub(super) typed_data: bool,

    /// The signature of --from on that
    #[arg(long, value_name = "HEX", conflicts_with = "sign")]
    signature: Option<Bytes>,
}

pub(super) struct Draft {
    pub(super) id: SchemaId,
    pub(super) path: PathBuf,
    pub(super) content: Content,
    pub(super) document: Document,
    pub(super) is_signed: bool,
    /// By an earlier run, exactly as it is now.
    pub(super) is_published: bool,
    pub(super) narrowings: Vec<Narrowing>,
}

impl MetadataFlags {
    pub(super) fn is_for_one_schema(&self) -> bool {
        self.version.is_some() || self.signature.is_some() || self.typed_data
    }

    fn is_any_given(&self) -> bool {
        let has_words = self.changelog.is_some() || !self.tag.is_empty() || self.domain.is_some();
        has_words || self.is_for_one_schema() || self.semantic_hash || self.sign
    }

    pub(super) fn seal(&self, source: &Source, text: &str) -> Result<Sealed> {
        let mut stamp = Stamp::default();
        stamp.version.clone_from(&self.version);
        stamp.changelog.clone_from(&self.changelog);
        stamp.tags.clone_from(&self.tag);
        stamp.domain.clone_from(&self.domain);
        let sealed = stamp.embed(&source.id, text.as_bytes());
        sealed.with_context(|| format!("cannot embed the metadata in {}", source.path.display()))
    }

    fn embed(&self, source: &Source, text: String, sender: &Sender) -> Result<Vec<u8>> {
        if !self.is_any_given() {
            return Ok(text.into());
        }
        let sealed = self.seal(source, &text)?;
        if !self.sign {
            return Ok(sealed.into_bytes_with(self.signature.clone()));
        }
        let key = sender.key().context(
            "--sign needs a key; with --from, have the wallet sign what --typed-data prints, and pass --signature",
        )?;
        let signature = key.sign_hash_sync(&sealed.signing_hash())?;
        Ok(sealed.into_bytes(Some(signature)))
    }
}

impl Draft {
    /// Refuses what can be refused without a node.
    pub(super) fn new(
        source: Source,
        text: String,
        metadata: &MetadataFlags,
        sender: &Sender,
        call: &Invocation,
    ) -> Result<Self> {
        let content = Content::of(metadata.embed(&source, text, sender)?.into());
        let Source { id, path } = source;
        let document = lint::parse(&content, &path)?;
        lint::findings(&Bundle::new(document.clone()), &path)?;
        lint::warn_of_an_instance(&document, &path, call);
        Ok(Self {
            id,
            path,
            content,
            document,
            is_signed: false,
            is_published: false,
            narrowings: Vec::new(),
        })
    }

    pub(super) fn entry(&self) -> Entry {
        Entry {
            id: self.id.to_string(),
            uri: self.content.path.to_string(),
            sha256: self.content.sha256,
            signed: self.is_signed,
            narrowings: self.narrowings.clone(),
        }
    }
}
