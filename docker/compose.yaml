# Two servers behind HAProxy, on this machine's 127.0.0.1:50051:
#   docker compose -f docker/compose.yaml up --build
x-server: &server
  image: trmpc
  environment:
    TRMPC_INSECURE: "1" # Only HAProxy shares the servers' network.
  networks: [servers]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  first:
    <<: *server
    build: # Only here: two builds of one tag can collide.
      context: ..
      dockerfile: docker/Dockerfile
  second:
    <<: *server
    pull_policy: never
    depends_on: [first]
  haproxy:
    image: haproxy:2.6
    depends_on:
      first: { condition: service_healthy }
      second: { condition: service_healthy }
    environment:
      TRMPC_FRONT: ":50051"
      TRMPC_FIRST: "first:50051"
      TRMPC_SECOND: "second:50051"
      TRMPC_RESOLVER: "127.0.0.11:53" # Docker's own
    volumes: ["../deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    ports: ["127.0.0.1:50051:50051"]
    networks: [default, servers]
    read_only: true
    restart: unless-stopped

networks:
  servers:
    internal: true
