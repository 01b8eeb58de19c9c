//! From settings to the gateway's options.

use std::time::Duration;

use alloy_primitives::U256;
use anyhow::{Context, Result, anyhow, bail, ensure};
use mcp3_gateway::{DiscoveryOptions, GroupRule, MettleOptions, Options};
use mcp3_input::label::quote;
use mcp3_sources::{Chain, Rule};

use super::{Config, GroupConfig, http_url, secret};

impl Config {
    pub(crate) fn gateway_options(&self) -> Result<Options> {
        let mut options = Options::default();
        options.api_keys = listed("MCP3_API_KEYS");
        // People paste the gateway's URL, and a sign-in message holds only its host and port.
        let host = |domain: &String| {
            domain.trim().rsplit("://").next().unwrap_or_default().trim_end_matches('/').to_owned()
        };
        options.domains = self.domains.iter().map(host).collect();
        (options.mettle, options.graphql) = (self.mettle_options()?, self.graphql);
        if let Some(seconds) = self.mco_lifetime {
            options.mco_lifetime = Duration::from_secs(seconds.get().into());
        }
        options.rate_limit = self.rate_limit.unwrap_or(options.rate_limit);
        options.key_rate_limit = self.key_rate_limit.unwrap_or(options.key_rate_limit);
        options.max_requests =
            self.max_requests.map_or(options.max_requests, |most| most.get().into());
        options.witness_calls_per_day =
            self.witness_calls_per_day.unwrap_or(options.witness_calls_per_day);
        options.discovery = self.discovery_options();
        options.vcp_hooks.clone_from(&self.vcp_hooks);
        options.emergency_verifiers.clone_from(&self.emergency_verifiers);
        options.trusted_proxies.clone_from(&self.trusted_proxies);
        options.cors_origins =
            self.cors_origins.iter().map(|text| cors_origin(text)).collect::<Result<_>>()?;
        Ok(options)
    }

    fn discovery_options(&self) -> DiscoveryOptions {
        let given = &self.discovery;
        let mut options = DiscoveryOptions::default();
        options.callers = given.callers.unwrap_or(options.callers);
        options.public_calls_per_day =
            given.public_calls_per_day.unwrap_or(options.public_calls_per_day);
        options.key_calls_per_day = given.key_calls_per_day.unwrap_or(options.key_calls_per_day);
        options
    }

    fn mettle_options(&self) -> Result<MettleOptions> {
        let mut options = MettleOptions::default();
        (options.issuer, options.api_keys) =
            (self.mettle_issuer_name.clone(), listed("METTLE_API_KEYS"));
        options.dev_mode =
            match secret("METTLE_DEV_MODE").map(|text| text.to_ascii_lowercase()).as_deref() {
                None | Some("false" | "0" | "no" | "off") => false,
                Some("true" | "1" | "yes" | "on") => true,
                Some(other) => bail!("METTLE_DEV_MODE is true or false, not {}", quote(other)),
            };
        if options.dev_mode {
            tracing::warn!(
                "METTLE_DEV_MODE is set, so anyone can take a METTLE test here; never use it in production"
            );
        }
        if secret("METTLE_REDIS_URL").is_some() {
            tracing::info!("METTLE_REDIS_URL is not used, since sessions are kept in the database");
        }
        let origins = listed("METTLE_ALLOWED_ORIGINS")
            .iter()
            .map(|text| cors_origin(text))
            .collect::<Result<Vec<_>>>();
        let origins = origins.context("METTLE_ALLOWED_ORIGINS")?;
        options.origins = if origins.is_empty() { vec!["*".into()] } else { origins };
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

/// The items of a variable that has commas between them.
fn listed(variable: &str) -> Vec<String> {
    let text = secret(variable).unwrap_or_default();
    text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(Into::into).collect()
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
        if let Some(rule) = &self.rule {
            return self.checking(rule, chain.id(), chains);
        }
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
                "give it one rule: `rule`; `governor`; `token` and perhaps `min_balance`; or `attester`, `schema` and perhaps `data`"
            ),
        };
        Ok(GroupRule::new(self.name.clone(), chain.id(), rule))
    }

    fn checking(
        &self,
        rule: &mcp3_facts::Rule,
        chain_id: u64,
        chains: &[Chain],
    ) -> Result<GroupRule> {
        let has_other = self.governor.or(self.token).or(self.attester).is_some()
            || self.min_balance.is_some()
            || self.schema.is_some()
            || self.data.is_some();
        ensure!(!has_other, "beside `rule` it takes only `name` and `chain_id`");
        for (pointer, leaf) in rule.leaves() {
            let id = leaf.chain_id.unwrap_or(chain_id);
            let is_read = chains.iter().any(|chain| chain.id() == id);
            ensure!(is_read, "rule{pointer}: chain {id} is not configured");
            ensure!(
                !leaf.delegated,
                "rule{pointer}: a group cannot count `delegated`, since one holder could enrol any number of wallets"
            );
        }
        Ok(GroupRule::checking(self.name.clone(), chain_id, rule))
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
