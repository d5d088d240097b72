# A group of three, with Prometheus and Grafana:
#   PICKET_PASSWORD=choose-a-long-secret docker compose -f configs/docker/compose.yaml up --build
# The status pages are on ports 9371 to 9373 of this host, and Grafana on 3000.
# Members announce their service names, so clients belong on the same network.
name: picket

x-member: &member
  build:
    context: ../..
    dockerfile: configs/docker/Dockerfile
  environment:
    PICKET_PASSWORD: ${PICKET_PASSWORD:?choose a password for the group}
    PICKET_JOIN: picket1:26379,picket2:26379,picket3:26379
    PICKET_REDIS: appendonly yes
  healthcheck:
    test: [CMD, wget, -qO-, "http://127.0.0.1:9379/readyz"]
    interval: 5s
    start_period: 30s
  restart: unless-stopped
  # A master hands over and then saves.
  stop_grace_period: 2m

services:
  picket1:
    <<: *member
    command: [run, --announce=picket1, --dir=/data, "--http=:9379"]
    ports: ["127.0.0.1:9371:9379"]
    volumes: ["picket1:/data"]

  picket2:
    <<: *member
    command: [run, --announce=picket2, --dir=/data, "--http=:9379"]
    ports: ["127.0.0.1:9372:9379"]
    volumes: ["picket2:/data"]

  picket3:
    <<: *member
    command: [run, --announce=picket3, --dir=/data, "--http=:9379"]
    ports: ["127.0.0.1:9373:9379"]
    volumes: ["picket3:/data"]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["../prometheus:/etc/prometheus:ro"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/picket-group.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  picket1:
  picket2:
  picket3:
