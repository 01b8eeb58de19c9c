//! What `mcp3 dev` puts on its chain, from bytecode and schemas that the binary carries.

use alloy_primitives::{Address, B256, TxKind, U256, b256, hex};
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::{SolCall, SolValue, sol};
use anyhow::{Context, Result};
use mcp3_dmcp::{DEFAULT_REGISTRY, Registry};
use mcp3_net::rpc::{At, Receipt, Rpc, Transaction};

use crate::commands::registry::Plan;

/// anvil's first two accounts. Everyone knows these keys.
const DEPLOYER_KEY: B256 =
    b256!("0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80");
pub(super) const SUBJECT_KEY: B256 =
    b256!("0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d");

macro_rules! bytecode {
    ($name:literal) => {
        include_str!(concat!("../../../../contracts/bytecode/", $name, ".hex"))
    };
}

sol! {
    function register(string label, address holder);
    function propose(address[] targets, uint256[] values, bytes[] calls, string description) returns (uint256);
    function castVote(uint256 proposal, uint8 support);
}

pub(super) struct World {
    pub(super) subject: Address,
    pub(super) token: Address,
    pub(super) nft: Address,
    pub(super) governor: Address,
    pub(super) names: Address,
    /// The gateway lists neither of these two.
    pub(super) unlisted: Address,
    pub(super) lookalike: Address,
}

impl World {
    pub(super) async fn deploy(rpc: &Rpc) -> Result<Self> {
        let deployer = Account { rpc, key: PrivateKeySigner::from_bytes(&DEPLOYER_KEY)? };
        let holder = Account { rpc, key: PrivateKeySigner::from_bytes(&SUBJECT_KEY)? };
        let subject = holder.key.address();
        publish_schemas(&deployer).await?;

        let token = deployer.create(bytecode!("SampleToken"), subject.abi_encode()).await?;
        let nft = deployer.create(bytecode!("SampleNft"), subject.abi_encode()).await?;
        let governor = deployer.create(bytecode!("SampleGovernor"), token.abi_encode()).await?;
        let names = deployer.create(bytecode!("SampleNames"), Vec::new()).await?;
        deployer.call(names, &registerCall { label: "sample".into(), holder: subject }).await?;

        let propose = proposeCall {
            targets: vec![governor],
            values: vec![U256::ZERO],
            calls: vec![Default::default()],
            description: "A sample proposal".into(),
        };
        let proposal = rpc
            .best()
            .view(governor, &propose, At::Latest)
            .await?
            .context("the sample governor refused its proposal")?;
        deployer.call(governor, &propose).await?;
        holder.call(governor, &castVoteCall { proposal, support: 1 }).await?;

        let coin = |name: &str, symbol: &str, whole: u64| {
            let supply = U256::from(whole) * U256::from(10).pow(U256::from(18));
            let arguments = (name, symbol, subject, supply).abi_encode_params();
            deployer.create(bytecode!("SampleCoin"), arguments)
        };
        let unlisted = coin("Unlisted Token", "EXTRA", 250).await?;
        // Its second letter is Cyrillic.
        let lookalike = coin("Sample Token", "S\u{410}MPLE", 1_000_000).await?;
        Ok(Self { subject, token, nft, governor, names, unlisted, lookalike })
    }
}

/// An anvil that the user started may have the registry or the schemas already.
async fn publish_schemas(deployer: &Account<'_>) -> Result<()> {
    let registry = Registry { chain_id: deployer.rpc.chain_id(), address: DEFAULT_REGISTRY };
    for call in Plan::make(deployer.rpc, registry).await?.calls {
        deployer.send(call.to.into(), call.data.into()).await?;
    }
    Ok(())
}

struct Account<'a> {
    rpc: &'a Rpc,
    key: PrivateKeySigner,
}

impl Account<'_> {
    async fn send(&self, to: TxKind, input: Vec<u8>) -> Result<Receipt> {
        let transaction =
            Transaction::prepare(self.rpc, self.key.address(), to, input.into()).await?;
        Ok(transaction.send(self.rpc, &self.key).await?)
    }

    async fn call(&self, to: Address, call: &impl SolCall) -> Result<()> {
        self.send(to.into(), call.abi_encode()).await.map(drop)
    }

    async fn create(&self, code: &str, arguments: Vec<u8>) -> Result<Address> {
        let receipt =
            self.send(TxKind::Create, [hex::decode(code.trim())?, arguments].concat()).await?;
        receipt.contract_address.context("the receipt names no contract")
    }
}
