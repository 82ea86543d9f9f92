global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: fleetwire
    # Compose answers a service's name with the address of each of its containers.
    dns_sd_configs:
      - {names: [agents, workers, gateway], type: A, port: 8080, refresh_interval: 10s}
    relabel_configs:
      - {source_labels: [__meta_dns_name], target_label: service}
