# A cluster on one machine. docs/at-scale/cluster.md says how to use it, and whom it trusts.
x-database: &database
  DB: postgres12
  DB_PORT: "5432"
  POSTGRES_SEEDS: postgres
  POSTGRES_USER: temporal
  # No secret: the database is not published, and whoever reaches it reaches Temporal, which asks for nothing.
  POSTGRES_PWD: &password temporal

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: *password
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      # Over TCP: while it initialises, the image runs a server that answers on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, temporal]
      interval: 2s
      retries: 60

  schema:
    image: &tools temporalio/admin-tools:1.31.0
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *password
    entrypoint: [/bin/sh, -ec]
    command:
      - |
        prepare() {
          tool="temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u temporal --db $$1"
          $$tool create
          $$tool setup-schema -v 0.0
          $$tool update-schema -d "/etc/temporal/schema/postgresql/v12/$$2/versioned"
        }
        prepare temporal temporal
        prepare temporal_visibility visibility

  temporal:
    image: temporalio/server:1.31.0
    restart: unless-stopped
    depends_on:
      schema: { condition: service_completed_successfully }
    environment:
      <<: *database
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/oxbench.yaml
    volumes: [./temporal.yaml:/etc/temporal/oxbench.yaml:ro]
    ports: ["127.0.0.1:7233:7233"]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 2s
      retries: 90

  namespace:
    image: *tools
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      # Given a plain name, Go's gRPC first asks for an SRV record, and times out where no name server answers.
      TEMPORAL_ADDRESS: passthrough:///temporal:7233
    entrypoint: [/bin/sh, -c]
    command:
      - |
        for try in $$(seq 30); do
          temporal operator namespace describe --namespace default && exit
          temporal operator namespace create --namespace default --retention 72h
          sleep 2
        done
        exit 1

  ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports: ["127.0.0.1:8080:8080"]

  s3:
    image: versity/versitygw:v1.10.0
    restart: unless-stopped
    environment:
      ROOT_ACCESS_KEY_ID: &s3-user oxbench
      ROOT_SECRET_ACCESS_KEY: &s3-secret ${BENCH_S3_SECRET:?choose a secret for the S3 server}
    # Each folder below /data is a bucket.
    entrypoint: [/bin/sh, -c, "mkdir -p /data/bench && exec /usr/local/bin/versitygw --port :7070 posix /data"]
    volumes: [s3:/data]
    ports: ["127.0.0.1:7070:7070"]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7070"]
      interval: 2s
      retries: 30

  worker:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      network: ${BENCH_BUILD_NETWORK:-default}
      args:
        NODE_IMAGE: ${BENCH_NODE_IMAGE:-node:22-bookworm-slim}
    command: [worker, --store, "s3://bench/runs"]
    restart: unless-stopped
    init: true
    # Time for the calls in flight, which are paid for.
    stop_grace_period: 1h
    deploy: { replicas: 2 }
    depends_on:
      namespace: { condition: service_completed_successfully }
      temporal: { condition: service_healthy }
      s3: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      AWS_ENDPOINT_URL_S3: http://s3:7070
      AWS_ACCESS_KEY_ID: *s3-user
      AWS_SECRET_ACCESS_KEY: *s3-secret
      AWS_EC2_METADATA_DISABLED: "true"
      # A variable with no value is passed on if it is set.
      OPENAI_API_KEY:
      OPENAI_BASE_URL:
      ANTHROPIC_API_KEY:
      ANTHROPIC_BASE_URL:
    volumes:
      # Sandboxes are the worker's siblings on the host's engine. This socket is root on the host.
      - ${BENCH_DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
      - cache:/cache
      # Paid replies that the store would not take. Unlike the cache, it must not be deleted.
      - state:/state

volumes:
  postgres:
  s3:
  cache:
  state:
