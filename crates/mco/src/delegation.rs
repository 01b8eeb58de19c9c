//! What a delegate's MCO must keep to.

use alloy_primitives::ChainId;
use serde_json::{Value, json};

use crate::{Delegation, Invalid, Scope, content::Content, eip712};

/// `read.nft` and `read.tokens` share a section, so there the fields are told apart.
const WALLET_FIELDS: [(&str, Scope); 8] = [
    ("nft_counts", Scope::Nft),
    ("unlisted_nft_counts", Scope::Nft),
    ("nfts", Scope::Nft),
    ("native_balance", Scope::Tokens),
    ("token_balances", Scope::Tokens),
    ("tokens_checked", Scope::Tokens),
    ("unlisted_nfts", Scope::Nft),
    ("unlisted_tokens", Scope::Tokens),
];

/// Whether `wallet` has `field` on any of its chains.
fn states(wallet: &Value, field: &str) -> bool {
    let mut others = wallet["other_chains"].as_array().into_iter().flatten();
    wallet.get(field).is_some() || others.any(|other| states(other, field))
}

impl Delegation {
    /// The JSON that `eth_signTypedData_v4` takes.
    pub fn typed_data(&self, chain_id: ChainId) -> Value {
        let members = &[
            ("address", "account"),
            ("address", "delegate"),
            ("string[]", "scopes"),
            ("uint64", "not_before"),
            ("uint64", "expires"),
        ];
        let message = json!({
            "account": self.account.to_string(),
            "delegate": self.delegate.to_string(),
            "scopes": self.scopes,
            "not_before": self.not_before,
            "expires": self.expires,
        });
        eip712::request(chain_id, &[("Delegation", members)], message)
    }

    pub(crate) fn check(&self, content: &Content) -> Result<(), Invalid> {
        let claims = &content.claims;
        if claims.timestamp < self.not_before || claims.expires > self.expires {
            let (from, to) = (self.not_before, self.expires);
            return Err(Invalid::BeyondDelegation(format!("a lifetime outside {from} to {to}")));
        }
        let allows = |scope: &str| self.scopes.iter().any(|given| given == scope);
        let beyond = |what: &str, name: &str| {
            let name = mcp3_input::label::quote(name);
            Err(Invalid::BeyondDelegation(format!("the {what} {name}")))
        };
        if let Some(permission) = claims.permissions.iter().find(|scope| !allows(scope)) {
            return beyond("scope", permission);
        }
        for section in content.sections() {
            let opens = |scope: &Scope| scope.section().name() == section.name;
            if !Scope::ALL.iter().any(|scope| opens(scope) && allows(scope.name())) {
                return beyond("section", &section.name);
            }
            for (field, scope) in WALLET_FIELDS {
                if opens(&scope) && states(section.body.value(), field) && !allows(scope.name()) {
                    return beyond("field", field);
                }
            }
        }
        Ok(())
    }
}
