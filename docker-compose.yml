# Hookyard on one host. See docs/deploying.md.
#
#   deploy/compose/make-env.sh
#   docker compose up --detach
name: hookyard

x-settings: &settings # Each container's own addresses. The host gets only what `ports` publishes.
  HOOKYARD_HOST: 0.0.0.0
  HOOKYARD_KAFKA_BROKERS: kafka:19092
  HOOKYARD_KAFKA_SASL: PLAIN
  HOOKYARD_KAFKA_USERNAME: hookyard
  HOOKYARD_KAFKA_PASSWORD: ${KAFKA_PASSWORD:?run deploy/compose/make-env.sh first, or add a random one to your .env}
  HOOKYARD_SERVICE_KEY: ${HOOKYARD_SERVICE_KEY:?run deploy/compose/make-env.sh first}
  HOOKYARD_SUBSCRIPTIONS_ADDRESS: subscriptions:8082
  HOOKYARD_DELIVERY_ADDRESS: delivery:8083
  HOOKYARD_PARTITIONS: '3'
  HOOKYARD_ALLOWED_NETWORKS: ${HOOKYARD_ALLOWED_NETWORKS:-}
  HOOKYARD_MODULES: ${HOOKYARD_MODULES:-}
  HOOKYARD_PUBLIC_URL: ${HOOKYARD_PUBLIC_URL:-http://localhost:8080}

x-storing: &storing
  <<: *settings
  HOOKYARD_DATABASE_URL: postgres://hookyard:${POSTGRES_PASSWORD:?run deploy/compose/make-env.sh first}@postgres:5432/hookyard
  HOOKYARD_MASTER_KEY: ${HOOKYARD_MASTER_KEY:?run deploy/compose/make-env.sh first}
  HOOKYARD_SPARE_MASTER_KEY: ${HOOKYARD_SPARE_MASTER_KEY:-}

x-container: &container
  build: .
  # Hookyard is on no registry. Each start builds it, from the cache unless the checkout has changed.
  pull_policy: build
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]

x-service: &service
  <<: *container
  restart: unless-stopped
  # A stopping process finishes its open requests, which may take 60 s, and stores their results.
  stop_grace_period: 90s
  depends_on:
    migrate: { condition: service_completed_successfully }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
    interval: 10s
    timeout: 8s
    start_period: 30s

services:
  migrate:
    <<: *container
    command: [migrate]
    environment: *storing
    depends_on:
      kafka: { condition: service_healthy }
      postgres: { condition: service_healthy }

  gateway:
    <<: *service
    command: [serve, gateway]
    environment:
      <<: *settings
      HOOKYARD_ADMIN_KEY: ${HOOKYARD_ADMIN_KEY:?run deploy/compose/make-env.sh first}
    ports: ['127.0.0.1:8080:8080', '127.0.0.1:8081:8081']

  subscriptions:
    <<: *service
    command: [serve, subscriptions]
    environment: *storing

  router:
    <<: *service
    command: [serve, router]
    environment: *settings

  delivery:
    <<: *service
    command: [serve, delivery]
    environment: *storing

  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      # The host's users can reach a container's address too. Only the controller, on its loopback, is beyond them.
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:SASL_PLAINTEXT,HOST:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_SASL_ENABLED_MECHANISMS: PLAIN
      KAFKA_SASL_MECHANISM_INTER_BROKER_PROTOCOL: PLAIN
      KAFKA_LISTENER_NAME_INTERNAL_PLAIN_SASL_JAAS_CONFIG: &login >-
        org.apache.kafka.common.security.plain.PlainLoginModule required
        username="hookyard" password="${KAFKA_PASSWORD}" user_hookyard="${KAFKA_PASSWORD}";
      KAFKA_LISTENER_NAME_HOST_PLAIN_SASL_JAAS_CONFIG: *login
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: 'false'
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: '1'
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1'
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0'
      # A lone broker has no replica to lean on, so it acknowledges only what is on disk.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: '1'
    ports: ['127.0.0.1:9092:9092']
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      test: [CMD, bash, -c, ': </dev/tcp/kafka/19092']
      interval: 15s
      timeout: 15s
      start_period: 60s

  postgres:
    image: postgres:18
    restart: unless-stopped
    # A failed statement and its details can quote payloads.
    command: [postgres, --log_min_error_statement=panic, --log_error_verbosity=terse]
    environment:
      POSTGRES_USER: hookyard
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run deploy/compose/make-env.sh first}
    shm_size: 256mb
    volumes: [postgres:/var/lib/postgresql]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=hookyard]
      interval: 5s
      start_period: 30s

  prometheus:
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ['127.0.0.1:9090:9090']
    volumes:
      - prometheus:/prometheus
      - ./deploy/compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/helm/hookyard/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro

  grafana:
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?run deploy/compose/make-env.sh first}
    ports: ['127.0.0.1:3000:3000']
    volumes:
      - ./deploy/compose/grafana-datasource.yaml:/etc/grafana/provisioning/datasources/hookyard.yaml:ro
      - ./deploy/compose/grafana-dashboards.yaml:/etc/grafana/provisioning/dashboards/hookyard.yaml:ro
      - ./deploy/helm/hookyard/files/dashboard.json:/etc/grafana/dashboards/hookyard.json:ro

volumes:
  kafka:
  postgres:
  prometheus:
