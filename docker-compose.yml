# `make up` starts it. See docs/operations.md.

x-precedence: &precedence
  # With no `image`, each service has a tag of its own, so builds that run at once do not collide.
  build: .
  restart: unless-stopped
  init: true
  cap_drop: [ALL]

x-urls: &urls
  QUEUE_URL: nats://precedence:${QUEUE_PASSWORD:?run docker/make-env}@queue:4222
  LEDGER_URL: postgresql://precedence:${LEDGER_PASSWORD:?run docker/make-env}@database:5432/precedence

x-checks: &checks
  interval: 5s
  timeout: 10s
  retries: 6

services:
  queue:
    image: nats:2-alpine
    command: [nats-server, --config, /etc/nats/precedence.conf]
    restart: unless-stopped
    environment:
      # NATS parses a variable's value, so it needs quotes to be text.
      QUEUE_PASSWORD: '"${QUEUE_PASSWORD:?run docker/make-env}"'
    volumes:
      - ./docker/nats.conf:/etc/nats/precedence.conf:ro
      - queue:/data
    networks: [back]
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]

  database:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: precedence
      POSTGRES_DB: precedence
      POSTGRES_PASSWORD: ${LEDGER_PASSWORD:?run docker/make-env}
    volumes:
      - ledger:/var/lib/postgresql/data
    networks: [back]
    healthcheck:
      <<: *checks
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, precedence]

  # It depends on nothing, because trading goes on while the others are down.
  exchange:
    <<: *precedence
    command: [precedence, exchange]
    environment:
      <<: *urls
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run docker/make-env}
      ALICE_PASSWORD: ${ALICE_PASSWORD:?run docker/make-env}
      BOB_PASSWORD: ${BOB_PASSWORD:?run docker/make-env}
    volumes:
      - journal:/var/lib/precedence
    ports:
      - 127.0.0.1:9878:9878
      - 127.0.0.1:8080:8080
    networks: [front, back]
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz')"]

  clearing:
    <<: *precedence
    command: [precedence, clearing]
    environment: *urls
    networks: [back]
    depends_on:
      queue: { condition: service_healthy }
      database: { condition: service_healthy }
    # Clearing has no port. It is healthy when the exchange hears from it that all is well.
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; assert b'clearing_up 1.0' in r.urlopen('http://exchange:8080/metrics').read()

networks:
  front:
  back:
    internal: true

volumes:
  journal:
  ledger:
  queue:
