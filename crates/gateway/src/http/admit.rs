//! What happens before any route: finding out who is asking, and holding it to its rate.

use std::{net::SocketAddr, sync::Arc};

use axum::{
    extract::{ConnectInfo, FromRequest, Request, State},
    http::{HeaderMap, header::AUTHORIZATION},
    middleware::Next,
    response::Response,
};

use super::{challenge::Challenge, extract::Body, limits::Limits, mcp, oauth};
use crate::{Caller, Error, Gateway, Reason};

enum Credentials<'a> {
    Bearer(&'a str),
    Signed(&'a str),
}

fn credentials(headers: &HeaderMap) -> Result<Option<Credentials<'_>>, Error> {
    let Some(value) = headers.get(AUTHORIZATION).filter(|value| !value.is_empty()) else {
        return Ok(None);
    };
    match value.to_str().ok().and_then(|value| value.split_once(' ')) {
        Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => {
            Ok(Some(Credentials::Bearer(token.trim())))
        }
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("mcp3") => {
            Ok(Some(Credentials::Signed(rest)))
        }
        _ => Err(Error::new(
            Reason::InvalidCredentials,
            "the Authorization header must be `Bearer TOKEN`, or `MCP3 …` for a signed request",
        )),
    }
}

pub(super) fn bearer(headers: &HeaderMap) -> Option<&str> {
    match credentials(headers) {
        Ok(Some(Credentials::Bearer(token))) => Some(token),
        _ => None,
    }
}

/// Gives the request its [`Caller`]. A failure to prove who one is counts as an anonymous request.
pub(super) async fn admit(
    State((gateway, limits)): State<(Arc<Gateway>, Arc<Limits>)>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    mut request: Request,
    next: Next,
) -> Result<Response, Error> {
    let is_mcp = request.uri().path() == mcp::PATH;
    let client = limits.client(peer.ip(), request.headers());
    let (mut parts, mut body) = request.into_parts();
    let caller = match credentials(&parts.headers) {
        Ok(None) => Ok(Caller::Anonymous),
        Ok(Some(Credentials::Bearer(token))) => gateway.authenticate(token).await,
        Ok(Some(Credentials::Signed(header))) => {
            // Checking it can cost a call to a node.
            limits.charge_accounts_at(client)?;
            let Body(bytes) =
                Body::from_request(Request::from_parts(parts.clone(), body), &()).await?;
            body = bytes.clone().into();
            let target = parts.uri.path_and_query().map_or("", |target| target.as_str());
            let method = parts.method.as_str();
            let identify =
                async { gateway.identify_signer(header.parse()?, method, target, &bytes).await };
            Box::pin(identify).await
        }
        Err(error) => Err(error),
    };
    let is_open =
        gateway.options.mettle.dev_mode && parts.uri.path().starts_with(super::mettle::PREFIX);
    let caller = caller.or_else(|error| {
        if is_open && error.status == 401 { Ok(Caller::Anonymous) } else { Err(error) }
    });
    limits.charge(caller.as_ref().unwrap_or(&Caller::Anonymous), client)?;
    let caller = match caller {
        Ok(Caller::Client(_)) if !is_mcp => {
            return Err(Error::new(Reason::InvalidCredentials, "an OAuth token opens only /mcp"));
        }
        Err(error) if is_mcp && error.status == 401 => {
            let challenge = Challenge::InvalidToken(error);
            return Ok(challenge.respond(&oauth::origin(&gateway, &parts.headers)));
        }
        caller => caller?,
    };
    parts.extensions.insert(caller);
    request = Request::from_parts(parts, body);
    Ok(next.run(request).await)
}
