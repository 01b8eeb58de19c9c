//! Rate limits, which the gateways on one PostgreSQL share.

use std::{
    net::{IpAddr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use alloy_primitives::{Address, B256};
use axum::http::HeaderMap;
use ipnet::IpNet;
use mcp3_store::{Quota, Usage};

use crate::{Caller, Error, Gateway, Reason, caller::clients_of};

const MINUTE: Duration = Duration::from_secs(60);

enum Payer<'a> {
    Client(IpAddr),
    /// Accounts cost nothing to make, so all of those at one address share a key's allowance too.
    AccountsAt(IpAddr),
    Account(Address),
    Key(&'a str),
    Operator(B256),
}

impl Payer<'_> {
    fn name(&self, salt: B256) -> Vec<u8> {
        let octets = |address: &IpAddr| match address {
            IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
            IpAddr::V6(address) => address.octets(),
        };
        let (kind, who): (u8, &[u8]) = match self {
            Self::Client(address) => (0, &octets(address)),
            Self::AccountsAt(address) => (1, &octets(address)),
            Self::Account(account) => (2, &account[..]),
            Self::Key(id) => (3, id.as_bytes()),
            Self::Operator(hash) => (4, &hash[..]),
        };
        [&salt[..], &[kind], who].concat()
    }
}

pub(super) struct Limits {
    usage: Usage,
    /// So that the database's hashes do not give clients' addresses away.
    salt: B256,
    ordinary: u32,
    keys: u32,
    proxies: Vec<IpNet>,
}

impl Limits {
    pub(super) fn new(Gateway { store, options, .. }: &Gateway) -> Self {
        Self {
            usage: store.usage().clone(),
            salt: store.derive_secret("rate limits", &[]).unwrap_or_default(),
            ordinary: options.rate_limit,
            keys: options.key_rate_limit,
            proxies: options.trusted_proxies.clone(),
        }
    }

    /// The nearest address that is not a trusted proxy's. An IPv6 client is its /64.
    pub(super) fn client(&self, peer: IpAddr, headers: &HeaderMap) -> IpAddr {
        let lines =
            headers.get_all("x-forwarded-for").iter().map(|line| line.to_str().unwrap_or_default());
        let mut hops = lines.flat_map(|line| line.split(',')).rev();
        let mut client = peer.to_canonical();
        while self.proxies.iter().any(|proxy| proxy.contains(&client))
            && let Some(hop) = hops.next().and_then(address_of)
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
            Caller::Anonymous => self.take(self.ordinary, Payer::Client(client)),
            Caller::Operator(hash) | Caller::MettleKey(hash) => {
                self.take(self.keys, Payer::Operator(*hash))
            }
            Caller::Key(key) => self.take(self.keys, Payer::Key(&key.id)),
            Caller::Signer(account) => self.take(self.ordinary, Payer::Account(*account)),
            Caller::Client(client_access) => {
                self.take(self.ordinary, Payer::Account(clients_of(client_access.account)))?;
                self.charge_accounts_at(client)
            }
            Caller::Subject(account) | Caller::Session { account, .. } => {
                self.take(self.ordinary, Payer::Account(*account))?;
                self.charge_accounts_at(client)
            }
        }
    }

    pub(super) fn charge_accounts_at(&self, client: IpAddr) -> Result<(), Error> {
        self.take(self.keys, Payer::AccountsAt(client))
    }

    /// A `rate` of 0 is no limit.
    fn take(&self, rate: u32, payer: Payer) -> Result<(), Error> {
        if rate == 0 {
            return Ok(());
        }
        let quota = Quota::new(&payer.name(self.salt), rate.into(), rate.into(), MINUTE);
        self.usage.take(quota, 1).map_err(|wait| {
            let seconds = wait.as_secs() + 1;
            let detail = format!("too many requests; try again in {seconds} s");
            Error::too_soon(Reason::RateLimited, seconds, detail)
        })
    }
}

/// One entry of `X-Forwarded-For`. Some proxies add the port, and brackets or quotes.
fn address_of(hop: &str) -> Option<IpAddr> {
    let hop = hop.trim().trim_matches('"');
    let with_port = hop.parse::<SocketAddr>().map(|socket| socket.ip());
    with_port.or_else(|_| hop.trim_matches(['[', ']']).parse()).ok()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_hop_is_the_same_client_however_it_is_written(address: IpAddr, port: u16) {
            let socket = SocketAddr::new(address, port);
            for hop in [format!(" {address}"), format!("{socket}"), format!("[{address}]"), format!("\"{socket}\"")] {
                prop_assert_eq!(address_of(&hop), Some(address));
            }
        }
    }
}
