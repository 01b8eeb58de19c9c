//! From settings to the gateway's options.

use std::time::Duration;

use alloy_primitives::U256;
use anyhow::{Context, Result, anyhow, bail, ensure};
use mcp3_gateway::{GroupRule, Options};
use mcp3_input::label::quote;
use mcp3_sources::{Chain, Rule};

use super::{Config, GroupConfig, http_url};

impl Config {
    pub(crate) fn gateway_options(&self) -> Result<Options> {
        let mut options = Options::default();
        let keys = std::env::var("MCP3_API_KEYS").unwrap_or_default();
        options.api_keys =
            keys.split(',').map(str::trim).filter(|key| !key.is_empty()).map(Into::into).collect();
        // People paste the gateway's URL, and a sign-in message holds only its host and port.
        let host = |domain: &String| {
            domain.trim().rsplit("://").next().unwrap_or_default().trim_end_matches('/').to_owned()
        };
        options.domains = self.domains.iter().map(host).collect();
        options.issuers = self.issuers()?;
        if let Some(seconds) = self.mco_lifetime {
            options.mco_lifetime = Duration::from_secs(seconds.get().into());
        }
        options.rate_limit = self.rate_limit.unwrap_or(options.rate_limit);
        options.key_rate_limit = self.key_rate_limit.unwrap_or(options.key_rate_limit);
        options.vcp_hooks.clone_from(&self.vcp_hooks);
        options.emergency_verifiers.clone_from(&self.emergency_verifiers);
        options.trusted_proxies.clone_from(&self.trusted_proxies);
        options.cors_origins =
            self.cors_origins.iter().map(|text| cors_origin(text)).collect::<Result<_>>()?;
        Ok(options)
    }

    pub(crate) fn group_rules(&self, chains: &[Chain]) -> Result<Vec<GroupRule>> {
        let rule = |(index, group): (usize, &GroupConfig)| {
            let repeated = self.groups[..index].iter().any(|earlier| earlier.name == group.name);
            let rule = if repeated {
                Err(anyhow!("it is defined twice"))
            } else {
                group.rule(chains, &self.disabled_sources)
            };
            rule.with_context(|| format!("group {}", quote(&group.name)))
        };
        self.groups.iter().enumerate().map(rule).collect()
    }
}

/// An origin as a browser writes it.
fn cors_origin(text: &str) -> Result<String> {
    if text.trim() == "*" {
        return Ok("*".into());
    }
    let url = http_url(text).ok().filter(|url| url.path() == "/" && !text.contains('*'));
    let url = url.with_context(|| {
        format!("{} is not an origin such as https://app.example, or *", quote(text))
    })?;
    Ok(url.origin().ascii_serialization())
}

impl GroupConfig {
    fn rule(&self, chains: &[Chain], disabled_sources: &[String]) -> Result<GroupRule> {
        let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_".contains(c);
        ensure!(
            (1..=64).contains(&self.name.len()) && self.name.chars().all(allowed),
            "its `name` must be 1 to 64 characters of a-z 0-9 - _"
        );
        let chain = chains.iter().find(|chain| self.chain_id.is_none_or(|id| id == chain.id()));
        let chain = chain.context("its chain is not configured")?;
        let rule = match (
            self.governor,
            self.token,
            &self.min_balance,
            self.attester,
            self.schema,
            &self.data,
        ) {
            (Some(governor), None, None, None, None, None) => Rule::Governor(governor),
            (None, Some(address), minimum, None, None, None) => Rule::Token {
                address,
                minimum: minimum.as_ref().map_or(Ok(U256::ONE), base_units)?,
            },
            (None, None, None, Some(attester), Some(schema), data) => {
                ensure!(
                    chain.eas.is_some() && disabled_sources.iter().all(|name| name != "eas"),
                    "its chain needs an `eas` that is not disabled"
                );
                Rule::Attestation { attester, schema, data: data.clone() }
            }
            _ => bail!(
                "give it one rule: `governor`; `token` and perhaps `min_balance`; or `attester`, `schema` and perhaps `data`"
            ),
        };
        Ok(GroupRule::new(self.name.clone(), chain.id(), rule))
    }
}

fn base_units(value: &toml::Value) -> Result<U256> {
    let digits =
        value.as_str().map(Into::into).or(value.as_integer().map(|number| number.to_string()));
    let amount = digits.and_then(|digits: String| U256::from_str_radix(&digits, 10).ok());
    amount.filter(|amount| !amount.is_zero()).context(
        "`min_balance` must be a whole number of base units above 0, in quotes if it is large",
    )
}
