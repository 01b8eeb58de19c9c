//! The page at `/`. Its source is in `web/`, and `scripts/page` builds it into `page/`.

use std::sync::Arc;

use axum::{
    Router,
    http::{
        HeaderMap,
        header::{CONTENT_SECURITY_POLICY, REFERRER_POLICY},
    },
    routing::get,
};

use super::caching::Tagged;
use crate::Gateway;

/// Strangers' files are served from this origin too, but only as JSON and with `nosniff`, so none can
/// be loaded as a script. `data:` is for wallets' icons.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

const FILES: [(&str, &str, &str); 5] = [
    ("/", "text/html; charset=utf-8", include_str!("../../page/index.html")),
    ("/app.js", "text/javascript; charset=utf-8", include_str!("../../page/app.js")),
    ("/witness.js", "text/javascript; charset=utf-8", include_str!("../../page/witness.js")),
    ("/app.css", "text/css; charset=utf-8", include_str!("../../page/app.css")),
    ("/icon.svg", "image/svg+xml", include_str!("../../page/icon.svg")),
];

pub(super) fn routes() -> Router<Arc<Gateway>> {
    FILES.into_iter().fold(Router::new(), |router, (path, kind, text)| {
        let file = Tagged::new(kind, text.into(), false);
        let serve = async move |request: HeaderMap| {
            (
                [(CONTENT_SECURITY_POLICY, POLICY), (REFERRER_POLICY, "no-referrer")],
                file.answer(&request),
            )
        };
        router.route(path, get(serve))
    })
}
