groups:
  - name: mcp3
    rules:
      - alert: Mcp3GatewayDown
        expr: up{job="mcp3"} == 0
        for: 1m
        labels:
          severity: page
        annotations:
          summary: "The gateway at {{ $labels.instance }} does not answer."

      - alert: Mcp3DatabaseDown
        expr: mcp3_store_up == 0
        for: 1m
        labels:
          severity: page
        annotations:
          summary: "{{ $labels.instance }} cannot use its database, so it signs nothing."

      - alert: Mcp3DataKeyMissing
        expr: mcp3_data_key_fits == 0
        labels:
          severity: page
        annotations:
          summary: "{{ $labels.instance }} lacks the database's data key, so it serves nothing private."

      - alert: Mcp3SignerDown
        expr: mcp3_signer_up == 0
        labels:
          severity: page
        annotations:
          summary: "{{ $labels.instance }} got no signature from the remote signer."

      - alert: Mcp3NodesDown
        expr: mcp3_rpc_nodes_up == 0
        for: 2m
        labels:
          severity: page
        annotations:
          summary: "No node of chain {{ $labels.chain_id }} answers."

      - alert: Mcp3ManyFailures
        expr: sum(rate(mcp3_http_requests_total{status=~"5..", route!="/readyz"}[5m])) / sum(rate(mcp3_http_requests_total[5m])) > 0.05
        for: 5m
        labels:
          severity: page
        annotations:
          summary: "More than 5% of requests fail; mcp3_http_refusals_total has the codes."

      - alert: Mcp3SlowAnswers
        expr: histogram_quantile(0.99, sum by (le) (rate(mcp3_http_request_duration_seconds_bucket[5m]))) > 2.5
        for: 10m
        labels:
          severity: warn
        annotations:
          summary: "More than 1% of answers take over 2.5 s."

      - alert: Mcp3IndexBehind
        expr: mcp3_indexer_lag_blocks{kind="registry"} > 10 or time() - mcp3_indexer_last_poll_timestamp_seconds{kind="registry"} > 1800
        for: 15m
        labels:
          severity: warn
        annotations:
          summary: "The registry on chain {{ $labels.chain_id }} is not being followed."

      - alert: Mcp3ManyNodeCalls
        expr: sum by (chain_id) (rate(mcp3_rpc_calls_total[1h])) * 86400 > 35000
        for: 1h
        labels:
          severity: warn
        annotations:
          summary: "At this rate, chain {{ $labels.chain_id }} takes over 35,000 calls a day. Set the figure to your plan's."

      - alert: Mcp3PinsMissing
        expr: mcp3_indexer_missing_pins > 0
        for: 1h
        labels:
          severity: warn
        annotations:
          summary: "Some schemas have not been pinned for an hour."
