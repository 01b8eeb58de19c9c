//! Going through every id of a small collection, with `contracts/src/OwnerScan.sol`.

use std::sync::LazyLock;

use alloy_primitives::{Address, Bytes, FixedBytes, U256, hex};
use alloy_sol_types::SolValue;
use futures::future::join_all;
use mcp3_net::rpc::{At, Request, RpcError};

use crate::view::View;

/// That of CryptoPunks.
const MAX_SUPPLY: u64 = 10_000;
/// About 8 million gas, which every provider allows one call.
const IDS_PER_CALL: u64 = 2_501;

static CODE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    hex::decode(include_str!("../../../../../contracts/bytecode/OwnerScan.hex").trim())
        .expect("the bytecode is hex")
});

/// The ids from 0 to `supply` for which `owner_of` names `holder`. They are only candidates: the block is
/// named by its number, and a call that fails leaves its ids out.
pub(super) async fn owned(
    view: &View,
    collection: Address,
    owner_of: FixedBytes<4>,
    holder: Address,
    supply: U256,
) -> Result<Vec<U256>, RpcError> {
    if supply > MAX_SUPPLY {
        return Ok(Vec::new());
    }
    let end = supply.to::<u64>() + 1;
    let at = At::Number(view.block().await?.number);
    let scan = |first: u64| {
        let arguments = (collection, owner_of, holder, first, end.min(first + IDS_PER_CALL));
        let code = [&CODE[..], &arguments.abi_encode_params()].concat();
        view.request::<Bytes>(Request::deployless(&code, at))
    };
    let scans: Vec<_> = (0..end).step_by(IDS_PER_CALL as usize).map(scan).collect();
    let outputs = join_all(scans).await.into_iter().flatten();
    Ok(outputs.flat_map(|output| Vec::<U256>::abi_decode(&output).unwrap_or_default()).collect())
}
