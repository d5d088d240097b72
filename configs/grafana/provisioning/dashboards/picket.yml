apiVersion: 1
providers:
  - name: picket
    folder: Picket
    type: file
    options:
      path: /etc/grafana/dashboards
