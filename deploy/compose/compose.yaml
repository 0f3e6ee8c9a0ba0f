# One node, with PostgreSQL and one EventStoreDB. Run ./prepare, then: docker compose up -d
services:
  mcstore:
    extends: {file: services.yaml, service: mcstore}
    networks: [outside, storage]
    environment:
      MCSTORE_EVENTSTORE: esdb://admin:${EVENTSTORE_PASSWORD}@eventstore:2113?tlsCaFile=/etc/trusted/ca.crt
    depends_on:
      postgres: {condition: service_healthy}
      eventstore: {condition: service_healthy}

  postgres:
    extends: {file: services.yaml, service: postgres}
    networks: [storage]

  eventstore:
    extends: {file: services.yaml, service: eventstore}
    networks: [storage]
    environment:
      KURRENTDB_CLUSTER_SIZE: "1"
    volumes:
      - events:/var/lib/kurrentdb

networks:
  outside: {}
  storage: {internal: true}

volumes:
  blobs: {}
  postgres: {}
  events: {}
