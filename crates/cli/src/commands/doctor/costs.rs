//! What a day will cost in calls, and how long each backfill will take.

use std::{collections::HashSet, time::Duration};

use anyhow::Result;
use indicatif::{HumanCount, HumanDuration};
use mcp3_indexer::follow::{Backfill, Forecast, Options, forecast};
use mcp3_net::rpc::is_development_chain;
use mcp3_sources::Chain;
use mcp3_store::Store;
use serde::Serialize;

use super::report::{Report, Status};
use crate::{
    output::counted,
    server::REGISTRY_CHECK,
    settings::{Config, Connected},
};

const DAY_SECONDS: u64 = 86_400;
/// A backfill that has been begun and would take longer than this is as good as endless.
const ENDLESS_DAYS: u64 = 90;

/// A provider's published prices, and a day of its free plan.
struct Plan {
    unit: &'static str,
    logs: u64,
    other: u64,
    a_day: u64,
}

const PLANS: [Plan; 2] = [
    Plan { unit: "Alchemy", logs: 60, other: 20, a_day: 1_000_000 },
    Plan { unit: "Infura", logs: 255, other: 80, a_day: 3_000_000 },
];

/// A day's calls.
#[derive(Clone, Copy)]
struct Day {
    log_calls: u64,
    other_calls: u64,
}

impl Day {
    fn percent_of(self, plan: &Plan) -> u64 {
        (100 * (self.log_calls * plan.logs + self.other_calls * plan.other)).div_ceil(plan.a_day)
    }

    fn is_free(self) -> bool {
        PLANS.iter().any(|plan| self.percent_of(plan) <= 100)
    }

    fn of_plans(self) -> String {
        let share = |plan: &Plan| format!("{}% of {}'s", self.percent_of(plan), plan.unit);
        format!("{} free plan", PLANS.each_ref().map(share).join(" or "))
    }
}

#[derive(Serialize)]
pub(super) struct ChainCost {
    chain_id: u64,
    idle_calls_per_day: u64,
    /// Those among them that are `eth_getLogs`.
    idle_log_calls_per_day: u64,
    backfills: Vec<BackfillCost>,
}

#[derive(Serialize)]
struct BackfillCost {
    kind: &'static str,
    address: String,
    blocks: u64,
    calls: u64,
    /// `None` if it will not be started, or cannot end.
    seconds: Option<u64>,
}

pub(super) async fn check(
    config: &Config,
    chain: &Connected<'_>,
    context: &Chain,
    store: &Store,
    report: &mut Report,
) -> Result<()> {
    let chain_id = chain.rpc.chain_id();
    let forecast = forecast(&config.followers(chain, context, store).await?).await?;
    let lacks_registry = chain.registries().next().is_none();
    let registry_checks = if lacks_registry { DAY_SECONDS / REGISTRY_CHECK.as_secs() } else { 0 };
    let log_calls = forecast.as_ref().map_or(0, |it| it.idle.log_calls);
    let other_calls = forecast.as_ref().map_or(0, |it| it.idle.header_calls) + registry_checks;
    let mut cost = ChainCost {
        chain_id,
        idle_calls_per_day: log_calls + other_calls,
        idle_log_calls_per_day: log_calls,
        backfills: Vec::new(),
    };

    let idle = Day { log_calls, other_calls };
    let is_billed = !is_development_chain(chain_id);
    let of_plans = if is_billed { format!(" ({})", idle.of_plans()) } else { String::new() };
    let detail = format!(
        "about {} a day while idle{of_plans}, and 2 to 4 for each wallet",
        counted(cost.idle_calls_per_day, "call"),
    );
    let fix = match forecast.as_ref().is_some_and(|it| it.idle.log_calls > it.idle.looks) {
        true => "that is past both free plans; pay for one, or use a node with wider ranges",
        false => {
            "that is past both free plans; unless the node is your own, raise poll_interval_ms"
        }
    };
    let status = if is_billed && !idle.is_free() { Status::Warn } else { Status::Ok };
    report.note(status, format_args!("cost on chain {chain_id}"), detail, fix);

    if let Some(forecast) = forecast {
        let mut seen = HashSet::new();
        // A contract's rarer events are read in the same queries as its usual ones.
        for backfill in forecast.backfills.iter().filter(|it| seen.insert(it.stream.address())) {
            let will_end = check_backfill(chain, context, &forecast, backfill, report);
            cost.backfills.push(BackfillCost {
                kind: backfill.stream.kind(),
                address: backfill.stream.address().to_string(),
                blocks: backfill.blocks,
                calls: backfill.calls,
                seconds: backfill.duration.filter(|_| will_end).map(|time| time.as_secs()),
            });
        }
        let started = cost.backfills.iter().filter(|it| it.seconds.is_some());
        let calls = started.map(|it| it.calls).max().unwrap_or(0);
        let allowance =
            chain.config.log_calls_per_day.unwrap_or(Options::default().log_calls_per_day);
        let most = forecast.idle.looks.saturating_add(allowance);
        let busy = Day { log_calls: (log_calls + calls).min(most), other_calls };
        if is_billed && idle.is_free() && !busy.is_free() {
            let name = format!("backfill on chain {chain_id}");
            let detail = format!("a day of it takes {}", busy.of_plans());
            let fix = "unless the node is paid for or your own, lower log_calls_per_day";
            report.note(Status::Warn, name, detail, fix);
        }
    }
    report.costs.push(cost);
    Ok(())
}

/// Returns whether the backfill will be started, or goes on, and ends.
fn check_backfill(
    chain: &Connected<'_>,
    context: &Chain,
    forecast: &Forecast,
    backfill: &Backfill,
    report: &mut Report,
) -> bool {
    let stream = backfill.stream;
    let name = format!("index of {stream}");
    // Nobody has asked for the default registry, and its ids resolve without its logs.
    let is_default = stream.is_registry() && chain.config.registries.is_empty();
    let cannot = if is_default { Status::Warn } else { Status::Fail };
    let loss = match stream.is_registry() {
        true => "those schemas resolve by id, but are not listed",
        false => "those events are marked as unknown",
    };
    let is_preset = is_preset(chain, context, backfill);
    let or_not = if is_preset { ", or set index_presets = false" } else { "" };
    let raise =
        |needed: u64| format!("use a node with wider ranges, or set {}{or_not}", allowance(needed));
    let work = format!(
        "reading {} takes at least {}",
        counted(backfill.blocks, "block"),
        counted(backfill.calls, "call")
    );

    if let Some(needed) = forecast.needed_to_keep_up {
        let detail = format!(
            "new blocks alone take {} calls a day, so most are passed over: {loss}",
            HumanCount(needed)
        );
        report.note(cannot, name, detail, raise(backfill.needed_to_end.unwrap_or(needed)));
        return false;
    }
    if forecast.prunes_between_looks {
        let detail = format!(
            "the node drops new logs before the next look, so some are passed over: {loss}"
        );
        report.note(
            cannot,
            name,
            detail,
            "add a node that keeps logs for longer, or lower poll_interval_ms",
        );
        return false;
    }
    if let Some(pruned) = &backfill.pruned {
        let status = if stream.is_registry() { Status::Warn } else { Status::Fail };
        let detail = format!(
            "the node has no logs from before block {}: {loss}",
            HumanCount(pruned.end() + 1)
        );
        let or_newer =
            if is_preset { or_not } else { ", or set from_block if the contract is newer" };
        let fix = format!("add a node with the whole history{or_newer}");
        report.note(status, &name, detail, fix);
    }
    let time = backfill.duration.map(|time| format!("{work} and {}", about(time)));
    let is_endless = backfill.duration.is_none_or(|it| it.as_secs() > ENDLESS_DAYS * DAY_SECONDS);
    match backfill.needed_to_end {
        Some(needed) if !backfill.is_begun => {
            report.note(
                cannot,
                name,
                format!("{work}, so it is not started, since the allowance would not end it in a week: {loss}"),
                raise(needed),
            );
            return false;
        }
        Some(needed) => {
            let status = if is_endless { cannot } else { Status::Warn };
            report.note(status, name, time.unwrap_or(work), raise(needed));
        }
        None if backfill.pruned.is_some() => {}
        None if backfill.blocks == 0 => report.note(Status::Ok, name, "at the head", ""),
        None => report.note(Status::Ok, name, time.unwrap_or(work), ""),
    }
    !is_endless
}

fn is_preset(chain: &Connected<'_>, context: &Chain, backfill: &Backfill) -> bool {
    let settings = chain.config;
    let named = settings.nfts.iter().chain(&settings.governors).chain(&settings.eas);
    let is_read = context.governors.iter().chain(&context.eas);
    let is_it =
        |contract: &crate::settings::Contract| contract.address == backfill.stream.address();
    is_read.into_iter().any(is_it) && !named.into_iter().any(is_it)
}

/// What to do about a source whose contracts' older logs the node does not give on demand.
pub(super) async fn fix_for_partial(
    config: &Config,
    chain: &Connected<'_>,
    context: &Chain,
    source: &str,
    store: &Store,
) -> Result<String> {
    let mut indexed = context.clone();
    indexed.on_demand.clear();
    let mut followers = config.followers(chain, &indexed, store).await?;
    followers.retain(|follower| follower.stream().kind() == source);
    let other_node = "use a node that lists an account's logs over the whole history";
    let Some(forecast) = forecast(&followers).await? else { return Ok(other_node.into()) };
    let longest = forecast.backfills.iter().max_by_key(|backfill| backfill.calls);
    let Some(longest) = longest.filter(|_| forecast.backfills.iter().all(|it| it.pruned.is_none()))
    else {
        return Ok(format!("{other_node}; this one has pruned them"));
    };
    let calls = HumanCount(longest.calls);
    Ok(match (longest.needed_to_end, longest.duration) {
        (None, Some(time)) => format!(
            "{other_node}, or set index_presets = true, which takes at least {calls} calls and {}",
            about(time)
        ),
        (needed, _) => format!(
            "{other_node}. Indexing them here would take {calls} calls, with index_presets = true and {}",
            allowance(needed.unwrap_or(longest.calls))
        ),
    })
}

/// The setting for `needed` calls a day, with room for the blocks that come before it is applied.
fn allowance(needed: u64) -> String {
    let calls =
        (needed + needed / 10).next_multiple_of(1000).max(Options::default().log_calls_per_day);
    let is_free = Day { log_calls: calls, other_calls: 0 }.is_free();
    format!("log_calls_per_day = {calls}{}", if is_free { "" } else { " on a paid plan" })
}

fn about(time: Duration) -> HumanDuration {
    HumanDuration(time.max(Duration::from_secs(1)))
}
