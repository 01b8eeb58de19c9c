//! Rate limits. Each process keeps its own count.

use std::{
    net::{IpAddr, Ipv6Addr},
    num::NonZeroU32,
    time::Duration,
};

use alloy_primitives::{Address, B256};
use axum::http::HeaderMap;
use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter, clock::Clock};
use ipnet::IpNet;

use crate::{Caller, Error, Options};

#[derive(Clone, PartialEq, Eq, Hash)]
enum Payer {
    Client(IpAddr),
    /// Accounts cost nothing to make, so all of those at one address share a key's allowance too.
    AccountsAt(IpAddr),
    Account(Address),
    Key(String),
    Operator(B256),
}

type Limiter = Option<DefaultKeyedRateLimiter<Payer>>;

pub(super) struct Limits {
    ordinary: Limiter,
    keys: Limiter,
    proxies: Vec<IpNet>,
}

impl Limits {
    pub(super) fn new(options: &Options) -> Self {
        let limiter =
            |rate| NonZeroU32::new(rate).map(|rate| RateLimiter::keyed(Quota::per_minute(rate)));
        let (ordinary, keys) = (limiter(options.rate_limit), limiter(options.key_rate_limit));
        Self { ordinary, keys, proxies: options.trusted_proxies.clone() }
    }

    /// The nearest address that is not a trusted proxy's. An IPv6 client is its /64.
    pub(super) fn client(&self, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
        let lines =
            headers.get_all("x-forwarded-for").iter().map(|line| line.to_str().unwrap_or_default());
        let mut hops = lines.flat_map(|line| line.split(',')).rev();
        let mut client = peer.to_canonical();
        while self.proxies.iter().any(|proxy| proxy.contains(&client))
            && let Some(Ok(hop)) = hops.next().map(|hop| hop.trim().parse::<IpAddr>())
        {
            client = hop.to_canonical();
        }
        match client {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        }
    }

    pub(super) fn charge(&self, caller: &Caller, client: IpAddr) -> Result<(), Error> {
        match caller {
            Caller::Anonymous => take(&self.ordinary, Payer::Client(client)),
            Caller::Operator(hash) | Caller::MettleKey(hash) => {
                take(&self.keys, Payer::Operator(*hash))
            }
            Caller::Key(key) => take(&self.keys, Payer::Key(key.id.clone())),
            Caller::Signer(account) => take(&self.ordinary, Payer::Account(*account)),
            Caller::Subject(account) => {
                take(&self.ordinary, Payer::Account(*account))?;
                self.charge_accounts_at(client)
            }
        }
    }

    pub(super) fn charge_accounts_at(&self, client: IpAddr) -> Result<(), Error> {
        take(&self.keys, Payer::AccountsAt(client))
    }

    /// Forgets the callers whose allowance is whole again, until it is dropped.
    pub(super) async fn tidy(&self) {
        loop {
            tokio::time::sleep(Duration::from_secs(30)).await;
            for limiter in self.ordinary.iter().chain(&self.keys) {
                limiter.retain_recent();
                limiter.shrink_to_fit();
            }
        }
    }
}

fn take(limiter: &Limiter, payer: Payer) -> Result<(), Error> {
    let Some(limiter) = limiter else { return Ok(()) };
    limiter.check_key(&payer).map_err(|refusal| {
        let seconds = refusal.wait_time_from(limiter.clock().now()).as_secs() + 1;
        let detail = format!("too many requests; try again in {seconds} s");
        Error::too_soon("rate_limited", seconds, detail)
    })
}
