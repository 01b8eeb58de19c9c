# A gateway with PostgreSQL and Kubo. Put POSTGRES_PASSWORD (letters and digits), MCP3_RPC_URL and MCP3_DOMAIN
# in a file .env beside this one, with any other MCP3_ variable, and run: docker compose up --detach
name: mcp3

services:
  gateway:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    env_file: .env
    environment:
      MCP3_DATABASE_URL: postgres://mcp3:${POSTGRES_PASSWORD:?}@postgres/mcp3
      MCP3_IPFS_API: http://kubo:5001
      MCP3_RPC_URL: ${MCP3_RPC_URL:?}
      MCP3_DOMAIN: ${MCP3_DOMAIN:?}
      # A proxy on the host arrives from the network's own gateway.
      MCP3_TRUSTED_PROXY: 172.30.87.1
    ports:
      - 127.0.0.1:8787:8787
      - 127.0.0.1:9787:9787
    # The keys that it generates are here. Back them up.
    volumes:
      - keys:/data
    depends_on:
      postgres:
        condition: service_healthy
      kubo:
        condition: service_started
    read_only: true
    stop_grace_period: 15s
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: mcp3
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mcp3]
      interval: 2s
      retries: 30
    restart: unless-stopped

  kubo:
    image: ipfs/kubo:v0.40.1
    environment:
      IPFS_PROFILE: server
    # Only the port of its peers is public. Its RPC has no authentication.
    ports:
      - 4001:4001
      - 4001:4001/udp
    volumes:
      - kubo:/data/ipfs
    restart: unless-stopped

networks:
  default:
    ipam:
      config:
        - subnet: 172.30.87.0/24

volumes:
  keys:
  postgres:
  kubo:
