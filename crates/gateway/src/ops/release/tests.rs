//! A request is stopped at each of its awaits in turn, and meanwhile the subject takes its consent back
//! at another gateway.

use std::{future::poll_fn, pin::pin, task::Poll, time::Duration};

use alloy_primitives::{Address, B256, Bytes};
use mcp3_indexer::unix_now;
use mcp3_mco::Mco;
use mcp3_mettle::Assessment;
use mcp3_store::{Delegate, Store};
use serde_json::json;

use crate::{
    Caller, ContextRequest, Error, Gateway, OnErasure,
    answers::{AuditEntry, AuditEvent},
    fixture::{CHAIN_ID, FAR_FUTURE, app, gateway, grant, issuer},
};

const BEFORE: &str = "📍🏡";
const AFTER: &str = "📍🏥";
const DELEGATE: &str = "mcp3d_test";
/// A withdrawal that takes longer is waiting for the request's transaction.
const BLOCKED: Duration = Duration::from_millis(60);
/// An await does not stop when the database has already answered, so one run can miss some.
const ATTEMPTS: usize = 20;

#[derive(Debug, Clone, Copy)]
enum Withdrawal {
    RevokeGrant,
    RevokeDelegate,
    CloseScope,
    Erase,
    EraseWhileReadingItself,
    EraseAndReturnWhileReadingItself,
    EraseWhileAnyoneReads,
}

struct Subject<'a> {
    account: Address,
    /// Where it acts.
    gateway: &'a Gateway,
}

impl<'a> Subject<'a> {
    /// A new account with a session, a context, a credential, a grant and a delegate.
    async fn new(gateway: &'a Gateway) -> Self {
        let account = Address::new(rand::random());
        let subject = Self { account, gateway };
        let store = &gateway.store;
        let now = unix_now();
        store.add_session(account.into_word(), account, FAR_FUTURE, now).await.unwrap();
        subject.store_context(BEFORE).await;
        let credential =
            issuer().issue("tests", &account.to_string(), now, now + 600, &Assessment::default());
        gateway.add_credential(&subject.caller(), &credential).await.unwrap();
        let granted = AuditEvent::Enrolled { group: "tests".into() }.at(now);
        let grant = grant(1, "app.example", &["read.vcp"]);
        store.add_grant(account, &grant, &granted, now).await.unwrap();

        let delegate = Delegate {
            address: subject.delegate(),
            chain_id: CHAIN_ID,
            scopes: vec!["read.attestations".into()],
            not_before: 0,
            expires: FAR_FUTURE,
            signature: None,
        };
        store.propose_delegate(account, &delegate, now).await.unwrap();
        let signature = Bytes::from([1; 65]);
        store.authorise_delegate(account, delegate.address, &signature, &granted).await.unwrap();
        subject
    }

    fn caller(&self) -> Caller {
        Caller::Session { account: self.account, token_hash: self.account.into_word() }
    }

    fn delegate(&self) -> Address {
        self.gateway.delegate_key(DELEGATE).unwrap().address()
    }

    async fn store_context(&self, context: &str) {
        let update = mcp3_vcp::from_json(json!({ "context": context })).unwrap();
        self.gateway.set_vcp(&self.caller(), update).await.unwrap();
    }

    async fn request(&self, at: &Gateway, withdrawal: Withdrawal) -> Result<Mco, Error> {
        let (caller, scope, delegate) = match withdrawal {
            Withdrawal::RevokeGrant | Withdrawal::Erase => {
                (app(), "read.vcp,read.attestations", None)
            }
            Withdrawal::RevokeDelegate => (app(), "read.attestations", Some(DELEGATE)),
            Withdrawal::CloseScope | Withdrawal::EraseWhileAnyoneReads => {
                (app(), "read.attestations", None)
            }
            Withdrawal::EraseWhileReadingItself | Withdrawal::EraseAndReturnWhileReadingItself => {
                (self.caller(), "read.vcp", None)
            }
        };
        let request = ContextRequest {
            subject: self.account.to_string(),
            scopes: vec![scope.into()],
            ..ContextRequest::default()
        };
        at.sign(&caller, request, delegate).await
    }

    async fn withdraw(&self, withdrawal: Withdrawal) {
        let caller = &self.caller();
        match withdrawal {
            Withdrawal::RevokeGrant => {
                let id = B256::with_last_byte(1).to_string();
                self.gateway.end_grant(caller, &id).await.unwrap();
                self.store_context(AFTER).await;
            }
            Withdrawal::RevokeDelegate => {
                self.gateway.end_delegate(caller, &self.delegate().to_string()).await.unwrap();
            }
            Withdrawal::CloseScope => {
                let scopes = ["read.attestations".into()];
                self.gateway.set_closed_scopes(caller, &scopes).await.unwrap();
            }
            Withdrawal::EraseAndReturnWhileReadingItself => {
                self.gateway.erase_subject(caller, OnErasure::OpenScopes).await.unwrap();
                let store = &self.gateway.store;
                store
                    .add_session(B256::new(rand::random()), self.account, FAR_FUTURE, 0)
                    .await
                    .unwrap();
                self.store_context(AFTER).await;
            }
            _ => drop(self.gateway.erase_subject(caller, OnErasure::OpenScopes).await.unwrap()),
        }
    }

    /// The newest first.
    async fn audit(&self) -> Vec<AuditEvent> {
        let entries = self.gateway.store.audit_entries(self.account, u64::MAX, 99).await.unwrap();
        entries.into_iter().map(|(_, entry): (u64, AuditEntry)| entry.event).collect()
    }
}

/// How one trial went.
struct Trial {
    answer: Result<Mco, Error>,
    /// Whether the withdrawal had returned while the request stood still.
    came_first: bool,
}

/// `None` if the request has fewer awaits than `stop_at`.
async fn trial(
    subject: &Subject<'_>,
    at: &Gateway,
    withdrawal: Withdrawal,
    stop_at: usize,
) -> Option<Trial> {
    let mut request = pin!(subject.request(at, withdrawal));
    let mut awaits = 0;
    let is_stopped = poll_fn(|context| {
        if awaits == stop_at {
            return Poll::Ready(true);
        }
        if request.as_mut().poll(context).is_ready() {
            return Poll::Ready(false);
        }
        awaits += 1;
        if awaits == stop_at { Poll::Ready(true) } else { Poll::Pending }
    });
    if !is_stopped.await {
        return None;
    }
    let mut withdrawing = pin!(subject.withdraw(withdrawal));
    if tokio::time::timeout(BLOCKED, &mut withdrawing).await.is_ok() {
        return Some(Trial { answer: request.await, came_first: true });
    }
    let (answer, ()) = tokio::join!(request, withdrawing);
    Some(Trial { answer, came_first: false })
}

async fn withdraw_at_every_await(serving: &Gateway, acting: &Gateway, withdrawal: Withdrawal) {
    let mut refused = 0;
    let mut released = 0;
    for stop_at in 0.. {
        let mut stopped = None;
        for _ in 0..ATTEMPTS {
            let subject = Subject::new(acting).await;
            if let Some(trial) = trial(&subject, serving, withdrawal, stop_at).await {
                stopped = Some((subject, trial));
                break;
            }
        }
        let Some((subject, Trial { answer, came_first })) = stopped else { break };
        let place = format!("{withdrawal:?} at await {stop_at}");
        let text = answer.map(|mco| json!(mco)["context"].to_string()).unwrap_or_default();
        let has_released = text.contains(BEFORE) || text.contains("issuer_key");
        let audit = subject.audit().await;
        assert!(!text.contains(AFTER), "{place}: a later context was released");

        // Only the wait for its own commit can come between a release and the answer.
        let is_recorded = |event: &AuditEvent| matches!(event, AuditEvent::Released { .. });
        match withdrawal {
            Withdrawal::RevokeGrant => {
                assert!(matches!(audit[0], AuditEvent::Revoked { .. }), "{place}");
                assert_eq!(is_recorded(&audit[1]), has_released, "{place}");
            }
            Withdrawal::RevokeDelegate
            | Withdrawal::CloseScope
            | Withdrawal::EraseWhileAnyoneReads => {
                assert!(!(came_first && has_released), "{place}");
            }
            Withdrawal::EraseAndReturnWhileReadingItself => {
                assert!(!audit.iter().any(is_recorded), "{place}");
            }
            Withdrawal::Erase | Withdrawal::EraseWhileReadingItself => {
                assert!(audit.is_empty(), "{place}: an entry has outlived the erasure");
            }
        }
        released += usize::from(has_released);
        refused += usize::from(!has_released);
    }
    assert!(refused > 1 && released > 0, "{withdrawal:?}: {refused} refused, {released} released");
}

async fn withdraw_in_every_way(serving: Store, acting: Store) {
    let serving = gateway(serving).await;
    let acting = gateway(acting).await;
    for withdrawal in [
        Withdrawal::RevokeGrant,
        Withdrawal::RevokeDelegate,
        Withdrawal::CloseScope,
        Withdrawal::Erase,
        Withdrawal::EraseWhileReadingItself,
        Withdrawal::EraseAndReturnWhileReadingItself,
        Withdrawal::EraseWhileAnyoneReads,
    ] {
        withdraw_at_every_await(&serving, &acting, withdrawal).await;
    }
}

#[tokio::test]
async fn nothing_is_released_after_a_withdrawal_on_sqlite() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
    withdraw_in_every_way(store.clone(), store).await;
}

#[tokio::test]
#[ignore = "it needs a server, which scripts/test starts for it"]
async fn nothing_is_released_after_a_withdrawal_at_another_gateway_on_postgres() {
    let url = std::env::var("MCP3_TEST_POSTGRES_URL").expect("it names an empty database");
    let serving = Store::open_url(&url).await.unwrap();
    withdraw_in_every_way(serving, Store::open_url(&url).await.unwrap()).await;
}
