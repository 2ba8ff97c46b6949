# `docker compose up --build`. Nothing here asks for a token, so ports are published on loopback only.
name: anysched

x-anysched: &anysched
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-listen: &listen
  ANYSCHED_HOST: 0.0.0.0
  ANYSCHED_METRICS_HOST: 0.0.0.0
  ANYSCHED_METRICS_PORT: "9470"
  ANYSCHED_INSECURE: "true"

services:
  scheduler:
    <<: *anysched
    command: [scheduler]
    environment:
      <<: *listen
      ANYSCHED_ESTIMATOR_ADDRESS: estimator:7471
      ANYSCHED_QUALITY_ADDRESS: quality:7472
    ports: ["127.0.0.1:7470:7470"]
    volumes: ["scheduler:/var/lib/anysched"]

  estimator:
    <<: *anysched
    command: [estimator]
    environment: *listen
    volumes: ["estimator:/var/lib/anysched"]

  quality:
    <<: *anysched
    command: [quality]
    environment: *listen

  gateway:
    <<: *anysched
    command: [gateway]
    environment:
      <<: *listen
      ANYSCHED_ADDRESS: scheduler:7470
      # And loopback's names. Any other could be a web page's, aimed at the published port.
      ANYSCHED_ALLOW_HOST: gateway
    ports: ["127.0.0.1:8470:8470"]

  supervisor:
    <<: *anysched
    command: [supervisor]
    environment:
      <<: *listen
      ANYSCHED_ADDRESS: scheduler:7470
      ANYSCHED_SLOTS: "2"
      ANYSCHED_MEMORY_PER_SLOT: 1Gi
      ANYSCHED_DRAIN_TIME: 20s
    cpus: 2
    mem_limit: 3584m
    stop_grace_period: 30s
    # So that it is stopped first, and can hand its tasks back.
    depends_on: [scheduler]

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/monitoring/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/anysched.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/compose/grafana-datasources.yaml:/etc/grafana/provisioning/datasources/anysched.yaml:ro
      - ./deploy/compose/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/anysched.yaml:ro
      - ./deploy/monitoring/grafana/anysched.json:/etc/grafana/dashboards/anysched.json:ro

volumes:
  scheduler:
  estimator:
  prometheus:
