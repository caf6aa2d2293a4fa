# Stands in for node:22-bookworm-slim: Node 22 and npm on a bare Debian, with this machine's npm registry and roots.
ARG BASE
FROM ${BASE}
COPY node /usr/local/bin/
COPY npm /usr/local/lib/node_modules/npm
COPY npmrc roots.pem /usr/local/etc/
RUN ln -s ../lib/node_modules/npm/bin/npm-cli.js /usr/local/bin/npm
CMD ["node"]
