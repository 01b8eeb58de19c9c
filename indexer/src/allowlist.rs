//! The publishers that an operator or an agent trusts.

use std::{
    fmt,
    str::FromStr,
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use alloy_primitives::Address;
use futures::future::join_all;
use mcp3_dmcp::Domain;

use crate::vouch::{Effort, Vouchers};

/// A name that stands for whichever accounts it points at now.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum PublisherName {
    /// Those in the domain's well-known file.
    Domain(Domain),
    /// The address of a name that ends in `.eth`.
    Ens(String),
}

/// Trusted publishers. By default it only marks their schemas; an exclusive one shuts out the rest.
/// Its clones share what has been learnt of its names.
#[derive(Debug, Clone, Default)]
pub struct Allowlist {
    publishers: Arc<[Address]>,
    names: Arc<[PublisherName]>,
    named: Arc<RwLock<Named>>,
    exclusive: bool,
}

/// What the names stood for when they were last asked.
#[derive(Debug, Clone, Default, PartialEq)]
struct Named {
    accounts: Vec<Address>,
    /// Why one of them could not be asked. It then stands for nobody.
    doubt: Option<String>,
}

impl FromStr for PublisherName {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let name = text.trim().to_lowercase();
        if name.ends_with(".eth") { Ok(Self::Ens(name)) } else { name.parse().map(Self::Domain) }
    }
}

impl fmt::Display for PublisherName {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Domain(domain) => domain.fmt(formatter),
            Self::Ens(name) => name.fmt(formatter),
        }
    }
}

impl PublisherName {
    /// The accounts that it stands for, or why that is not known.
    pub async fn accounts(
        &self,
        vouchers: &Vouchers,
        patience: Duration,
    ) -> Result<Vec<Address>, String> {
        let effort = Effort::Full(patience);
        Ok(match self {
            Self::Domain(domain) => {
                vouchers.publishers_of(domain, effort).await.answer?.unwrap_or_default().to_vec()
            }
            Self::Ens(name) => Vec::from_iter(vouchers.address_of(name, effort).await.answer?),
        })
    }
}

impl Allowlist {
    /// With `exclusive`, nobody else's schemas are fetched, pinned or served.
    pub fn new(publishers: &[Address], exclusive: bool) -> Self {
        Self { publishers: publishers.into(), exclusive, ..Self::default() }
    }

    /// Also lists whoever `names` stand for.
    pub fn with_names(self, names: &[PublisherName]) -> Self {
        Self { names: names.into(), ..self }
    }

    /// Asks its names again, where their last answer is too old.
    pub(crate) async fn refresh(&self, vouchers: &Vouchers, patience: Duration) {
        if self.names.is_empty() {
            return;
        }
        let mut named = Named::default();
        let answers =
            join_all(self.names.iter().map(|name| name.accounts(vouchers, patience))).await;
        for (name, answer) in self.names.iter().zip(answers) {
            match answer {
                Ok(accounts) => named.accounts.extend(accounts),
                Err(why) => {
                    named.doubt = Some(format!("{name} cannot be asked for its publishers: {why}"))
                }
            }
        }
        *self.named.write().unwrap_or_else(PoisonError::into_inner) = named;
    }

    fn named<T>(&self, read: impl FnOnce(&Named) -> T) -> T {
        read(&self.named.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn has_names(&self) -> bool {
        !self.names.is_empty()
    }

    /// Why it may be shutting out a publisher that belongs on it.
    pub(crate) fn doubt(&self) -> Option<String> {
        self.named(|named| named.doubt.clone()).filter(|_| self.exclusive)
    }

    pub(crate) fn lists(&self, publisher: Address) -> bool {
        self.publishers.contains(&publisher)
            || self.has_names() && self.named(|named| named.accounts.contains(&publisher))
    }

    pub(crate) fn admits(&self, publisher: Address) -> bool {
        !self.exclusive || self.lists(publisher)
    }

    /// The only publishers that are admitted, unless all are.
    pub(crate) fn only(&self) -> Option<Vec<Address>> {
        self.exclusive.then(|| self.named(|named| [&self.publishers[..], &named.accounts].concat()))
    }
}
