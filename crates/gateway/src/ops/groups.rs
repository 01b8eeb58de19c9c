//! Semaphore groups: who may enrol, and the trees that proofs are made against.

use std::{collections::BTreeMap, time::Duration};

use alloy_primitives::{Address, B256};
use alloy_sol_types::SolValue;
use futures::future::join_all;
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mco::{Group, Root};
use mcp3_semaphore::Element;
use mcp3_store::{GroupRoot, Member, MemberChange};

use crate::{
    Caller, Error, Gateway, GroupRule, Reason,
    answers::{AuditEvent, GroupSize, GroupState, GroupSummary, Groups},
};

/// The tree is built anew for each change, and its members are sent in one reply.
const MAX_MEMBERS: usize = 16_384;
/// How long a proof against a tree counts after that tree has changed, in seconds.
const ROOT_LIFETIME: u64 = 300;
/// How long an account that has erased itself must wait before it can enrol a new identity.
const COOLING_OFF: u64 = 30 * 24 * 3600;
const MEMBERS_PER_READING: usize = 200;

/// In order of value, so that a leaf's place says nothing about when it came.
fn leaves<'a>(members: impl IntoIterator<Item = &'a Member>) -> Vec<Element> {
    let active = members.into_iter().filter(|member| member.active);
    let mut leaves: Vec<Element> =
        active.filter_map(|member| member.commitment.try_into().ok()).collect();
    leaves.sort_by_cached_key(|&leaf| B256::from(leaf));
    leaves.dedup();
    leaves
}

impl Gateway {
    /// Every group's name, rule and size.
    pub async fn list_groups(&self) -> Result<Groups, Error> {
        let mut groups = Vec::new();
        for group in &self.options.groups {
            let size = self.current(group).await?.map_or(0, |state| state.size);
            groups.push(GroupSummary { name: group.name().into(), rule: group.words(), size });
        }
        Ok(Groups { groups })
    }

    /// A group's recent roots, for a verifier, and its members' commitments, for a prover.
    pub async fn get_group(&self, name: &str, with_members: bool) -> Result<GroupState, Error> {
        let group = self.group_rule(name)?;
        // The members are read first, so that their root is among those that are read after.
        let mut members = None;
        if with_members {
            members = Some(leaves(&self.store.group_members(group.id()).await?));
        }
        let group = self.recent_roots(group, unix_now()).await?;
        Ok(GroupState { group, size: members.as_ref().map(Vec::len), members })
    }

    /// Enrols the caller's identity `commitment`, if the caller meets the rule. It can have only one.
    pub async fn join_group(
        &self,
        caller: &Caller,
        name: &str,
        commitment: Element,
    ) -> Result<GroupSize, Error> {
        let (account, group, now) = (caller.require_subject()?, self.group_rule(name)?, unix_now());
        if commitment == Element::ZERO {
            return Err(Error::new(Reason::InvalidBody, "`commitment` must not be 0"));
        }
        let reading = self.sources.reading(self.chain(Some(group.chain_id()))?, now);
        let meets = group.admits(&reading, account).await.map_err(|error| {
            Error::new(
                Reason::ChainUnavailable,
                format!("whether you meet the rule is unknown: {error}"),
            )
        })?;
        if !meets {
            return Err(Error::new(
                Reason::RuleNotMet,
                format!(
                    "the group is for an account that, {}; {account} is not one",
                    group.words()
                ),
            ));
        }
        if self.store.is_spent(self.departure(group, account)?, now).await? {
            return Err(Error::new(
                Reason::AlreadyEnrolled,
                "this account has erased an identity in this group, and can enrol again 30 days later",
            ));
        }
        let member = Member { account, commitment: commitment.into(), active: true };
        let size = self.change_group(group, |members| match members.get(&account) {
            Some(known) if known.commitment != member.commitment => Err(Error::new(
                Reason::AlreadyEnrolled,
                "this account has enrolled another identity in this group, and can have only one",
            )),
            Some(known) if known.active => Ok(Vec::new()),
            _ if members.values().filter(|member| member.active).count() >= MAX_MEMBERS => {
                Err(Error::new(Reason::GroupFull, "a group holds at most 16,384 members"))
            }
            _ => Ok(vec![MemberChange::Put(member)]),
        });
        let size = size.await?;
        self.store.record(account, &AuditEvent::Enrolled { group: name.into() }.at(now)).await?;
        Ok(GroupSize { group: name.into(), size })
    }

    /// Takes the caller's identity out of a group.
    pub async fn leave_group(&self, caller: &Caller, name: &str) -> Result<GroupSize, Error> {
        let (account, group) = (caller.require_subject()?, self.group_rule(name)?);
        Ok(GroupSize { group: name.into(), size: self.remove(group, &[account]).await? })
    }

    /// Deletes an account from every group. A keyed hash stays, lest it come back at once as another.
    pub(super) async fn forget_member(&self, account: Address, now: u64) -> Result<(), Error> {
        for group in &self.options.groups {
            if self
                .store
                .group_members(group.id())
                .await?
                .iter()
                .any(|member| member.account == account)
            {
                self.store.claim_data_key().await?;
                self.store.spend(self.departure(group, account)?, now + COOLING_OFF, now).await?;
                self.change_group(group, |_| Ok(vec![MemberChange::Forget(account)])).await?;
            }
        }
        Ok(())
    }

    /// Removes members who no longer meet their group's rule, every `interval` until it is dropped.
    pub async fn maintain_groups(&self, interval: Duration) {
        loop {
            for group in self.options.groups.iter().filter(|group| !group.is_fixed()) {
                if let Err(error) = self.sweep(group).await {
                    tracing::warn!("group {}: {error}", quote(group.name()));
                }
            }
            tokio::time::sleep(interval).await;
        }
    }

    /// A member about whom nothing can be learnt stays.
    async fn sweep(&self, group: &GroupRule) -> Result<(), Error> {
        let mut members = self.store.group_members(group.id()).await?;
        members.retain(|member| member.active);
        let (mut lapsed, mut doubt) = (Vec::new(), None);
        for chunk in members.chunks(MEMBERS_PER_READING) {
            let reading = self.sources.reading(self.chain(Some(group.chain_id()))?, unix_now());
            let questions: Vec<_> =
                chunk.iter().map(|member| group.admits(&reading, member.account)).collect();
            for (member, answer) in chunk.iter().zip(join_all(questions).await) {
                match answer {
                    Ok(meets) => lapsed.extend((!meets).then_some(member.account)),
                    Err(error) => doubt = Some(error),
                }
            }
        }
        self.remove(group, &lapsed).await?;
        doubt.map_or(Ok(()), |error| {
            Err(Error::new(
                Reason::ChainUnavailable,
                format!("some members could not be checked, and stay: {error}"),
            ))
        })
    }

    async fn remove(&self, group: &GroupRule, accounts: &[Address]) -> Result<u64, Error> {
        self.change_group(group, |members| {
            let leaving = accounts
                .iter()
                .filter_map(|account| members.get(account))
                .filter(|member| member.active);
            Ok(leaving
                .map(|&member| MemberChange::Put(Member { active: false, ..member }))
                .collect())
        })
        .await
    }

    /// Applies what `decide` makes of the members, again if another replica came first. Returns the
    /// group's new size.
    async fn change_group(
        &self,
        group: &GroupRule,
        decide: impl Fn(&BTreeMap<Address, Member>) -> Result<Vec<MemberChange>, Error>,
    ) -> Result<u64, Error> {
        let _lock = self.lock_in_process(Address::from_word(group.id())).await;
        loop {
            let (version, old_size) =
                self.current(group).await?.map_or((0, 0), |state| (state.version, state.size));
            let members = self.store.group_members(group.id()).await?;
            let mut members = members.into_iter().map(|member| (member.account, member)).collect();
            let changes = decide(&members)?;
            for &change in &changes {
                match change {
                    MemberChange::Put(member) => members.insert(member.account, member),
                    MemberChange::Forget(account) => members.remove(&account),
                };
            }
            let leaves = leaves(members.values());
            let size = leaves.len() as u64;
            // The sizes differ when a member was erased at a gateway that does not keep this group.
            if changes.is_empty() && size == old_size {
                return Ok(size);
            }
            let root = tokio::task::spawn_blocking(move || mcp3_semaphore::root(&leaves));
            let root = root.await.map_err(Error::internal)?.map(Into::into);
            let (next, now) =
                (GroupRoot { version: version + 1, root, size, superseded: None }, unix_now());
            if self.store.change_group(group.id(), &changes, next, now - ROOT_LIFETIME, now).await?
            {
                return Ok(size);
            }
        }
    }

    pub(super) async fn recent_roots(&self, group: &GroupRule, now: u64) -> Result<Group, Error> {
        let states = self.store.group_roots(group.id(), now - ROOT_LIFETIME).await?;
        let roots = states.into_iter().filter_map(|state| {
            let valid_until = state.superseded.unwrap_or(now) + ROOT_LIFETIME;
            Some(Root { root: state.root?.try_into().ok()?, size: state.size, valid_until })
        });
        Ok(Group { name: group.name().into(), rule: group.words(), roots: roots.collect() })
    }

    pub(super) fn group_rule(&self, name: &str) -> Result<&GroupRule, Error> {
        self.options.groups.iter().find(|group| group.name() == name).ok_or_else(|| {
            Error::new(
                Reason::GroupNotFound,
                format!("there is no group {}; GET /v1/groups lists them", quote(name)),
            )
        })
    }

    async fn current(&self, group: &GroupRule) -> Result<Option<GroupRoot>, Error> {
        Ok(self.store.group_roots(group.id(), u64::MAX).await?.first().copied())
    }

    fn departure(&self, group: &GroupRule, account: Address) -> Result<B256, Error> {
        Ok(self.store.derive_secret("departure", &(group.id(), account).abi_encode())?)
    }
}
