# For `promtool test rules`. Each alert is silent for a healthy gateway, and fires for a sick one.
rule_files:
  - ../../deploy/alerts.yml

tests:
  - name: healthy
    interval: 1m
    input_series:
      - { series: 'up{job="mcp3"}', values: 1x180 }
      - { series: mcp3_store_up, values: 1x180 }
      - { series: mcp3_data_key_fits, values: 1x180 }
      - { series: mcp3_signer_up, values: 1x180 }
      - { series: mcp3_rpc_nodes_up, values: 1x180 }
      - { series: 'mcp3_http_requests_total{status="200"}', values: 0+99x180 }
      - { series: 'mcp3_http_requests_total{status="503"}', values: 0+1x180 }
      - { series: 'mcp3_http_request_duration_seconds_bucket{le="1"}', values: 0+100x180 }
      - { series: 'mcp3_http_request_duration_seconds_bucket{le="+Inf"}', values: 0+100x180 }
      - { series: 'mcp3_indexer_lag_blocks{kind="registry"}', values: 0x180 }
      - { series: 'mcp3_indexer_last_poll_timestamp_seconds{kind="registry"}', values: 0+60x180 }
      - { series: mcp3_rpc_calls_total, values: 0+10x180 }
      - { series: mcp3_indexer_missing_pins, values: 0x180 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 3h, exp_samples: [] }

  - name: sick
    interval: 1m
    input_series:
      - { series: 'up{job="mcp3"}', values: 0x180 }
      - { series: mcp3_store_up, values: 0x180 }
      - { series: mcp3_data_key_fits, values: 0x180 }
      - { series: mcp3_signer_up, values: 0x180 }
      - { series: mcp3_rpc_nodes_up, values: 0x180 }
      - { series: 'mcp3_http_requests_total{status="503"}', values: 0+1x180 }
      - { series: 'mcp3_http_request_duration_seconds_bucket{le="5"}', values: 0x180 }
      - { series: 'mcp3_http_request_duration_seconds_bucket{le="+Inf"}', values: 0+100x180 }
      - { series: 'mcp3_indexer_last_poll_timestamp_seconds{kind="registry"}', values: 0x180 }
      - { series: mcp3_rpc_calls_total, values: 0+100x180 }
      - { series: mcp3_indexer_missing_pins, values: 1x180 }
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 3h
        exp_samples: [{ labels: "{}", value: 10 }]
