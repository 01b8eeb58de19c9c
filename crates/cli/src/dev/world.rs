//! What `mcp3 dev` puts on its chain, from bytecode and schemas that the binary carries.

use alloy_primitives::{Address, B256, TxKind, U256, address, b256, hex, keccak256};
use alloy_signer_local::PrivateKeySigner;
use alloy_sol_types::{SolCall, SolValue, sol};
use anyhow::{Context, Result};
use mcp3_dmcp::{DEFAULT_REGISTRY, IDMCPRegistry, Registry};
use mcp3_indexer::{IndexError, fetch::Content, follow::look_up};
use mcp3_net::rpc::{At, Receipt, Rpc, Transaction};

/// anvil's first two accounts. Everyone knows these keys.
const DEPLOYER_KEY: B256 =
    b256!("0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80");
pub(super) const SUBJECT_KEY: B256 =
    b256!("0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d");
const CREATE2_DEPLOYER: Address = address!("0x4e59b44847b379578588920cA78FbF26c0B4956C");

macro_rules! bytecode {
    ($name:literal) => {
        include_str!(concat!("../../../../contracts/bytecode/", $name, ".hex"))
    };
}

macro_rules! schemas {
    ($($id:literal),*) => {
        [$(($id, include_str!(concat!("../../../../schemas/", $id, ".json")))),*]
    };
}

const SCHEMAS: [(&str, &str); 7] = schemas![
    "wallet-mcp",
    "erc20-mcp",
    "dao-voting",
    "kyc-did",
    "profile-mcp",
    "attestations-mcp",
    "vcp-context"
];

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
}

pub(super) fn bundled_schemas() -> impl Iterator<Item = (&'static str, Content)> {
    SCHEMAS.into_iter().map(|(id, text)| (id, Content::of(text.replace("\r\n", "\n").into())))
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
        Ok(Self { subject, token, nft, governor, names })
    }
}

/// Deploys the registry as `scripts/Deploy.s.sol` does, and publishes the bundled schemas. An
/// anvil that the user started may have either already.
async fn publish_schemas(deployer: &Account<'_>) -> Result<()> {
    let registry = Registry { chain_id: deployer.rpc.chain_id(), address: DEFAULT_REGISTRY };
    if let Err(IndexError::NoRegistry(..)) = look_up(deployer.rpc, registry, "", At::Latest).await {
        let input =
            [keccak256("DMCPRegistry").to_vec(), hex::decode(bytecode!("DMCPRegistry").trim())?]
                .concat();
        deployer.send(CREATE2_DEPLOYER.into(), input).await?;
    }
    let mut batch = IDMCPRegistry::publishSchemasCall { ids: Vec::new(), uris: Vec::new() };
    for (id, content) in bundled_schemas() {
        if look_up(deployer.rpc, registry, id, At::Latest).await?.is_none() {
            batch.ids.push(id.into());
            batch.uris.push(content.path.to_string());
        }
    }
    deployer.call(registry.address, &batch).await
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
