# Alert rules for a scrape job named mcstore. Test them with: promtool test rules alerts_test.yaml
groups:
  - name: mcstore
    rules:
      - alert: McstoreDown
        expr: up{job="mcstore"} == 0 or absent(up{job="mcstore"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot scrape the node. Check the process and its log.

      - alert: McstoreNotReady
        expr: mcstore_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Postgres, the event log, the blob store or a read model is failing or takes no writes, as on a full disk. /readyz says which, and the log has the cause.

      - alert: McstoreRemovalsPaused
        expr: mcstore_removals_paused == 1
        labels: {severity: critical}
        annotations:
          summary: A clock has jumped or the store was restored, so retention waits. `mcstore admin removals` says which, and what to do.

      - alert: McstoreRequestsFail
        expr: >-
          sum without (operation, status) (rate(mcstore_http_requests_total{status=~"5..", operation!="getReadiness"}[5m]))
          / sum without (operation, status) (rate(mcstore_http_requests_total{operation!~"getReadiness|getHealth|getMetrics"}[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: More than 1% of requests get a 5xx answer. The log has each cause.

      - alert: McstoreAppendsSlow
        expr: histogram_quantile(0.99, rate(mcstore_append_duration_seconds_bucket{outcome="ok"}[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One append in a hundred takes over half a second. Check the disks of the event log.

      - alert: McstoreProjectionStalled
        expr: mcstore_projection_stalled == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The read model {{ $labels.projection }} fails and keeps trying. The log has the cause.

      - alert: McstoreProjectionBehind
        expr: mcstore_projection_lag_seconds > 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The read model {{ $labels.projection }} is over a minute behind the log. Check the load on Postgres.

      - alert: McstoreDeliveriesFail
        expr: >-
          sum without (outcome) (rate(mcstore_deliveries_total{outcome="failed"}[10m]))
          / sum without (outcome) (rate(mcstore_deliveries_total[10m])) > 0.25
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Over a quarter of deliveries by {{ $labels.via }} fail. Check the receivers.

      - alert: McstoreMessagesNotStored
        expr: increase(mcstore_sip_unstored_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: Messages were forwarded without being stored, so the history has a gap. The log has their Call-IDs.

      - alert: McstoreSIPRequestsFail
        expr: >-
          sum without (method, status) (rate(mcstore_sip_requests_total{status=~"5.."}[5m]))
          / sum without (method, status) (rate(mcstore_sip_requests_total[5m])) > 0.01
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: More than 1% of SIP requests get a 5xx answer. Check the next hop and the store.

      - alert: McstoreFewFileDescriptors
        expr: process_open_fds{job="mcstore"} / process_max_fds{job="mcstore"} > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Each connected device takes a file descriptor. Raise the limit or add a node.
