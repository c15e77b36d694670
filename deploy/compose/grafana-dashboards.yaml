apiVersion: 1
providers:
  - { name: Hookyard, type: file, options: { path: /etc/grafana/dashboards } }
