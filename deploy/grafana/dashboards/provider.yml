apiVersion: 1
providers:
  - {name: fleetwire, type: file, options: {path: /etc/grafana/provisioning/dashboards}}
