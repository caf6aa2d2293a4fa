# Stands in for temporalio/admin-tools.
ARG BASE
FROM ${BASE}
COPY temporal temporal-sql-tool /usr/local/bin/
COPY schema /etc/temporal/schema
USER temporal
CMD ["sleep", "infinity"]
