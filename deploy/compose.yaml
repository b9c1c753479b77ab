# Two nodes and a worker behind one address, http://localhost:8080. See docs/operating.md.
# It needs PALPA_SECRET and PASSWORD, each from `openssl rand -hex 32`, in the environment or in .env.
name: palpa

x-palpa: &palpa
  image: palpa
  pull_policy: never
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  stop_grace_period: 35s
  ulimits: { nofile: 16384 }
  environment:
    PALPA_SECRET: ${PALPA_SECRET:?}
    PALPA_DATABASE: postgres://palpa:${PASSWORD:?}@postgres/palpa
    PALPA_NATS: nats://palpa:${PASSWORD:?}@nats
    PALPA_OBJECTS: s3://palpa
    AWS_ENDPOINT_URL: http://objects:8333
    AWS_ACCESS_KEY_ID: palpa
    AWS_SECRET_ACCESS_KEY: ${PASSWORD:?}
  depends_on:
    postgres: { condition: service_healthy }
    nats: { condition: service_started }
    objects: { condition: service_healthy }

services:
  node:
    <<: *palpa
    command: [serve, --listen, "0.0.0.0:8080", --no-jobs]
    deploy: { replicas: 2 }

  worker:
    <<: *palpa
    # The nodes use the image that is built here.
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [worker]

  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["127.0.0.1:8080:8080"]
    configs: [{ source: proxy, target: /etc/caddy/Caddyfile }]

  postgres:
    image: postgres:18
    restart: unless-stopped
    environment: { POSTGRES_USER: palpa, POSTGRES_PASSWORD: "${PASSWORD:?}" }
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      { test: [CMD, pg_isready, --host, 127.0.0.1, --username, palpa], interval: 2s, retries: 30 }

  nats:
    image: nats:2
    restart: unless-stopped
    command: [--user, palpa, --pass, "${PASSWORD:?}"]

  objects:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command: [mini, -dir=/data, -ip=127.0.0.1, -webdav=false, -admin.ui=false]
    environment: { AWS_ACCESS_KEY_ID: palpa, AWS_SECRET_ACCESS_KEY: "${PASSWORD:?}" }
    volumes: ["objects:/data"]
    # It is healthy once it has the bucket.
    healthcheck:
      test:
        - CMD-SHELL
        - printf 's3.bucket.create -name palpa\ns3.bucket.list\n' | weed shell -master=127.0.0.1:9333 | grep -q 'palpa.*size'
      interval: 10s
      retries: 30

configs:
  proxy:
    content: |
      {
        servers {
          protocols h1 h2 h2c
        }
      }
      (nodes) {
        dynamic a node 8080 {
          refresh 2s
        }
        lb_try_duration 5s
      }
      :8080 {
        # gRPC's statuses are trailers, which need HTTP/2 all the way. WebSockets need HTTP/1.1.
        @grpc header Content-Type application/grpc*
        reverse_proxy @grpc {
          import nodes
          transport http {
            versions h2c
          }
        }
        reverse_proxy {
          import nodes
        }
      }

volumes:
  postgres:
  objects:
