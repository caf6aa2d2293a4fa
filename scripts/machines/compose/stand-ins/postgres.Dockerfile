# Stands in for postgres:16, with Debian's PostgreSQL.
ARG BASE
FROM ${BASE}
RUN mkdir /etc/postgresql-common && echo "create_main_cluster = false" > /etc/postgresql-common/createcluster.conf && \
    apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends postgresql && \
    rm -rf /var/lib/apt/lists && ln -s /usr/lib/postgresql/*/bin/* /usr/local/bin/ && \
    install -d -o postgres -m 700 /var/lib/postgresql/data
ENV PGDATA=/var/lib/postgresql/data
COPY postgres.sh /
USER postgres
STOPSIGNAL SIGINT
ENTRYPOINT ["sh", "/postgres.sh"]
