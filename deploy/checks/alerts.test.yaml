rule_files: [../helm/hookyard/files/alerts.yaml]
evaluation_interval: 1m
tests:
  - name: A busy hour with one failing partner and full retry tiers raises nothing
    interval: 1m
    input_series:
      - { series: 'hookyard_service_ready{name="gateway", instance="a"}', values: 1x60 }
      - { series: 'hookyard_service_ready{name="gateway", instance="b"}', values: 0x60 }
      - { series: 'hookyard_service_ready{name="subscriptions"}', values: 1x60 }
      - { series: 'hookyard_service_ready{name="router"}', values: 1x60 }
      - { series: 'hookyard_service_ready{name="delivery"}', values: 1x60 }
      - { series: 'hookyard_dependency_up{dependency="kafka"}', values: 1x57 0 0 1 }
      - { series: 'hookyard_http_requests_total{route="/v1", status="202"}', values: 0+1000x60 }
      - { series: 'hookyard_http_requests_total{route="/v1", status="503"}', values: 0+10x60 }
      - { series: 'hookyard_http_requests_total{route="/readyz", status="503"}', values: 0+1000x60 }
      - { series: 'hookyard_consumer_lag_records{consumer="events"}', values: 500x60 }
      - { series: 'hookyard_consumed_records_total{consumer="events"}', values: 0+6000x60 }
      - { series: 'hookyard_consumer_lag_records{consumer="deliveries"}', values: 0x60 }
      - { series: 'hookyard_consumed_records_total{consumer="deliveries"}', values: 7x60 }
      - { series: 'hookyard_consumer_lag_records{consumer="retry tiers"}', values: 90000x60 }
      - { series: 'hookyard_consumed_records_total{consumer="retry tiers"}', values: 0x60 }
      - { series: 'hookyard_attempts_total{outcome="succeeded"}', values: 0+10x60 }
      - { series: 'hookyard_attempts_total{outcome="timeout"}', values: 0+1000x60 }
      - { series: 'hookyard_consumer_skipped_offsets_total{consumer="events"}', values: 0x60 }
      - { series: 'hookyard_consumer_rewinds_total{consumer="events"}', values: 0x60 }
      - { series: 'hookyard_set_aside_total{stage="intake"}', values: 0x60 }
      - { series: hookyard_event_loop_delay_seconds_count, values: 0+1001x60 }
      - { series: 'hookyard_event_loop_delay_seconds_bucket{le="0.25"}', values: 0+1000.5x60 }
      - { series: 'hookyard_first_attempt_delay_seconds_bucket{le="5"}', values: 0+980x60 }
      - { series: hookyard_first_attempt_delay_seconds_count, values: 0+1000x60 }
      - { series: hookyard_backlog_deliveries, values: 90000x60 }
      - { series: 'hookyard_retry_tier_lateness_seconds_bucket{tier="1m", le="1"}', values: 0+99x60 }
      - { series: 'hookyard_retry_tier_lateness_seconds_bucket{tier="1m", le="+Inf"}', values: 0+100x60 }
      - { series: 'hookyard_dead_letters_total{reason="max_age_reached"}', values: 0+1x60 }
      - { series: 'hookyard_events_rejected_total{code="invalid_request"}', values: 1x55 2x4 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 59m, exp_samples: [] }

  - name: Each fault raises its alert
    interval: 1m
    input_series:
      - { series: 'hookyard_service_ready{name="gateway"}', values: 1x60 }
      - { series: 'hookyard_service_ready{name="subscriptions"}', values: 1x60 }
      - { series: 'hookyard_service_ready{name="delivery"}', values: 0x60 }
      - { series: 'hookyard_dependency_up{dependency="postgres"}', values: 0x60 }
      - { series: 'hookyard_http_requests_total{route="/v1", status="202"}', values: 0+90x60 }
      - { series: 'hookyard_http_requests_total{route="/v1", status="503"}', values: 0+10x60 }
      - { series: 'hookyard_consumer_lag_records{consumer="deliveries"}', values: 3x60 }
      - { series: 'hookyard_consumed_records_total{consumer="deliveries"}', values: 50x60 }
      - { series: 'hookyard_consumer_lag_records{consumer="events"}', values: 20000x60 }
      - { series: 'hookyard_consumed_records_total{consumer="events"}', values: 0+6000x60 }
      - { series: 'hookyard_attempts_total{outcome="succeeded"}', values: 70x60 }
      - { series: 'hookyard_attempts_total{outcome="dns"}', values: 0+10x60 }
      - { series: 'hookyard_consumer_skipped_offsets_total{consumer="events"}', values: _x40 7x20 }
      - { series: 'hookyard_consumer_rewinds_total{consumer="events"}', values: 0x40 1x20 }
      - { series: 'hookyard_consumer_unreadable_batches_total{consumer="deliveries"}', values: _x40 1x20 }
      - { series: 'hookyard_set_aside_total{stage="intake"}', values: 0x40 1x20 }
      - { series: hookyard_event_loop_delay_seconds_count, values: 0+1002x60 }
      - { series: 'hookyard_event_loop_delay_seconds_bucket{le="0.25"}', values: 0+1000x60 }
      - { series: 'hookyard_first_attempt_delay_seconds_bucket{le="5"}', values: 0+800x60 }
      - { series: hookyard_first_attempt_delay_seconds_count, values: 0+1000x60 }
      - { series: hookyard_backlog_deliveries, values: 150000x60 }
      - { series: hookyard_registry_waiting_partitions, values: 1x60 }
      - { series: 'hookyard_consumer_unreadable_topics{consumer="sources"}', values: 1x60 }
      - { series: 'hookyard_retry_tier_lateness_seconds_bucket{tier="1m", le="30"}', values: 0x60 }
      - { series: 'hookyard_retry_tier_lateness_seconds_bucket{tier="1m", le="60"}', values: 0+9x60 }
      - { series: 'hookyard_retry_tier_lateness_seconds_bucket{tier="1m", le="+Inf"}', values: 0+9x60 }
      - { series: 'hookyard_dead_letters_total{reason="max_age_reached"}', values: 0+5x60 }
      - { series: 'hookyard_events_rejected_total{code="invalid_request"}', values: 0+1x60 }
    promql_expr_test:
      - expr: sum without (alertstate, severity) (ALERTS{alertstate="firing", severity="critical"})
        eval_time: 59m
        exp_samples:
          - { labels: '{alertname="HookyardServiceDown", name="router"}', value: 1 }
          - { labels: '{alertname="HookyardServiceDown", name="delivery"}', value: 1 }
          - { labels: '{alertname="HookyardDependencyDown", dependency="postgres"}', value: 1 }
          - { labels: '{alertname="HookyardApiErrors"}', value: 1 }
          - { labels: '{alertname="HookyardDelayBudgetBurning"}', value: 1 }
          - { labels: '{alertname="HookyardRegistryDown"}', value: 1 }
          - { labels: '{alertname="HookyardRecordsSkipped", consumer="events"}', value: 1 }
          - { labels: '{alertname="HookyardConsumerStalled", consumer="deliveries"}', value: 1 }
      - expr: sum without (alertstate, severity) (ALERTS{alertstate="firing", severity="warning"})
        eval_time: 59m
        exp_samples:
          - { labels: '{alertname="HookyardConsumerLagging", consumer="events"}', value: 1 }
          - { labels: '{alertname="HookyardLogDamaged", consumer="events"}', value: 1 }
          - { labels: '{alertname="HookyardLogDamaged", consumer="deliveries"}', value: 1 }
          - { labels: '{alertname="HookyardSetAside", stage="intake"}', value: 1 }
          - { labels: '{alertname="HookyardEventLoopDelayed"}', value: 1 }
          - { labels: '{alertname="HookyardTopicUnreadable", consumer="sources"}', value: 1 }
          - { labels: '{alertname="HookyardNothingSucceeds"}', value: 1 }
          - { labels: '{alertname="HookyardBacklogLarge"}', value: 1 }
          - { labels: '{alertname="HookyardRetriesLate", tier="1m"}', value: 1 }
          - { labels: '{alertname="HookyardDeadLetters"}', value: 1 }
          - { labels: '{alertname="HookyardEventsRejected", code="invalid_request"}', value: 1 }
