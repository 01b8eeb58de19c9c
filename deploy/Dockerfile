# Build it from the repository's root: docker build --file deploy/Dockerfile --tag mcp3 .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path crates/cli --root /usr/local

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 10001 mcp3 \
    && install --directory --owner mcp3 --mode 700 /data
COPY --from=build /usr/local/bin/mcp3 /usr/local/bin/mcp3
USER mcp3
VOLUME /data
ENV MCP3_DATA_DIR=/data MCP3_LISTEN=0.0.0.0:8787 MCP3_METRICS_LISTEN=0.0.0.0:9787 MCP3_LOG_FORMAT=json
EXPOSE 8787 9787
HEALTHCHECK CMD ["curl", "--silent", "--fail", "http://127.0.0.1:8787/healthz"]
ENTRYPOINT ["mcp3"]
CMD ["serve"]
