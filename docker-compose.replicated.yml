# A replicated venue: three NATS nodes, and two exchanges of which either may be the primary. See docs/scaling.md.
# `make up VENUE=replicated` starts it. It shares no volume with docker-compose.yml.

x-checks: &checks
  interval: 5s
  timeout: 10s
  retries: 12

x-queue: &queue
  image: nats:2-alpine
  restart: unless-stopped
  environment:
    # NATS parses a variable's value, so it needs quotes to be text.
    QUEUE_PASSWORD: '"${QUEUE_PASSWORD:?run docker/make-env}"'
    ROUTE_PASSWORD: '"${ROUTE_PASSWORD:?run docker/make-env}"'
    ROUTES: >-
      ["nats://route:${ROUTE_PASSWORD}@queue1:6222",
      "nats://route:${ROUTE_PASSWORD}@queue2:6222",
      "nats://route:${ROUTE_PASSWORD}@queue3:6222"]
  networks: [back]
  healthcheck:
    <<: *checks
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]

x-urls: &urls
  QUEUE_URL: "nats://precedence:${QUEUE_PASSWORD}@queue1:4222,\
    nats://precedence:${QUEUE_PASSWORD}@queue2:4222,\
    nats://precedence:${QUEUE_PASSWORD}@queue3:4222"
  LEDGER_URL: postgresql://precedence:${LEDGER_PASSWORD:?run docker/make-env}@database:5432/precedence

x-precedence: &precedence
  build: { context: ., args: { SETTINGS: replicated.toml } }
  restart: unless-stopped
  init: true
  cap_drop: [ALL]

x-exchange: &exchange
  <<: *precedence
  command: [precedence, exchange]
  environment:
    <<: *urls
    ADMIN_PASSWORD: ${ADMIN_PASSWORD:?run docker/make-env}
    ALICE_PASSWORD: ${ALICE_PASSWORD:?run docker/make-env}
    BOB_PASSWORD: ${BOB_PASSWORD:?run docker/make-env}
  networks: [front, back]
  # A standby answers 503, so that a load balancer passes it over, but it is healthy.
  healthcheck:
    <<: *checks
    test:
      - CMD
      - python
      - -c
      - |
        import http.client, json
        connection = http.client.HTTPConnection("127.0.0.1:8080")
        connection.request("GET", "/healthz")
        answer = json.load(connection.getresponse())
        assert answer.get("reason") in (None, "standby"), answer

services:
  queue1:
    <<: *queue
    command: [nats-server, --config, /etc/nats/precedence.conf, --name, queue1]
    volumes: ["./docker/nats-cluster.conf:/etc/nats/precedence.conf:ro", "queue1:/data"]

  queue2:
    <<: *queue
    command: [nats-server, --config, /etc/nats/precedence.conf, --name, queue2]
    volumes: ["./docker/nats-cluster.conf:/etc/nats/precedence.conf:ro", "queue2:/data"]

  queue3:
    <<: *queue
    command: [nats-server, --config, /etc/nats/precedence.conf, --name, queue3]
    volumes: ["./docker/nats-cluster.conf:/etc/nats/precedence.conf:ro", "queue3:/data"]

  database:
    extends: { file: docker-compose.yml, service: database }
    volumes: ["replicated-ledger:/var/lib/postgresql/data"]

  exchange:
    <<: *exchange
    volumes: ["replicated-journal:/var/lib/precedence"]
    ports: ["127.0.0.1:9878:9878", "127.0.0.1:8080:8080"]

  standby:
    <<: *exchange
    volumes: ["standby:/var/lib/precedence"]
    ports: ["127.0.0.1:9879:9878", "127.0.0.1:8081:8080"]
    depends_on:
      exchange: { condition: service_healthy }

  clearing:
    <<: *precedence
    command: [precedence, clearing]
    environment: *urls
    networks: [back]
    depends_on:
      database: { condition: service_healthy }
    # Clearing has no port. It is healthy when the primary hears from it that all is well.
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - |
          import contextlib, urllib.request
          metrics = b""
          for url in ("http://exchange:8080/metrics", "http://standby:8080/metrics"):
              with contextlib.suppress(OSError):
                  metrics += urllib.request.urlopen(url, timeout=3).read()
          assert b"clearing_up 1.0" in metrics

networks:
  front:
  back:
    internal: true

volumes:
  replicated-journal:
  replicated-ledger:
  standby:
  queue1:
  queue2:
  queue3:
