# Stands in for temporalio/server. The entry point is the real one, from the server's Go module.
ARG BASE
FROM ${BASE}
COPY temporal-server /usr/local/bin/
COPY entrypoint.sh /etc/temporal/
RUN chmod 755 /etc/temporal/entrypoint.sh
WORKDIR /etc/temporal
USER temporal
CMD ["/etc/temporal/entrypoint.sh"]
