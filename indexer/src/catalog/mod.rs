//! Resolving, searching and using schemas: from an index, or straight from the contract.
//!
//! An agent needs no indexer:
//!
//! ```no_run
//! use mcp3_dmcp::{DEFAULT_REGISTRY, Registry};
//! use mcp3_indexer::{catalog::{Catalog, Selection}, fetch::Fetcher};
//! use mcp3_ipfs::source::{Gateway, Sources};
//! use mcp3_net::{AddressRule, Http, rpc::Rpc};
//! use mcp3_store::Store;
//!
//! # async fn agent() -> Result<(), Box<dyn std::error::Error>> {
//! let rpc = Rpc::connect(&["https://node.example".parse()?], Some(1)).await?;
//! let guarded = Http::guarded(AddressRule::default())?;
//! let gateway = Gateway::new("https://ipfs.example".parse()?, Http::trusted()?, guarded.clone());
//! let cache = Store::open_file("cache.db".as_ref()).await?;
//! let fetcher = Fetcher::new(cache, &Sources::default().with(gateway), guarded);
//!
//! let registry = Registry { chain_id: 1, address: DEFAULT_REGISTRY };
//! let catalog = Catalog::direct(fetcher, vec![registry], vec![rpc]);
//! let record = catalog.resolve("erc20-mcp", Selection::default()).await?;
//! println!("{:?}", record.document);
//! # Ok(()) }
//! ```

mod act;
mod build;
mod direct;
mod expected;
mod fresh;
mod ranking;
mod record;
mod search;
mod simulation;
mod trust;
mod versions;

use std::{sync::Arc, time::Duration};

use alloy_primitives::Address;
pub use build::{Build, BuiltTransaction, Directory, Unresolved};
use direct::History;
pub use expected::Expected;
use fresh::Allowances;
use mcp3_dmcp::{IntentError, Registry, ValidateError, Validation, Versions};
use mcp3_input::label::quote;
use mcp3_net::rpc::Rpc;
use mcp3_store::{Store, StoreError};
pub use record::Record;
pub use search::{Missing, Page, Search};
pub use simulation::{Simulated, Simulation};
pub use trust::{Trust, Voucher, Vouching};

use crate::{
    Allowlist, IndexError,
    fetch::Fetcher,
    health::Progress,
    vouch::{Effort, Vouchers},
};

/// The longest that an answer waits for a domain, for ENS or for a contract wallet.
const PATIENCE: Duration = Duration::from_secs(2);

/// Some registries, in the order in which they are asked for an id.
#[derive(Clone)]
pub struct Catalog {
    fetcher: Fetcher,
    registries: Vec<Registry>,
    chains: Vec<Rpc>,
    allowlist: Allowlist,
    vouchers: Vouchers,
    direct: bool,
    histories: Vec<History>,
    allowances: Arc<[Allowances]>,
}

/// Narrows a question to some of a catalog's registries.
#[derive(Debug, Clone, Copy, Default)]
pub struct Selection {
    /// Only those on this chain.
    pub chain_id: Option<u64>,
    /// Only those at this address.
    pub address: Option<Address>,
}

impl Selection {
    /// Whether `registry` is among the selected.
    pub fn includes(self, registry: Registry) -> bool {
        self.chain_id.is_none_or(|id| id == registry.chain_id)
            && self.address.is_none_or(|at| at == registry.address)
    }
}

impl From<Registry> for Selection {
    fn from(registry: Registry) -> Self {
        Self { chain_id: Some(registry.chain_id), address: Some(registry.address) }
    }
}

/// Why a question about a schema has no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CatalogError {
    /// No registry has the id, as far as they have been read.
    #[error("{0}")]
    NotFound(String),
    /// A registry has not been read far enough to rule out a better answer.
    #[error("{0}")]
    Behind(String),
    /// The allowlist shuts its publisher out.
    #[error("{} was published by {publisher}, which is not on the allowlist", quote(id))]
    NotAllowed {
        /// The schema.
        id: String,
        /// Its publisher.
        publisher: Address,
    },
    /// The allowlist has a name that cannot be asked now, and which may stand for its publisher.
    #[error("{0}")]
    AllowlistUnknown(String),
    /// Its content, or that of a document it refers to, is not verified.
    #[error("{0}")]
    NotVerified(String),
    /// The schema is verified, and cannot do what is asked.
    #[error(transparent)]
    Unusable(#[from] ValidateError),
    /// An intent does not fit its schema.
    #[error("the intent does not fit the schema: {}", describe(.0))]
    InvalidIntent(Validation),
    /// An intent fits its schema, and still gives no transaction.
    #[error(transparent)]
    Intent(#[from] IntentError),
    /// An intent's transaction would call an address that has no code on its chain.
    #[error("the transaction would call {0}, which is not a contract on chain {1}")]
    NoContract(Address, u64),
    /// The schema is not the one that the caller means.
    #[error("{0}")]
    Differs(String),
    /// A name in an intent could not be looked up.
    #[error("{0}")]
    NameUnknown(String),
    /// A search is malformed.
    #[error("{0}")]
    BadSearch(&'static str),
    /// A node or the database failed.
    #[error(transparent)]
    Failed(#[from] IndexError),
}

fn describe(validation: &Validation) -> String {
    let failures = validation
        .errors
        .iter()
        .take(5)
        .map(|error| format!("at {}, {}", quote(&error.pointer), error.message));
    failures.collect::<Vec<_>>().join("; ")
}

impl CatalogError {
    /// A stable name for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NotFound(_) => "schema_not_found",
            Self::Behind(_) => "index_behind",
            Self::NotAllowed { .. } => "publisher_not_allowed",
            Self::AllowlistUnknown(_) => "status_unknown",
            Self::NotVerified(_) => "schema_not_verified",
            Self::Unusable(_) => "schema_unusable",
            Self::InvalidIntent(_) | Self::Intent(_) | Self::NoContract(..) => "invalid_intent",
            Self::BadSearch(_) => "invalid_parameter",
            Self::Failed(IndexError::Store(_)) => "store_unavailable",
            Self::Failed(_) | Self::NameUnknown(_) => "chain_unavailable",
            Self::Differs(_) => "schema_differs",
        }
    }
}

impl From<StoreError> for CatalogError {
    fn from(error: StoreError) -> Self {
        Self::Failed(error.into())
    }
}

impl Catalog {
    /// Answers from the index in the fetcher's store. `chains` serve to ask the contract for an id that
    /// the index lacks, and to read tokens' decimals.
    pub fn indexed(fetcher: Fetcher, registries: Vec<Registry>, chains: Vec<Rpc>) -> Self {
        Self {
            vouchers: fetcher.vouchers(),
            allowances: chains
                .iter()
                .map(|rpc| Allowances::new(fetcher.store().usage(), rpc.chain_id()))
                .collect(),
            fetcher,
            registries,
            chains,
            allowlist: Allowlist::default(),
            direct: false,
            histories: Vec::new(),
        }
    }

    /// Answers from the contracts on `chains`, with the fetcher's store as a cache of content. Only
    /// `@latest` and searches need the logs, which are then read into that store.
    pub fn direct(fetcher: Fetcher, registries: Vec<Registry>, chains: Vec<Rpc>) -> Self {
        Self { direct: true, ..Self::indexed(fetcher, registries, chains) }
    }

    /// Judges publishers by `allowlist`.
    pub fn with_allowlist(self, allowlist: Allowlist) -> Self {
        Self { allowlist, ..self }
    }

    /// Asks these who stands behind a publisher.
    pub fn with_vouchers(self, vouchers: Vouchers) -> Self {
        Self { vouchers, ..self }
    }

    /// Its registries.
    pub fn registries(&self) -> &[Registry] {
        &self.registries
    }

    /// The record of `id` in the first selected registry that has it, with its document when that is
    /// verified. `name@latest` is the highest version from the publisher of `name`, or else `name`;
    /// `name@stable` and `name@^1` choose among fewer.
    pub async fn resolve(&self, id: &str, selection: Selection) -> Result<Record, CatalogError> {
        self.resolve_as(id, selection, Expected::default()).await
    }

    /// [`resolve`](Self::resolve), or a refusal if it is not the `expected` schema.
    pub async fn resolve_as(
        &self,
        id: &str,
        selection: Selection,
        expected: Expected,
    ) -> Result<Record, CatalogError> {
        let mut record = self.find(id, selection, expected).await?;
        self.vouch(&mut record, Effort::Limited(PATIENCE)).await;
        Ok(record)
    }

    /// The same, without asking anyone about its publisher.
    async fn find(
        &self,
        id: &str,
        selection: Selection,
        expected: Expected,
    ) -> Result<Record, CatalogError> {
        self.allowlist.refresh(&self.vouchers, PATIENCE).await;
        let record = match Versions::split(id) {
            None => self.first_with(id, selection).await?,
            Some((name, wanted)) => match self.first_with(name, selection).await {
                Ok(first) => {
                    Box::pin(self.highest_version(first.origin(), id, &wanted, first)).await?
                }
                // `name@stable` can be an id of its own.
                Err(absent @ CatalogError::NotFound(_)) if wanted == Versions::Stable => {
                    Box::pin(self.first_with(id, selection)).await.map_err(|_| absent)?
                }
                Err(error) => return Err(error),
            },
        };
        expected.check(&record).map(|()| record)
    }

    /// The record of exactly `id`, in the first selected registry that has it.
    async fn first_with(&self, id: &str, selection: Selection) -> Result<Record, CatalogError> {
        let mut passed = Vec::new();
        for registry in self.selected(selection)? {
            // An index that is behind fails here, so that a stranger's schema in a later registry
            // cannot stand in for one that is not read yet.
            let Some(record) = self.exact(registry, id).await? else {
                passed.push(registry);
                continue;
            };
            for registry in passed.into_iter().filter(|it| self.chain(it.chain_id).is_none()) {
                if !Progress::read(self.store(), registry.into()).await?.is_current() {
                    return Err(CatalogError::Behind(format!(
                        "registry {registry} is asked first, and its index is behind; try again, or name a registry"
                    )));
                }
            }
            return Ok(record);
        }

        let mut searched = Vec::new();
        for registry in passed {
            let read = if self.direct {
                String::new()
            } else {
                format!(" ({})", Progress::read(self.store(), registry.into()).await?)
            };
            searched.push(format!("{registry}{read}"));
        }
        Err(CatalogError::NotFound(format!(
            "no schema has the id {} in registry {}",
            quote(id),
            searched.join(" or ")
        )))
    }

    async fn exact(&self, registry: Registry, id: &str) -> Result<Option<Record>, CatalogError> {
        if self.direct {
            return self.ask_contract(registry, id).await;
        }
        match self.listed(registry, id).await? {
            Some(record) => Ok(Some(record)),
            // Boxed, so that a hit does not pay for moving a large future.
            None => Box::pin(self.unindexed(registry, id)).await,
        }
    }

    async fn listed(&self, registry: Registry, id: &str) -> Result<Option<Record>, CatalogError> {
        let Some(listed) = self.store().schema(registry.into(), id.as_bytes()).await? else {
            return Ok(None);
        };
        self.admit(id, listed.publication.publisher)?;
        Ok(Some(Record::indexed(registry, listed, &self.allowlist)))
    }

    fn admit(&self, id: &str, publisher: Address) -> Result<(), CatalogError> {
        if self.allowlist.admits(publisher) {
            return Ok(());
        }
        Err(match self.allowlist.doubt() {
            Some(doubt) => CatalogError::AllowlistUnknown(doubt),
            None => CatalogError::NotAllowed { id: id.into(), publisher },
        })
    }

    fn selected(&self, selection: Selection) -> Result<Vec<Registry>, CatalogError> {
        let selected: Vec<_> = self
            .registries
            .iter()
            .copied()
            .filter(|&registry| selection.includes(registry))
            .collect();
        match (&selected[..], &self.registries[..]) {
            ([], []) => Err(CatalogError::NotFound("no registry is followed here: none is configured, and none is deployed at the default address".into())),
            ([], followed) => {
                let followed: Vec<_> = followed.iter().map(Registry::to_string).collect();
                Err(CatalogError::NotFound(format!("that registry is not followed here; these are: {}", followed.join(", "))))
            }
            _ => Ok(selected),
        }
    }

    fn chain(&self, chain_id: u64) -> Option<&Rpc> {
        self.chains.iter().find(|rpc| rpc.chain_id() == chain_id)
    }

    fn store(&self) -> &Store {
        self.fetcher.store()
    }
}
