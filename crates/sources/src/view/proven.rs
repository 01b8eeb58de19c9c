//! A round on a chain whose state is verified: each call is run here, over proofs that lead to a header on
//! which all the nodes agree. One that no proof can settle must get the same answer from all of them.

use std::sync::Arc;

use alloy_primitives::{Address, Bytes};
use alloy_sol_types::SolValue;
use mcp3_facts::Block;
use mcp3_net::rpc::{Answer, Fault, Header, Node, RpcError};
use mcp3_witness::{Budget, LONE_CALL_GAS, Output, State, Stop};

use super::{
    agreement,
    proofs::{Expected, Fetcher, Gathered},
    reader::{Call, Outcome, Unpacked},
    round::{Answers, Questions, Target},
};

/// Each takes at least one call one step further.
const MAX_ROUNDS: usize = 32;

pub(super) async fn answer(questions: Questions, target: &Target) -> Result<Answers, RpcError> {
    let block = pin(target).await?;
    let Questions { calls, requests, .. } = questions;
    let mut answers = Answers::default();
    if !requests.is_empty() {
        let requests = &requests;
        let replies = target.rpc.any(|node| async move { node.batch(requests).await }).await?;
        answers.results = replies.into_iter().map(Answer::decode).collect();
    }
    if calls.is_empty() {
        return Ok(answers);
    }

    let proven = prove(target, block, calls.clone(), outcome).await?;
    let mut unprovable = Questions::default();
    unprovable.add_calls(calls.into_iter().zip(&proven).filter(|it| it.1.is_none()).map(|it| it.0));
    let mut agreed = Vec::new().into_iter();
    if !unprovable.calls.is_empty() {
        let unprovable = &unprovable;
        let ask = |node| async move { Ok(unprovable.send_to(node, target).await?.outcomes) };
        agreed = agreement::answer(&target.rpc, ask).await?.into_iter();
    }
    answers.outcomes = proven.into_iter().filter_map(|it| it.or_else(|| agreed.next())).collect();
    let number = prove(target, block, vec![()], |state, ()| Ok(state.header()?.evm_number)).await?;
    answers.evm_block_number = number[0].unwrap_or(block.number);
    Ok(answers)
}

/// A call with more gas, whose revert is the error. `ask` puts it to a node, should it not be provable.
pub(super) async fn call_alone<F>(
    target: &Target,
    block: &Header,
    to: Address,
    data: &[u8],
    ask: impl Fn(Node) -> F,
) -> Result<Bytes, RpcError>
where
    F: Future<Output = Result<Bytes, RpcError>>,
{
    let call =
        mcp3_witness::Call { gas: LONE_CALL_GAS, ..mcp3_witness::Call::new(to, data.to_vec()) };
    let of_node = |node| async {
        match ask(node).await {
            Err(RpcError { fault: Fault::Reverted { data, .. }, .. }) => Ok(Output::Failed(data)),
            output => output.map(Output::Returned),
        }
    };
    let output =
        match prove(target, block, vec![call], |state, call| state.call(call)).await?.remove(0) {
            Some(output) => output,
            None => agreement::answer(&target.rpc, of_node).await?,
        };
    match output {
        Output::Returned(data) => Ok(data),
        Output::NoCode => Ok(Bytes::new()),
        Output::Failed(data) => Err(target
            .rpc
            .best()
            .error(Fault::Reverted { message: "execution reverted".into(), data })),
    }
}

async fn pin(target: &Target) -> Result<&Header, RpcError> {
    if let Some(block) = target.block.get() {
        return Ok(block);
    }
    let (rlp, header) = agreement::header(&target.rpc, target.at).await?;
    Arc::make_mut(&mut target.proven.lock().await.evidence).add_header(rlp);
    Ok(target.block.get_or_init(|| header))
}

/// What `read` makes of each of `items`, once all that it needs has been fetched. `None` where no proof
/// can settle it.
async fn prove<I: Send + 'static, T: Send + 'static>(
    target: &Target,
    header: &Header,
    items: Vec<I>,
    read: fn(&State<'_>, &I) -> Result<T, Stop>,
) -> Result<Vec<Option<T>>, RpcError> {
    let unproven = |words: &str| target.rpc.best().error(Fault::Unproven(words.into()));
    let block = Block { number: header.number, hash: header.hash };
    let chain_id = target.rpc.chain_id();
    let mut results: Vec<Option<T>> = items.iter().map(|_| None).collect();
    let mut open: Vec<(usize, I)> = items.into_iter().enumerate().collect();

    let mut gathered = target.proven.lock().await;
    let Gathered { evidence, fetcher } = &mut *gathered;
    let begin = || Fetcher::new(&target.rpc, block, target.hints.clone(), Expected::default());
    for _ in 0..MAX_ROUNDS {
        let at_hand = evidence.clone();
        let run = tokio::task::spawn_blocking(move || {
            let budget = Budget::default();
            let state = State::new(&at_hand, chain_id, block.hash, &budget);
            let reads: Vec<_> = open.into_iter().map(|it| (read(&state, &it.1), it)).collect();
            (reads, state.wants())
        });
        let (reads, wants) = run.await.map_err(|_| unproven("its proofs could not be run"))?;
        open = Vec::new();
        for (result, (place, item)) in reads {
            match result {
                Err(Stop::Incomplete(_)) => open.push((place, item)),
                result => results[place] = result.ok(),
            }
        }
        if open.is_empty() {
            return Ok(results);
        }
        // One that is dropped in mid-flight must not seem to have been answered.
        let mut fetching = fetcher.take().unwrap_or_else(begin);
        Arc::make_mut(evidence).append(fetching.fetch(&wants).await);
        if let Some(failure) = fetching.failure() {
            return Err(failure.clone());
        }
        *fetcher = Some(fetching);
    }
    Err(unproven("the calls take too many rounds of proofs"))
}

/// What `Reader.sol` would give for `call`.
fn outcome(state: &State<'_>, call: &Call) -> Result<Outcome, Stop> {
    let run = |to, data: &[u8]| {
        Ok(match state.call(&mcp3_witness::Call::new(to, data.to_vec()))? {
            Output::Returned(data) => Outcome::Returned(data),
            Output::NoCode => Outcome::NoCode,
            Output::Failed(_) => Outcome::Failed,
        })
    };
    match call.unpack() {
        Unpacked::Balance(account) => {
            Ok(Outcome::Returned(state.balance(account)?.abi_encode().into()))
        }
        Unpacked::Call(to, data) => run(to, data),
        Unpacked::Via(to, lookup, data) => match run(to, lookup)? {
            Outcome::Returned(word) => {
                Address::abi_decode_validate(&word).map_or(Ok(Outcome::Failed), |to| run(to, data))
            }
            _ => Ok(Outcome::Failed),
        },
    }
}
