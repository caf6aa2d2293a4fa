# Temporal's dynamic configuration. Workers' own reports let `bench status` tell at once that one has left.
frontend.WorkerHeartbeatsEnabled: [{ value: true }]
frontend.ListWorkersEnabled: [{ value: true }]
