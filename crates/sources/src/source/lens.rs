//! Lens v3 accounts that the wallet owns. An account is a contract with an address of its own.

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_facts::{Fact, LensAccount, List};
use mcp3_mco::Scope;
use serde::Deserialize;
use serde_json::json;

use super::{Findings, Query, Source, SourceError, label};
use crate::service::Service;

const MAX_PAGES: usize = 4;

/// The list also holds accounts that the wallet only manages, which come back without `account`.
const ACCOUNTS: &str = "query ($wallet: EvmAddress!, $cursor: Cursor) {
  accountsAvailable(request: {managedBy: $wallet, includeOwned: true, pageSize: FIFTY, cursor: $cursor}) {
    items { ... on AccountOwned { account { address owner username { value } } } }
    pageInfo { next }
  }
}";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Answer {
    accounts_available: Page,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Page {
    items: Vec<Item>,
    page_info: PageInfo,
}

#[derive(Deserialize)]
struct PageInfo {
    next: Option<String>,
}

#[derive(Deserialize)]
struct Item {
    account: Option<Account>,
}

#[derive(Deserialize)]
struct Account {
    address: Address,
    owner: Address,
    username: Option<Username>,
}

#[derive(Deserialize)]
struct Username {
    /// With its namespace: `lens/name`.
    value: String,
}

pub(crate) struct Lens(pub(crate) Service);

#[async_trait]
impl Source for Lens {
    fn name(&self) -> &'static str {
        "lens"
    }

    fn scope(&self) -> Scope {
        Scope::Profile
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        query.hosted(self.name(), self.accounts(query.account)).await
    }
}

impl Lens {
    async fn accounts(&self, wallet: Address) -> Result<Findings, SourceError> {
        let mut owned = Vec::new();
        let mut cursor = None;
        for _ in 0..MAX_PAGES {
            let answer: Answer = self
                .0
                .graphql(ACCOUNTS, json!({ "wallet": wallet.to_string(), "cursor": cursor }))
                .await?;
            let Page { items, page_info } = answer.accounts_available;
            owned.extend(
                items
                    .into_iter()
                    .filter_map(|item| item.account)
                    .filter(|account| account.owner == wallet),
            );
            cursor = page_info.next;
            if cursor.is_none() {
                break;
            }
        }
        let handle = owned.iter().find_map(|account| handle(&account.username.as_ref()?.value));
        if handle.is_none() && cursor.is_some() {
            return Err("the wallet manages too many accounts to find its own among them".into());
        }
        let entry = |account: Account| {
            LensAccount::new(account.address, account.username.map(|name| label(&name.value)))
        };
        let mut findings = Findings::default();
        findings.truncated.extend(cursor.is_some().then_some("lens_accounts"));
        findings.facts.profile.lens = Fact::Known(handle);
        findings.facts.profile.lens_accounts = List::whole(owned.into_iter().map(entry).collect());
        Ok(findings)
    }
}

/// `lens/name` as the MCP3 specification writes it, `@name.lens`. A name that would have to be
/// cleaned is passed over, since the cleaned one may be someone else's.
fn handle(username: &str) -> Option<String> {
    let handle = format!("@{}.lens", username.strip_prefix("lens/")?);
    (label(&handle) == handle).then_some(handle)
}
