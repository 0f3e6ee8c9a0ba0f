# What compose.yaml and cluster.yaml share. It does not run by itself.
services:
  mcstore:
    image: mcstore
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    stop_grace_period: 45s
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports: ["${PUBLISH_ON:-127.0.0.1}:8443:8443"]
    environment:
      MCSTORE_DATA: /var/lib/mcstore
      MCSTORE_PUBLIC_URL: ${PUBLIC_URL:?run ./prepare first}
      MCSTORE_ISSUER: ${ISSUER:?run ./prepare first}
      MCSTORE_AUDIENCE: ${AUDIENCE:-}
      MCSTORE_AUDIENCE_OPTIONAL: "true" # MCData clients' tokens may have no aud
      MCSTORE_MASTER_KEY: /etc/mcstore/master.key
      MCSTORE_TLS_CERT: /etc/mcstore/tls.crt
      MCSTORE_TLS_KEY: /etc/mcstore/tls.key
      # PostgreSQL is only on a network that nothing outside this project can reach.
      MCSTORE_POSTGRES: postgres://mcstore:${POSTGRES_PASSWORD:?run ./prepare first}@postgres/mcstore?sslmode=disable
    volumes:
      - blobs:/var/lib/mcstore
      - ./secrets/mcstore:/etc/mcstore:ro
      - ./secrets/trusted:/etc/trusted:ro

  postgres:
    image: postgres:17
    command: [postgres, -c, max_connections=200, -c, shared_buffers=512MB, -c, jit=off]
    restart: unless-stopped
    stop_grace_period: 1m
    shm_size: 256m
    security_opt: ["no-new-privileges:true"]
    environment:
      POSTGRES_USER: mcstore
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run ./prepare first}
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, mcstore]
      interval: 5s
      retries: 60

  eventstore:
    # KurrentDB is EventStoreDB's name from version 25. Pin a version before you keep data in it.
    image: ${EVENTSTORE_IMAGE:-kurrentplatform/kurrentdb:lts}
    restart: unless-stopped
    stop_grace_period: 1m
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      KURRENTDB_NODE_PORT: "2113"
      KURRENTDB_TELEMETRY_OPTOUT: "true"
      KURRENTDB_CERTIFICATE_FILE: /etc/node/tls.crt
      KURRENTDB_CERTIFICATE_PRIVATE_KEY_FILE: /etc/node/tls.key
      KURRENTDB_TRUSTED_ROOT_CERTIFICATES_PATH: /etc/trusted
      KURRENTDB_DEFAULT_ADMIN_PASSWORD: ${EVENTSTORE_PASSWORD:?run ./prepare first}
      KURRENTDB_DEFAULT_OPS_PASSWORD: ${EVENTSTORE_OPS_PASSWORD:?run ./prepare first}
    volumes:
      - ./secrets/eventstore:/etc/node:ro
      - ./secrets/trusted:/etc/trusted:ro
    healthcheck:
      test: [CMD, curl, -fsS, --cacert, /etc/trusted/ca.crt, "https://localhost:2113/health/live"]
      interval: 5s
      retries: 60
