global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yaml]

scrape_configs:
  - job_name: anysched
    # A name has one address for each container, so `--scale supervisor=3` is followed.
    dns_sd_configs:
      - names: [scheduler, estimator, quality, gateway, supervisor]
        type: A
        port: 9470
        refresh_interval: 5s
    relabel_configs:
      # The alerts and the dashboard tell installs apart by this label.
      - target_label: namespace
        replacement: anysched
