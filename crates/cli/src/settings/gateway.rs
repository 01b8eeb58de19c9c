//! From settings to the gateway's options.

use std::time::Duration;

use alloy_primitives::U256;
use anyhow::{Context, Result, anyhow, bail, ensure};
use mcp3_gateway::{GroupRule, MettleOptions, Options};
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
        options.vcp_hooks.clone_from(&self.vcp_hooks);
        options.emergency_verifiers.clone_from(&self.emergency_verifiers);
        options.trusted_proxies.clone_from(&self.trusted_proxies);
        options.cors_origins =
            self.cors_origins.iter().map(|text| cors_origin(text)).collect::<Result<_>>()?;
        Ok(options)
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
