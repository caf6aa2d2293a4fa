# Stands in for Alpine, on which Temporal's and Versity's images are built: BusyBox's shell, and an `nc` that has -z.
ARG BASE
FROM ${BASE}
RUN apt-get update && apt-get install -y --no-install-recommends busybox netcat-openbsd && \
    rm -rf /var/lib/apt/lists && ln -sf busybox /bin/sh && useradd --uid 1000 --create-home temporal
