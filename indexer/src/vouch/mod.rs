//! Who stands behind a publisher: its domain, its ENS name, and for a contract wallet the contract.
//!
//! Each is asked when a record is, and no more often than once in the interval for rechecks.

mod memory;

use std::{sync::Arc, time::Duration};

use alloy_primitives::Address;
use alloy_sol_types::{SolCall, sol};
use async_trait::async_trait;
use mcp3_dmcp::{Domain, SignatureClaim};
use mcp3_net::{
    Http, Limits,
    rpc::{At, Rpc},
};
use memory::Memory;
pub(crate) use memory::{Checked, Effort};

use crate::allowance::Allowance;

const FILE_LIMITS: Limits = Limits { deadline: Duration::from_secs(8), max_bytes: 16 << 10 };

sol! {
    function isValidSignature(bytes32 hash, bytes signature) returns (bytes4);
}

/// ENS. An error means that the answer is not known now.
#[async_trait]
pub trait Names: Send + Sync {
    /// Whether the accounts of this chain can have names.
    fn cover(&self, chain_id: u64) -> bool;

    /// The primary name of `account`, if it resolves back to it.
    async fn primary_name(&self, chain_id: u64, account: Address)
    -> Result<Option<String>, String>;

    /// The address of `name`.
    async fn address_of(&self, name: &str) -> Result<Option<Address>, String>;
}

/// The accounts that a domain names, or why its file names none.
pub(crate) type Publishers = Result<Arc<[Address]>, String>;

/// Asks, and remembers. Its clones share one memory.
#[derive(Clone)]
pub struct Vouchers {
    guarded: Http,
    names: Option<Arc<dyn Names>>,
    memories: Arc<Memories>,
}

struct Memories {
    domains: Memory<Domain, Publishers>,
    primary_names: Memory<(u64, Address), Option<String>>,
    addresses: Memory<String, Option<Address>>,
    signatures: Memory<(u64, Address, SignatureClaim), bool>,
}

impl Vouchers {
    /// An answer counts for `recheck`. `guarded` fetches the domains' files. The checks are counted in `usage`.
    pub fn new(guarded: Http, recheck: Duration, usage: &mcp3_store::Usage) -> Self {
        // Anyone can publish and then ask, so both have an allowance.
        let of_the_node = Arc::new(Allowance::shared(usage, "vouching by nodes", 60, 1_000));
        let memories = Memories {
            domains: Memory::new(
                recheck,
                Allowance::shared(usage, "vouching by domains", 60, 20_000).into(),
            ),
            primary_names: Memory::new(recheck, of_the_node.clone()),
            addresses: Memory::new(recheck, of_the_node.clone()),
            signatures: Memory::new(recheck, of_the_node),
        };
        Self { guarded, names: None, memories: memories.into() }
    }

    /// Also asks ENS.
    pub fn with_names(self, names: Arc<dyn Names>) -> Self {
        Self { names: Some(names), ..self }
    }

    pub(crate) async fn publishers_of(
        &self,
        domain: &Domain,
        effort: Effort,
    ) -> Checked<Publishers> {
        let check = || fetch_publishers(self.guarded.clone(), domain.clone());
        self.memories.domains.ask(domain.clone(), effort, check).await
    }

    /// `None` on a chain without ENS.
    pub(crate) async fn primary_name(
        &self,
        chain_id: u64,
        account: Address,
        effort: Effort,
    ) -> Option<Checked<Option<String>>> {
        let names = self.names.clone().filter(|names| names.cover(chain_id))?;
        let check = || async move { names.primary_name(chain_id, account).await };
        Some(self.memories.primary_names.ask((chain_id, account), effort, check).await)
    }

    pub(crate) async fn address_of(&self, name: &str, effort: Effort) -> Checked<Option<Address>> {
        let names = self.names.clone();
        let asked = name.to_owned();
        let check =
            || async move { names.ok_or("there is no ENS to ask")?.address_of(&asked).await };
        self.memories.addresses.ask(name.into(), effort, check).await
    }

    /// Whether the contract at `account` accepts a signature now, by ERC-1271.
    pub(crate) async fn accepts(
        &self,
        rpc: &Rpc,
        account: Address,
        claim: SignatureClaim,
        effort: Effort,
    ) -> Checked<bool> {
        let key = (rpc.chain_id(), account, claim.clone());
        let rpc = rpc.clone();
        let check = || async move { is_accepted(&rpc, account, &claim).await };
        self.memories.signatures.ask(key, effort, check).await
    }
}

/// Whether the contract at `account` accepts a signature now, by ERC-1271. An error means "unknown".
pub async fn is_accepted(
    rpc: &Rpc,
    account: Address,
    claim: &SignatureClaim,
) -> Result<bool, String> {
    let call = &isValidSignatureCall { hash: claim.hash, signature: claim.signature.clone() };
    let answer = rpc.any(|node| async move {
        // At an old block, an owner who has since been removed could still sign.
        let (head, answer) =
            futures::try_join!(node.header(At::Latest), node.view(account, call, At::Latest))?;
        rpc.check_head(&node, &head).await?;
        Ok(answer)
    });
    let answer = answer.await.map_err(|error| error.to_string())?;
    Ok(answer == Some(isValidSignatureCall::SELECTOR.into()))
}

async fn fetch_publishers(http: Http, domain: Domain) -> Result<Publishers, String> {
    let url = domain.well_known();
    let request = http.get(url.clone()).header("accept", "application/json");
    let reply = http.send(request, FILE_LIMITS).await.map_err(|error| format!("{url}: {error}"))?;
    match reply.status.as_u16() {
        200 => {
            let publishers = Domain::read_publishers(&reply.body);
            Ok(publishers.map(Into::into).map_err(|why| format!("{url}: {why}")))
        }
        404 | 410 => Ok(Err(format!("there is no {url}"))),
        status => Err(format!("{url}: HTTP {status}")),
    }
}
