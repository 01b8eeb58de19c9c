//! What Prometheus reads. Counters are in the default registry, and gauges are read for each scrape.

use std::{sync::Arc, time::Duration};

use axum::{
    Router,
    http::header::CONTENT_TYPE,
    response::{IntoResponse, Response},
    routing::get,
};
use mcp3_indexer::health::Progress;
use mcp3_store::StoreError;
use prometheus::{IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, TEXT_FORMAT, TextEncoder};
use tokio::{net::TcpListener, sync::watch, time::timeout};

use super::{connections, load::Load};
use crate::{Error, Gateway, SigningKey};

/// A scrape must answer while the database does not.
const STORE_DEADLINE: Duration = Duration::from_secs(4);
const PROBE_DEADLINE: Duration = Duration::from_millis(500);
const MAX_SCRAPES: usize = 16;

type Reading = fn(&Progress) -> u64;

const STREAM_GAUGES: [(&str, &str, Reading); 6] = [
    ("head_block", "The chain's head when it was last seen.", |at| at.cursor.head),
    ("indexed_block", "The last block that was read.", |at| at.cursor.next.saturating_sub(1)),
    ("final_block", "The last block that was read and is final.", |at| {
        at.cursor.final_below.saturating_sub(1)
    }),
    ("lag_blocks", "Blocks up to the head that are not read yet.", |at| at.cursor.lag()),
    ("missing_blocks", "Blocks behind the cursor whose logs may not have been read.", |at| {
        at.gap.as_ref().map_or(0, |gap| gap.end() - gap.start() + 1)
    }),
    ("last_poll_timestamp_seconds", "When the head was last seen.", |at| at.cursor.polled_at),
];

/// Serves only `/metrics`, for whichever gateway `gateways` holds, until it is dropped.
pub async fn serve_metrics(gateways: watch::Receiver<Arc<Gateway>>, listener: TcpListener) {
    let latest = async move || {
        let gateway = gateways.borrow().clone();
        scrape(&gateway).await
    };
    let (_router, routers) = watch::channel(Router::new().route("/metrics", get(latest)));
    let load = Load::new(MAX_SCRAPES, 2 * STORE_DEADLINE);
    connections::serve(listener, routers, load, std::future::pending()).await;
}

pub(super) async fn scrape(gateway: &Gateway) -> Result<Response, Error> {
    let gauges = Gauges::default();
    gauges.read(gateway).await.map_err(Error::internal)?;
    let families = [prometheus::gather(), gauges.0.gather()].concat();
    let text = TextEncoder::new().encode_to_string(&families).map_err(Error::internal)?;
    Ok(([(CONTENT_TYPE, TEXT_FORMAT)], text).into_response())
}

#[derive(Default)]
struct Gauges(Registry);

impl Gauges {
    async fn read(&self, gateway: &Gateway) -> prometheus::Result<()> {
        let stored = async {
            gateway.store.ping().await?;
            let lacks_key =
                matches!(gateway.store.check_data_key().await, Err(StoreError::WrongDataKey));
            Ok::<_, Error>((gateway.progress().await?, gateway.backlog().await?, lacks_key))
        };
        let stored = timeout(STORE_DEADLINE, stored).await.ok().and_then(Result::ok);
        self.one(
            "mcp3_store_up",
            "Whether the database has answered this scrape.",
            stored.is_some().into(),
        )?;
        if let Some((progress, backlog, lacks_key)) = stored {
            let help = "Whether this gateway has the key of the database's private context.";
            self.one("mcp3_data_key_fits", help, (!lacks_key).into())?;
            self.streams(&progress)?;
            self.one(
                "mcp3_indexer_fetch_queue",
                "URIs whose content is still to be fetched.",
                backlog.fetches,
            )?;
            self.one(
                "mcp3_indexer_missing_pins",
                "Files that a pin target does not hold yet.",
                backlog.pins,
            )?;
        }
        if let SigningKey::Remote(signer) = &gateway.signer {
            // Or an idle gateway would go on saying that it is down.
            if !signer.is_up() {
                drop(timeout(PROBE_DEADLINE, signer.probe()).await);
            }
            let help = "Whether the remote signer gave the last signature that it was asked for.";
            self.one("mcp3_signer_up", help, signer.is_up().into())?;
        }
        let help = "The chain's nodes that have answered when they were last asked.";
        let nodes = IntGaugeVec::new(Opts::new("mcp3_rpc_nodes_up", help), &["chain_id"])?;
        for chain in gateway.sources.chains() {
            let up = chain.rpc.nodes().iter().filter(|node| node.is_answering()).count();
            nodes.with_label_values(&[chain.id().to_string()]).set(up as i64);
        }
        self.0.register(Box::new(nodes))
    }

    fn one(&self, name: &str, help: &str, value: u64) -> prometheus::Result<()> {
        let gauge = IntGauge::new(name, help)?;
        gauge.set(value as i64);
        self.0.register(Box::new(gauge))
    }

    fn streams(&self, progress: &[Progress]) -> prometheus::Result<()> {
        let names = ["kind", "chain_id", "address"];
        let labels = |Progress { stream, .. }: &Progress| {
            [stream.kind().into(), stream.chain_id().to_string(), stream.address().to_string()]
        };
        let about = |name: &str, help: &str| Opts::new(name, help).namespace("mcp3_indexer");
        for (name, help, read) in STREAM_GAUGES {
            let gauge = IntGaugeVec::new(about(name, help), &names)?;
            progress
                .iter()
                .for_each(|at| gauge.with_label_values(&labels(at)).set(read(at) as i64));
            self.0.register(Box::new(gauge))?;
        }
        let rollbacks = about("rollbacks_total", "Times that the cursor was rolled back.");
        let rollbacks = IntCounterVec::new(rollbacks, &names)?;
        progress
            .iter()
            .for_each(|at| rollbacks.with_label_values(&labels(at)).inc_by(at.cursor.epoch));
        self.0.register(Box::new(rollbacks))
    }
}
