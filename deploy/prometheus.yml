global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: mcp3
    static_configs:
      # Each gateway's --metrics-listen.
      - targets: ["127.0.0.1:9787", "127.0.0.1:9788"]
