# Fleetwire with one broker. docs/operating.md has the commands, and says what to change for production.
# Ports are published on loopback only.
name: fleetwire

x-settings: &settings
  FLEETWIRE_KAFKA_SERVERS: kafka:19092
  FLEETWIRE_REDIS_URL: redis://redis:6379
  FLEETWIRE_NETWORK: /var/lib/fleetwire/network
  FLEETWIRE_DATABASE_URL: postgresql://fleetwire:${POSTGRES_PASSWORD:?set it to random letters and digits}@postgres/fleetwire
  FLEETWIRE_WEBHOOK_URLS: ${FLEETWIRE_WEBHOOK_URLS:-}
  FLEETWIRE_WEBHOOK_SECRET: ${FLEETWIRE_WEBHOOK_SECRET:-}
  FLEETWIRE_METRICS_HOST: 0.0.0.0
  FLEETWIRE_METRICS_PORT: "8080"

x-role: &role
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment: *settings
  volumes:
    - network:/var/lib/fleetwire:ro
    - kernels:/var/cache/fleetwire
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
    network: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz', timeout=3)"]
    interval: 10s
    timeout: 5s
    start_period: 5m  # the first start compiles kernels

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    stop_grace_period: 60s
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 20s
      timeout: 15s
      start_period: 60s

  redis:
    image: redis:7.4
    restart: unless-stopped
    user: redis
    command: >-
      redis-server --save "" --appendonly yes --appendfsync always --maxmemory-policy noeviction
      --auto-aof-rewrite-min-size 512mb --rdbcompression no
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 60s

  postgres:
    image: postgres:17
    restart: unless-stopped
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: fleetwire
      POSTGRES_DB: fleetwire
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to random letters and digits}
    healthcheck:
      test: [CMD, pg_isready, -U, fleetwire]
      interval: 10s
      timeout: 3s

  # Builds the road network from the file that MAP names in ./maps, or else from a generated city.
  network:
    build: .
    environment:
      MAP: ${MAP:-}
    volumes:
      - network:/var/lib/fleetwire
      - kernels:/var/cache/fleetwire
      - ./maps:/maps:ro
    entrypoint: [sh, -ec]
    command:
      - |
        map="/maps/$$MAP"
        if [ -z "$$MAP" ]; then map=/tmp/city.osm.pbf; fleetwire network city --out "$$map"; fi
        fleetwire network build "$$map" --out /var/lib/fleetwire/network

  agents:
    <<: *role
    command: [run, agents]

  workers:
    <<: *role
    command: [run, workers]

  gateway:
    <<: *role
    command: [run, gateway]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      <<: *settings
      FLEETWIRE_HTTP_HOST: 0.0.0.0
      FLEETWIRE_HTTP_PORT: "8080"  # its metrics and probes are on this port too
      FLEETWIRE_PUBLIC_URL: ${FLEETWIRE_PUBLIC_URL:-}
      FLEETWIRE_TOKEN_SECRET: ${FLEETWIRE_TOKEN_SECRET:?set it to 32 or more random characters}

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]
      interval: 15s

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/fleetwire.json
    volumes:
      - ./deploy/grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/dashboards:/etc/grafana/provisioning/dashboards:ro
    depends_on: [prometheus]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 15s

volumes:
  kafka:
  redis:
  postgres:
  network:
  kernels:
  prometheus:
