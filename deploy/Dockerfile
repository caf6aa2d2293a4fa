# `bench` in a container, for workers. The context is the repository. Temporal's native module needs glibc.
ARG NODE_IMAGE=node:22-bookworm-slim
FROM ${NODE_IMAGE} AS build
WORKDIR /opt/oxbench
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts/*.js scripts/
COPY src src
RUN node scripts/build.js && npm prune --omit=dev --ignore-scripts

FROM ${NODE_IMAGE}
# That module checks a cluster's certificate against the system's roots.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -rf /var/lib/apt/lists
COPY --from=build /opt/oxbench /opt/oxbench
COPY images /opt/oxbench/images
ENV BENCH_CACHE_DIR=/cache XDG_STATE_HOME=/state
WORKDIR /srv
ENTRYPOINT ["node", "/opt/oxbench/dist/client/bench.js"]
CMD ["worker"]
