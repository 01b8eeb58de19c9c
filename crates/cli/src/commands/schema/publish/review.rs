//! What the registry and the lint have to say about the drafts.

use std::time::Duration;

use alloy_primitives::{Address, Bytes};
use anyhow::{Context, Result, anyhow, ensure};
use mcp3_dmcp::{Bundled, Document, Registry, SignatureCheck, version_of};
use mcp3_indexer::{
    PublisherName,
    catalog::{Catalog, CatalogError},
    follow::look_up,
    vouch::{Vouchers, is_accepted},
};
use mcp3_net::rpc::{At, Node, Request, Rpc};
use mcp3_store::Store;
use tempfile::TempDir;
use tokio::{sync::OnceCell, time::timeout};

use super::{draft::Draft, order::name_of};
use crate::{
    Invocation,
    commands::schema::{
        lint,
        source::{SourceFlags, is_like_a_file},
    },
    output::Refusal,
    settings::{Config, Connected},
};

/// For what only informs: the version before, and the domain.
const PATIENCE: Duration = Duration::from_secs(20);

pub(super) struct Review<'a> {
    config: &'a Config,
    chains: &'a [Connected<'a>],
    registry: Registry,
    publisher: Address,
    call: &'a Invocation,
    /// Its cache is in the temporary folder where there is no store yet, so that a refusal leaves none.
    catalog: OnceCell<(Catalog, TempDir)>,
}

impl<'a> Review<'a> {
    pub(super) fn new(
        config: &'a Config,
        chains: &'a [Connected<'a>],
        registry: Registry,
        publisher: Address,
        call: &'a Invocation,
    ) -> Self {
        Self { config, chains, registry, publisher, call, catalog: OnceCell::new() }
    }

    /// The drafts with what has been learnt of them, and whether anything was warned of. In a folder, one
    /// that this publisher has published before is passed over.
    pub(super) async fn run(
        &self,
        mut drafts: Vec<Draft>,
        is_folder: bool,
        flags: &SourceFlags,
    ) -> Result<(Vec<Draft>, bool)> {
        for draft in &mut drafts {
            draft.is_signed = self.is_signed(draft).await?;
            draft.is_published = self.is_published(draft, is_folder).await?;
        }
        let mut has_doubts = false;
        for place in 0..drafts.len() {
            let draft = &drafts[place];
            if draft.is_published {
                continue;
            }
            has_doubts |= self.lint(draft, &drafts, flags).await?;
            if let Some(address) = self.absent_contract(draft).await? {
                has_doubts = self.warn(format!(
                    "{} calls {address}, which is no contract on chain {}",
                    draft.id, self.registry.chain_id
                ));
            }
            if Bundled::by_document(draft.id.as_str(), &draft.document) == Some(Bundled::Differs) {
                has_doubts = self.warn(format!(
                    "{} is the name of a schema that comes with mcp3, so yours will be marked as differing",
                    name_of(draft)
                ));
            }
            match self.why_never_latest(draft, &drafts).await? {
                Some(why) => {
                    has_doubts = self.warn(format!(
                        "{}@latest will not pick this version: {why}",
                        name_of(draft)
                    ));
                }
                None => drafts[place].narrowings = self.narrowings(draft, &drafts).await,
            }
        }
        has_doubts |= self.doubts_a_domain(&drafts).await?;
        Ok((drafts, has_doubts))
    }

    fn warn(&self, text: String) -> bool {
        self.call.output.remark(format_args!("warning: {text}"));
        true
    }

    fn rpc(&self) -> &Rpc {
        &self.chains[0].rpc
    }

    async fn catalog(&self) -> Result<&Catalog> {
        let open = async || {
            let scratch = tempfile::tempdir()?;
            let store = match self.config.database_file().is_none_or(|file| file.exists()) {
                true => self.config.store().await?,
                false => Store::open_file(&scratch.path().join("cache.db")).await?,
            };
            let catalog = self.config.catalog(&store, vec![self.registry], self.chains, true)?;
            anyhow::Ok((catalog, scratch))
        };
        Ok(&self.catalog.get_or_try_init(open).await?.0)
    }

    /// Refuses a signature that would never be valid.
    async fn is_signed(&self, draft: &Draft) -> Result<bool> {
        let id = draft.id.as_str().as_bytes();
        let summary = draft.document.summary();
        let is_valid =
            match (summary.clone().take_signature(id, self.publisher), summary.signature_claim(id))
            {
                (SignatureCheck::Absent, _) => return Ok(false),
                (SignatureCheck::Valid, _) => true,
                (SignatureCheck::Invalid, None) => false,
                (SignatureCheck::Invalid, Some(claim)) => {
                    is_accepted(self.rpc(), self.publisher, &claim)
                        .await
                        .map_err(|cause| anyhow!("cannot check the signature: {cause}"))?
                }
            };
        ensure!(
            is_valid,
            "the file's signature is not {}'s for this id and content; add --sign to replace it, or sign what --typed-data prints with these same flags",
            self.publisher
        );
        Ok(true)
    }

    /// Refuses an id that is taken, unless `may_repeat` and it is this very record.
    async fn is_published(&self, draft: &Draft, may_repeat: bool) -> Result<bool> {
        let id = draft.id.as_str();
        let Some(taken) = look_up(self.rpc(), self.registry, id, At::Latest).await? else {
            return Ok(false);
        };
        let uri = draft.content.path.to_string();
        let is_same = *taken.uri == uri.as_bytes();
        let advice = match (taken.publisher == self.publisher, is_same) {
            (true, true) if may_repeat => return Ok(true),
            (_, true) => "it has this very content, which `mcp3 schema add` stores or pins again",
            (true, false) if may_repeat => {
                "the file or the metadata flags differ from then, and records never change; publish a new version alone, as ID FILE"
            }
            (_, false) => "records never change, so a new version needs a new id",
        };
        let detail =
            format!("Schema already exists: {id} was published by {}; {advice}", taken.publisher);
        Err(Refusal::new("schema_exists", detail).into())
    }

    async fn lint(&self, draft: &Draft, all: &[Draft], flags: &SourceFlags) -> Result<bool> {
        let known: Vec<_> = all.iter().map(|it| (it.id.as_str(), &it.document)).collect();
        let mut bundle = lint::bundle_among(&draft.document, &known);
        let unusable = || format!("cannot use {}", draft.path.display());
        if let Some(missing) = bundle.missing().with_context(unusable)? {
            let hint = if is_like_a_file(&missing) { "; for a file, pass --bundle" } else { "" };
            let completed = self.catalog().await?.complete(bundle, self.registry).await;
            bundle = completed.map_err(|error| anyhow!("{error}{hint}")).with_context(unusable)?;
        }
        lint::report(&lint::findings(&bundle, &draft.path)?, &draft.path, flags, self.call)
    }

    /// The one address that its transactions go to on this chain, if that has no code.
    async fn absent_contract(&self, draft: &Draft) -> Result<Option<Address>> {
        let Some(address) = draft.document.fixed_target(self.registry.chain_id) else {
            return Ok(None);
        };
        let code = |node: Node| async move {
            node.call::<Bytes>(Request::code(address, At::Latest)).await
        };
        Ok(self.rpc().any(code).await?.is_empty().then_some(address))
    }

    async fn why_never_latest(&self, draft: &Draft, all: &[Draft]) -> Result<Option<String>> {
        let name = name_of(draft);
        if name == draft.id.as_str() {
            return Ok(None);
        }
        if version_of(draft.id.as_str()).is_none() {
            return Ok(Some("a version is written like 1.2.0".into()));
        }
        if all.iter().any(|it| it.id.as_str() == name) {
            return Ok(None);
        }
        Ok(match look_up(self.rpc(), self.registry, name, At::Latest).await? {
            Some(first) if first.publisher == self.publisher => None,
            Some(first) => Some(format!("{name} belongs to {}", first.publisher)),
            None => Some(format!("{name} itself is not published, and anyone can take it")),
        })
    }

    /// Tells what a version refuses that the one before it accepted.
    async fn narrowings(&self, draft: &Draft, all: &[Draft]) -> Vec<mcp3_dmcp::Narrowing> {
        let id = &draft.id;
        if version_of(id.as_str()).is_none() {
            return Vec::new();
        }
        let before = timeout(PATIENCE, self.version_before(draft, all)).await;
        let (older_id, older) =
            match before.unwrap_or_else(|_| Err(anyhow!("it was not found in time"))) {
                Ok(before) => before,
                Err(error) => {
                    self.call.output.remark(format_args!(
                        "note: {id} is not compared with the version before it: {error}"
                    ));
                    return Vec::new();
                }
            };
        let narrowings = draft.document.narrowings_since(&older);
        let mut text = match narrowings.is_empty() {
            true => format!("As far as can be told, {id} accepts all that {older_id} does."),
            false => format!("{id} refuses some of what {older_id} accepts:"),
        };
        if !narrowings.is_empty() && narrowings.iter().all(|it| !it.certain) {
            text = text.replacen(" refuses ", " may refuse ", 1);
        }
        for it in narrowings.iter().take(50) {
            let place = if it.pointer.is_empty() { "(the whole)" } else { &it.pointer };
            let doubt = if it.certain { "" } else { " (perhaps)" };
            text += &format!("\n  {}: {}{doubt}", mcp3_input::label::escape(place), it.message);
        }
        self.call.output.remark(text);
        narrowings
    }

    /// The highest below it, in the registry or among the drafts. The name itself is the lowest.
    async fn version_before(&self, draft: &Draft, all: &[Draft]) -> Result<(String, Document)> {
        let name = name_of(draft);
        let version = version_of(draft.id.as_str());
        let is_older = |it: &&Draft| name_of(it) == name && version_of(it.id.as_str()) < version;
        let local = all.iter().filter(is_older).max_by_key(|it| version_of(it.id.as_str()));
        let as_found = |it: &Draft| (it.id.to_string(), it.document.clone());
        if let Some(local) =
            local.filter(|_| all.iter().any(|it| it.id.as_str() == name && !it.is_published))
        {
            return Ok(as_found(local));
        }
        let catalog = self.catalog().await?;
        let below = format!("{name}@<{}", version.context("it has no version")?);
        let record = match catalog.resolve(&below, self.registry.into()).await {
            Err(CatalogError::NotFound(_)) => catalog.resolve(name, self.registry.into()).await?,
            found => found?,
        };
        match local.filter(|it| version_of(it.id.as_str()) >= version_of(&record.id)) {
            Some(local) => Ok(as_found(local)),
            None => Ok((record.id.clone(), Document::parse(record.bytes()?)?)),
        }
    }

    async fn doubts_a_domain(&self, drafts: &[Draft]) -> Result<bool> {
        let mut domains = Vec::new();
        for domain in drafts.iter().filter_map(|it| it.document.summary().clone().take_domain()) {
            domains.extend((!domains.contains(&domain)).then_some(domain));
        }
        let mut has_doubts = false;
        for domain in domains {
            let vouchers = Vouchers::new(self.config.guarded()?, PATIENCE, &Default::default());
            let why =
                match PublisherName::Domain(domain.clone()).accounts(&vouchers, PATIENCE).await {
                    Ok(accounts) if accounts.contains(&self.publisher) => continue,
                    Ok(_) => "does not confirm you yet".into(),
                    Err(cause) => format!("cannot be asked ({cause})"),
                };
            has_doubts = self.warn(format!(
                r#"{domain} {why}; serve {{"publishers": ["{}"]}} at {}"#,
                self.publisher,
                domain.well_known()
            ));
        }
        Ok(has_doubts)
    }
}
