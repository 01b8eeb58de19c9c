//! Who may have a wallet searched, and for how many of the operator's calls.

use serde::Deserialize;

use super::allowance::{Allowance, Draw, Payer};
use crate::{Caller, Error, Gateway, Reason};

/// The operator's choices about `discover=true`.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct DiscoveryOptions {
    /// Who may ask for it.
    pub callers: Discoverers,
    /// Calls a day for all callers without an API key together, since accounts cost nothing to make.
    /// 0 is no limit.
    pub public_calls_per_day: u32,
    /// Calls a day for each API key. 0 is no limit.
    pub key_calls_per_day: u32,
}

impl Default for DiscoveryOptions {
    fn default() -> Self {
        Self { callers: Discoverers::Anyone, public_calls_per_day: 5_000, key_calls_per_day: 5_000 }
    }
}

/// Who may ask for discovery.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Discoverers {
    /// Anonymous callers too.
    Anyone,
    /// Wallets that have signed in or signed the request, and API keys.
    SignedIn,
    /// Only API keys.
    Keys,
    /// No caller.
    Nobody,
}

impl Gateway {
    /// Leave to search so many chains. It refuses a caller that may not, or whose allowance is spent.
    pub(super) fn draw_for_discovery(
        &self,
        caller: &Caller,
        chains: usize,
    ) -> Result<Draw<'_>, Error> {
        let options = self.options.discovery;
        let payer = payer(options.callers, caller)?;
        let per_day = match payer {
            Payer::Public => options.public_calls_per_day,
            _ => options.key_calls_per_day,
        };
        let allowance = Allowance { usage: self.store.usage(), purpose: "discovery", per_day };
        allowance.draw(payer, chains).map_err(|spent| {
            let detail = format!("the allowance for discovery {spent}, or leave out `discover`");
            Error::too_soon(Reason::DiscoverySpent, spent.seconds, detail)
        })
    }
}

fn payer(callers: Discoverers, caller: &Caller) -> Result<Payer, Error> {
    let needs = match (callers, caller) {
        (Discoverers::Nobody, _) => "is turned off on this gateway; leave out `discover`",
        (_, Caller::Key(_) | Caller::Operator(_)) => return Ok(Payer::of(caller)),
        (Discoverers::Keys, _) => {
            "needs an API key on this gateway; send one, or leave out `discover`"
        }
        (Discoverers::SignedIn, Caller::Anonymous | Caller::MettleKey(_)) => {
            "is closed to anonymous callers on this gateway; sign in, send an API key, or leave out `discover`"
        }
        _ => return Ok(Payer::Public),
    };
    Err(Error::new(Reason::DiscoveryClosed, format!("discovery {needs}")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixture::{ACCOUNT, app};

    #[test]
    fn signing_in_opens_only_what_is_not_kept_for_keys() {
        let may = |callers, caller: Caller| payer(callers, &caller).is_ok();
        assert!(!may(Discoverers::SignedIn, Caller::Anonymous));
        assert!(may(Discoverers::SignedIn, Caller::Subject(ACCOUNT)));
        assert!(!may(Discoverers::Keys, Caller::Subject(ACCOUNT)));
        assert!(may(Discoverers::Keys, app()));
        assert!(!may(Discoverers::Nobody, app()));
    }
}
