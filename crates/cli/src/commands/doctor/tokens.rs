//! Addresses under `tokens` that are no ERC-20 token.

use alloy_primitives::{Address, Bytes, fixed_bytes};
use alloy_sol_types::{SolCall, sol};
use mcp3_net::rpc::{Answer, At, Request, RpcError};
use mcp3_sources::Chain;

sol! {
    function supportsInterface(bytes4 id) returns (bool);
}

pub(super) struct Mistake {
    pub(super) token: Address,
    pub(super) is: &'static str,
    pub(super) fix: &'static str,
}

/// An ERC-721 collection answers `balanceOf` as a token does, so reading a balance does not tell.
pub(super) async fn mistaken_tokens(chain: &Chain) -> Result<Vec<Mistake>, RpcError> {
    let questions = |&token: &Address| {
        let supports =
            |id| Request::call(token, &supportsInterfaceCall { id }.abi_encode(), At::Latest);
        // ERC-721 and ERC-1155.
        [
            Request::code(token, At::Latest),
            supports(fixed_bytes!("80ac58cd")),
            supports(fixed_bytes!("d9b67a26")),
        ]
    };
    let requests = &Vec::from_iter(chain.tokens.iter().flat_map(questions));
    let answers = chain.rpc.any(|node| async move { node.batch(requests).await }).await?;
    let outputs: Vec<Option<Bytes>> =
        answers.into_iter().map(|it| Answer::decode(it).ok()).collect();
    let is_yes = |output: &Option<Bytes>| {
        output
            .as_ref()
            .is_some_and(|it| supportsInterfaceCall::abi_decode_returns_validate(it) == Ok(true))
    };
    let judge = |(&token, [code, interfaces @ ..]): (&Address, &[Option<Bytes>; 3])| {
        if code.as_ref().is_some_and(|code| code.is_empty()) {
            let fix = "check the address under tokens, and that it is this chain's";
            return Some(Mistake { token, is: "the address has no code", fix });
        }
        let fix = "move it from tokens to nfts";
        interfaces.iter().any(is_yes).then_some(Mistake {
            token,
            is: "it is an NFT collection",
            fix,
        })
    };
    Ok(chain.tokens.iter().zip(outputs.as_chunks().0).filter_map(judge).collect())
}
