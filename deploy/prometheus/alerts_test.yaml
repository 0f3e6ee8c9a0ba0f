rule_files: [alerts.yaml]
tests:
  - name: a healthy node raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="mcstore"}', values: 1x30}
      - {series: mcstore_ready, values: 1x30}
      - {series: 'mcstore_http_requests_total{operation="createObject", status="201"}', values: 0+1000x30}
      - {series: 'mcstore_http_requests_total{operation="createObject", status="503"}', values: 0+1x30}
      - {series: mcstore_sip_unstored_total, values: 3x30}
    promql_expr_test:
      - {expr: count(ALERTS), eval_time: 25m, exp_samples: []}

  - name: a node in trouble raises everything
    interval: 1m
    input_series:
      - {series: 'up{job="mcstore"}', values: 0x30}
      - {series: mcstore_ready, values: 0x30}
      - {series: mcstore_removals_paused, values: 1x30}
      - {series: 'mcstore_http_requests_total{operation="createObject", status="503"}', values: 0+10x30}
      - {series: 'mcstore_append_duration_seconds_bucket{outcome="ok", le="0.5"}', values: 0x30}
      - {series: 'mcstore_append_duration_seconds_bucket{outcome="ok", le="1"}', values: 0+10x30}
      - {series: 'mcstore_append_duration_seconds_bucket{outcome="ok", le="+Inf"}', values: 0+10x30}
      - {series: 'mcstore_projection_stalled{projection="audit"}', values: 1x30}
      - {series: 'mcstore_projection_lag_seconds{projection="audit"}', values: 0+60x30}
      - {series: 'mcstore_deliveries_total{via="callback", outcome="failed"}', values: 0+10x30}
      - {series: mcstore_sip_unstored_total, values: 0+1x30}
      - {series: 'mcstore_sip_requests_total{method="MESSAGE", status="503"}', values: 0+10x30}
      - {series: 'process_open_fds{job="mcstore"}', values: 900x30}
      - {series: 'process_max_fds{job="mcstore"}', values: 1000x30}
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 25m
        exp_samples: [{labels: "{}", value: 11}]
