# Stands in for versity/versitygw. The Compose file gives it an entry point of its own.
ARG BASE
FROM ${BASE}
COPY versitygw /usr/local/bin/
