//! The loop that follows one chain: when to look at the head, and what to do after a failure.

use std::{collections::HashMap, sync::Arc, time::Duration};

use alloy_primitives::Address;
use mcp3_net::{
    backoff,
    rpc::{Fault, Node},
};
use mcp3_store::{Store, Stream};
use tokio::{sync::watch::Receiver, time::Instant};

use super::{
    Follower, Watch,
    audit::Ancestry,
    group::MAX_MEMBERS,
    member::Member,
    span::Spans,
    watch::{Tip, Wakening},
};
use crate::IndexError;

/// How many failures in a row end a run that is meant to end.
pub(super) const PATIENCE: u32 = 10;

/// Follows every contract of one chain.
pub(crate) struct Scanner {
    pub(super) store: Store,
    pub(super) watch: Arc<Watch>,
    pub(super) members: Vec<Member>,
    pub(super) spans: Spans,
    pub(super) ancestry: Ancestry,
    /// How many members one query may name.
    pub(super) most_members: usize,
    /// The first blocks that have been found, since one contract can have several streams.
    pub(super) deployments: HashMap<Address, u64>,
    /// How many steps in a row have failed.
    pub(super) failures: u32,
    /// The warning that was last logged about what is not read, so that it is not repeated.
    pub(super) last_warning: String,
    look: Option<Look>,
    wakenings: Receiver<Wakening>,
    /// The request for a look that the present one serves, until it is served.
    ticket: Option<u64>,
}

/// The head as one node showed it.
struct Look {
    node: Node,
    at: Instant,
    tip: Tip,
}

/// What a step left to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    More,
    /// There is history to read, and the day's allowance is spent.
    Paused,
    AtHead,
}

impl Scanner {
    pub(super) fn new(follower: Follower) -> Self {
        Self {
            store: follower.store.clone(),
            watch: follower.watch.clone(),
            wakenings: follower.watch.wakenings(),
            members: vec![follower.into()],
            spans: Spans::default(),
            ancestry: Ancestry::default(),
            most_members: MAX_MEMBERS,
            deployments: HashMap::new(),
            failures: 0,
            last_warning: String::new(),
            look: None,
            ticket: None,
        }
    }

    /// One scanner for each watch among `followers`.
    pub(crate) fn of_each_chain(followers: Vec<Follower>) -> Vec<Self> {
        let mut scanners: Vec<Self> = Vec::new();
        for follower in followers {
            match scanners.iter_mut().find(|it| Arc::ptr_eq(&it.watch, &follower.watch)) {
                Some(scanner) => scanner.members.push(follower.into()),
                None => scanners.push(Self::new(follower)),
            }
        }
        scanners
    }

    fn streams(&self) -> impl Iterator<Item = Stream> {
        self.members.iter().map(|member| member.stream)
    }

    /// Follows for ever, and calls `stepped` after each step.
    pub(crate) async fn run(&mut self, stepped: impl Fn()) {
        let watch = self.watch.clone();
        let store = self.store.clone();
        let registries = self.members.iter().filter(|member| member.stream.is_registry());
        let announced: Vec<_> = registries.map(|member| member.filter.clone()).collect();
        let follow = async {
            loop {
                let step = self.step_patiently(u32::MAX, false).await;
                stepped();
                if !matches!(step, Ok(Step::More)) {
                    let waited = self.look.as_ref().map(|look| look.at.elapsed());
                    self.pause(watch.poll_interval().saturating_sub(waited.unwrap_or_default()))
                        .await;
                    self.expire_look();
                }
            }
        };
        futures::join!(watch.listen(announced), watch.heed_requests(&store), follow);
    }

    /// Reads up to the head, and gives up after several failures in a row.
    pub(crate) async fn catch_up(&mut self) -> Result<(), IndexError> {
        self.look = None;
        loop {
            match self.step_patiently(PATIENCE, true).await? {
                Step::More => {}
                Step::Paused => self.pause(self.watch.poll_interval()).await,
                Step::AtHead => return Ok(()),
            }
        }
    }

    /// Takes a step, retrying with growing pauses until `patience` attempts in a row have failed.
    async fn step_patiently(&mut self, patience: u32, is_last: bool) -> Result<Step, IndexError> {
        self.failures = 0;
        loop {
            let node = self.watch.best_node(self.failures).await;
            match self.step(&node, is_last).await {
                Ok(step) => return Ok(step),
                Err(error) => self.recover(&node, error, patience).await?,
            }
        }
    }

    /// Does the most urgent piece of work. `is_last` says that no later look will follow.
    async fn step(&mut self, node: &Node, is_last: bool) -> Result<Step, IndexError> {
        let Some(tip) = self.tip(node, is_last).await? else { return Ok(Step::More) };
        let cursors = self.cursors(node, &tip).await?;
        let group = self.next_group(node, &tip, &cursors);
        if let Some(group) = group.as_ref().filter(|group| !group.is_far) {
            return self.follow(node, &tip, group.clone()).await;
        }
        self.serve_ticket().await?;

        let is_registry = group.as_ref().is_some_and(|group| group.has_registry);
        if !is_registry && self.begin_another(node, &tip).await? {
            return Ok(Step::More);
        }
        match group {
            Some(_) if self.watch.log_calls.is_spent() => Ok(self.pause_backfill()),
            Some(group) => self.follow(node, &tip, group).await,
            None => {
                if tip.stands_still || is_last || self.failures > 0 {
                    self.audit(node, &tip, &cursors).await?;
                }
                self.fill_gap(node, &tip, &cursors).await
            }
        }
    }

    /// The tip of `node`, looked at anew if that is due. `None` after a reorg that this brought to light.
    async fn tip(&mut self, node: &Node, is_last: bool) -> Result<Option<Tip>, IndexError> {
        // A run that is meant to end would never do so if it chased a fast chain's head.
        let lasts =
            self.watch.poll_interval().max(Duration::from_secs(if is_last { 60 } else { 0 }));
        if let Some(look) = &self.look
            && look.node == *node
            && look.at.elapsed() < lasts
            && !self.is_wanted()
        {
            return Ok(Some(look.tip.clone()));
        }
        self.ticket = self.wakenings.borrow_and_update().ticket.or(self.ticket);
        let before = self.look.take().map(|look| look.tip);
        let at = Instant::now();
        let tip = self.watch.tip(node, self.awaits_finality().await?, before.as_ref()).await?;
        if let Err(error) = self.watch.rpc.check_head(node, &tip.head).await {
            // A fork that is shorter looks stale too, until it contradicts a block that was read.
            let is_reorg =
                matches!(error.fault, Fault::Stale(_)) && self.reconcile_all(node, &tip).await?;
            return if is_reorg { Ok(None) } else { Err(error.into()) };
        }
        self.look = Some(Look { node: node.clone(), at, tip: tip.clone() });
        Ok(Some(tip))
    }

    /// Whether some schema is waiting to become final.
    async fn awaits_finality(&self) -> Result<bool, IndexError> {
        for stream in self.streams().filter(Stream::is_registry) {
            if self.store.has_unfinal_schemas(stream).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether somebody is waiting for a new look at the head.
    pub(super) fn is_wanted(&self) -> bool {
        self.wakenings.has_changed().unwrap_or(false)
    }

    /// Makes the next step look again, and keeps the tip to compare with.
    pub(super) fn expire_look(&mut self) {
        self.wakenings.mark_changed();
    }

    async fn serve_ticket(&mut self) -> Result<(), IndexError> {
        if let Some(ticket) = self.ticket.take() {
            self.store.finish_look(self.watch.rpc.chain_id(), ticket).await?;
            self.watch.served(ticket);
        }
        Ok(())
    }

    /// Sleeps, unless somebody asks for a look.
    async fn pause(&mut self, length: Duration) {
        let mut wakenings = self.wakenings.clone();
        drop(tokio::time::timeout(length, wakenings.changed()).await);
    }

    pub(super) async fn recover(
        &mut self,
        node: &Node,
        error: IndexError,
        patience: u32,
    ) -> Result<(), IndexError> {
        self.failures += 1;
        if self.failures >= patience {
            return Err(error);
        }
        if matches!(error, IndexError::Rpc(_)) {
            node.demote();
        }
        // A first failure is routine: a reorg in mid-step, or a lagging node behind a balancer.
        let chain_id = self.watch.rpc.chain_id();
        if self.failures == 1 {
            tracing::debug!("chain {chain_id}: {error}");
        } else {
            tracing::warn!("chain {chain_id}: {error}; retrying");
            // Whoever is waiting is better served by what the index has.
            drop(self.serve_ticket().await);
        }
        let interval = self.watch.poll_interval();
        let first = interval.min(Duration::from_millis(250));
        let longest = if patience == u32::MAX { interval.max(first * 40) } else { first * 40 };
        self.pause(backoff(first, longest, self.failures)).await;
        self.look = None;
        Ok(())
    }

    pub(super) fn warn_once(&mut self, warning: String) {
        if self.last_warning != warning {
            tracing::warn!("{warning}");
            self.last_warning = warning;
        }
    }
}
