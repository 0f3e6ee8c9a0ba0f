# One node, with PostgreSQL and a cluster of three EventStoreDB nodes. Run ./prepare, then:
#   docker compose -p mcstore-cluster -f cluster.yaml up -d
# On one machine it outlasts the loss of a container, not of the machine.
services:
  mcstore:
    extends: {file: services.yaml, service: mcstore}
    networks: [outside, storage]
    environment:
      MCSTORE_EVENTSTORE: esdb://admin:${EVENTSTORE_PASSWORD}@eventstore1:2113,eventstore2:2113,eventstore3:2113?tlsCaFile=/etc/trusted/ca.crt
    depends_on:
      postgres: {condition: service_healthy}
      eventstore1: {condition: service_healthy}
      eventstore2: {condition: service_healthy}
      eventstore3: {condition: service_healthy}

  postgres:
    extends: {file: services.yaml, service: postgres}
    networks: [storage]

  eventstore1:
    extends: {file: services.yaml, service: eventstore}
    networks:
      storage: {ipv4_address: 172.30.240.11}
    environment:
      <<: &member
        KURRENTDB_CLUSTER_SIZE: "3"
        KURRENTDB_DISCOVER_VIA_DNS: "false"
        KURRENTDB_REPLICATION_PORT: "1112"
        KURRENTDB_ADVERTISE_NODE_PORT_TO_CLIENT_AS: "2113"
      KURRENTDB_REPLICATION_IP: 172.30.240.11
      KURRENTDB_GOSSIP_SEED: 172.30.240.12:2113,172.30.240.13:2113
      KURRENTDB_ADVERTISE_HOST_TO_CLIENT_AS: eventstore1
    volumes:
      - events1:/var/lib/kurrentdb

  eventstore2:
    extends: {file: services.yaml, service: eventstore}
    networks:
      storage: {ipv4_address: 172.30.240.12}
    environment:
      <<: *member
      KURRENTDB_REPLICATION_IP: 172.30.240.12
      KURRENTDB_GOSSIP_SEED: 172.30.240.11:2113,172.30.240.13:2113
      KURRENTDB_ADVERTISE_HOST_TO_CLIENT_AS: eventstore2
    volumes:
      - events2:/var/lib/kurrentdb

  eventstore3:
    extends: {file: services.yaml, service: eventstore}
    networks:
      storage: {ipv4_address: 172.30.240.13}
    environment:
      <<: *member
      KURRENTDB_REPLICATION_IP: 172.30.240.13
      KURRENTDB_GOSSIP_SEED: 172.30.240.11:2113,172.30.240.12:2113
      KURRENTDB_ADVERTISE_HOST_TO_CLIENT_AS: eventstore3
    volumes:
      - events3:/var/lib/kurrentdb

networks:
  outside: {}
  storage:
    internal: true
    ipam:
      config:
        # The fixed addresses are outside the range, and in the certificate that ./prepare makes.
        - {subnet: 172.30.240.0/24, ip_range: 172.30.240.128/25}

volumes:
  blobs: {}
  postgres: {}
  events1: {}
  events2: {}
  events3: {}
