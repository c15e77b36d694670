# A critical alert means that Hookyard itself is not doing its job. A partner's outage never raises one.
groups:
  - name: hookyard
    rules:
      - alert: HookyardServiceDown
        expr: |
          max by (name) (hookyard_service_ready) == 0
          or absent(hookyard_service_ready{name="gateway"})
          or absent(hookyard_service_ready{name="subscriptions"})
          or absent(hookyard_service_ready{name="router"})
          or absent(hookyard_service_ready{name="delivery"})
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: 'No {{ $labels.name }} process is ready.'
          runbook: docs/runbook.md#hookyardservicedown

      - alert: HookyardDependencyDown
        expr: min by (dependency) (hookyard_dependency_up) == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: 'Hookyard cannot reach {{ $labels.dependency }}.'
          runbook: docs/runbook.md#hookyarddependencydown

      - alert: HookyardApiErrors
        expr: |
          sum(rate(hookyard_http_requests_total{status=~"5..", route!="/readyz"}[5m]))
          / sum(rate(hookyard_http_requests_total{route!="/readyz"}[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Over 5% of API requests fail.
          runbook: docs/runbook.md#hookyardapierrors

      # The retry tiers hold their records on purpose.
      - alert: HookyardConsumerStalled
        expr: |
          hookyard_consumer_lag_records{consumer=~"events|deliveries"} > 0
          and rate(hookyard_consumed_records_total[5m]) == 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has {{ $labels.consumer }} waiting, and handles none.'
          runbook: docs/runbook.md#hookyardconsumerstalled

      # The objective is that 99% of first attempts start within 5 s. These rates spend 2% of a month's budget in an hour, or 5% in six.
      - alert: HookyardDelayBudgetBurning
        expr: |
          (1 - sum(rate(hookyard_first_attempt_delay_seconds_bucket{le=~"5(.0)?"}[1h])) / sum(rate(hookyard_first_attempt_delay_seconds_count[1h]))) > 14.4 * 0.01
          and (1 - sum(rate(hookyard_first_attempt_delay_seconds_bucket{le=~"5(.0)?"}[5m])) / sum(rate(hookyard_first_attempt_delay_seconds_count[5m]))) > 14.4 * 0.01
          or (1 - sum(rate(hookyard_first_attempt_delay_seconds_bucket{le=~"5(.0)?"}[6h])) / sum(rate(hookyard_first_attempt_delay_seconds_count[6h]))) > 6 * 0.01
          and (1 - sum(rate(hookyard_first_attempt_delay_seconds_bucket{le=~"5(.0)?"}[30m])) / sum(rate(hookyard_first_attempt_delay_seconds_count[30m]))) > 6 * 0.01
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Too many deliveries wait over 5 s for their first attempt, and not for their receivers.
          runbook: docs/runbook.md#hookyarddelaybudgetburning

      - alert: HookyardConsumerLagging
        expr: |
          sum by (consumer) (hookyard_consumer_lag_records{consumer=~"events|sources|deliveries"})
          > 60 * sum by (consumer) (rate(hookyard_consumed_records_total[5m])) + 100
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'Over a minute of {{ $labels.consumer }} waits in Kafka.'
          runbook: docs/runbook.md#hookyardconsumerlagging

      - alert: HookyardTopicUnreadable
        expr: max by (consumer) (hookyard_consumer_unreadable_topics) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'A topic of {{ $labels.consumer }} is missing, or may not be read.'
          runbook: docs/runbook.md#hookyardtopicunreadable

      - alert: HookyardRegistryDown
        expr: sum(hookyard_registry_waiting_partitions) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: 'Records wait for the schema registry.'
          runbook: docs/runbook.md#hookyardregistrydown

      # A process finds these as it starts, before its first scrape, so a series that begins above 0 counts too.
      - alert: HookyardRecordsSkipped
        expr: |
          sum by (consumer) (
            increase(hookyard_consumer_skipped_offsets_total[1h]) > 0
            or (hookyard_consumer_skipped_offsets_total > 0 unless hookyard_consumer_skipped_offsets_total offset 1h)
          )
        labels: { severity: critical }
        annotations:
          summary: 'Kafka deleted {{ $labels.consumer }} before they were read.'
          runbook: docs/runbook.md#hookyardrecordsskipped

      - alert: HookyardLogDamaged
        expr: |
          sum by (consumer) (
            increase(hookyard_consumer_rewinds_total[1h]) > 0
            or (hookyard_consumer_rewinds_total > 0 unless hookyard_consumer_rewinds_total offset 1h)
            or increase(hookyard_consumer_unreadable_batches_total[1h]) > 0
            or (hookyard_consumer_unreadable_batches_total > 0 unless hookyard_consumer_unreadable_batches_total offset 1h)
          )
        labels: { severity: warning }
        annotations:
          summary: 'A log of {{ $labels.consumer }} lost its tail, was replaced, or holds an unreadable batch.'
          runbook: docs/runbook.md#hookyardlogdamaged

      - alert: HookyardSetAside
        expr: |
          sum by (stage) (
            increase(hookyard_set_aside_total[1h]) > 0
            or (hookyard_set_aside_total > 0 unless hookyard_set_aside_total offset 1h)
          )
        labels: { severity: warning }
        annotations:
          summary: 'Something could not be handled in {{ $labels.stage }}, and was set aside.'
          runbook: docs/runbook.md#hookyardsetaside

      # It counts stalls. A long one is a single sample, which a quantile would hide.
      - alert: HookyardEventLoopDelayed
        expr: |
          increase(hookyard_event_loop_delay_seconds_count[5m])
          - ignoring (le) increase(hookyard_event_loop_delay_seconds_bucket{le="0.25"}[5m]) > 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} keeps stalling for over 250 ms.'
          runbook: docs/runbook.md#hookyardeventloopdelayed

      - alert: HookyardNothingSucceeds
        expr: |
          sum(increase(hookyard_attempts_total{outcome!~"succeeded|deferred|transform"}[10m])) > 20
          and sum(increase(hookyard_attempts_total{outcome="succeeded"}[10m])) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Every request to a receiver fails.
          runbook: docs/runbook.md#hookyardnothingsucceeds

      - alert: HookyardBacklogLarge
        expr: max(hookyard_backlog_deliveries) > 100000
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Over 100,000 deliveries are unfinished.
          runbook: docs/runbook.md#hookyardbackloglarge

      - alert: HookyardRetriesLate
        expr: histogram_quantile(0.9, sum by (le, tier) (rate(hookyard_retry_tier_lateness_seconds_bucket[10m]))) > 30
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The {{ $labels.tier }} retry tier runs over 30 s late.'
          runbook: docs/runbook.md#hookyardretrieslate

      - alert: HookyardDeadLetters
        expr: sum(increase(hookyard_dead_letters_total[1h])) > 100
        labels: { severity: warning }
        annotations:
          summary: Over 100 deliveries were given up within an hour.
          runbook: docs/runbook.md#hookyarddeadletters

      - alert: HookyardEventsRejected
        expr: sum by (code) (rate(hookyard_events_rejected_total[10m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'A producer keeps sending events that are rejected as {{ $labels.code }}.'
          runbook: docs/runbook.md#hookyardeventsrejected
