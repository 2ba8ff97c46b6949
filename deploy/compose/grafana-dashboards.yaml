apiVersion: 1
providers:
  - name: anysched
    type: file
    options:
      path: /etc/grafana/dashboards
