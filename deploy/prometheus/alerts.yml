# docs/operating.md says what to do for each.
groups:
  - name: fleetwire
    rules:
      - alert: RoleDown
        expr: >-
          absent(fleetwire_ready{role="agents"} == 1)
          or absent(fleetwire_ready{role="workers"} == 1)
          or absent(fleetwire_ready{role="gateway"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "A role has no process that is ready"}
      - alert: WorkKeepsFailing
        expr: sum by (work) (rate(fleetwire_retries_total[1m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.work }} keeps failing and being retried"}
      - alert: RoadEventsWaiting
        expr: sum(fleetwire_consumer_lag{topic=~".+[.]road-events"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Road events are not being applied"}
      - alert: WeightsStale
        expr: fleetwire_weights_age_seconds > 30
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} routes on old weights"}
      - alert: ConsumerLagging
        expr: >-
          sum by (group) (fleetwire_consumer_lag)
          > 1000 + 30 * sum by (group) (rate(fleetwire_records_total[5m]))
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.group }} is more than 30 s behind"}
      - alert: ReroutesSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(fleetwire_event_to_reroute_seconds_bucket[5m]))) > 2
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Reroutes take over 2 s to follow their road event"}
      - alert: DeadLetters
        expr: sum by (topic) (increase(fleetwire_dead_letters_total[10m])) > 0
        labels: {severity: warning}
        annotations: {summary: "Messages on {{ $labels.topic }} were refused"}
      - alert: JobsWaiting
        expr: max by (pool) (fleetwire_jobs_waiting) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.pool }} pool has had a queue for 15 minutes"}
      - alert: SolversDying
        expr: sum by (pool) (increase(fleetwire_solver_deaths_total[15m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A solver of the {{ $labels.pool }} pool died during a job"}
      - alert: RedisRebuilt
        expr: sum by (state) (increase(fleetwire_rebuilds_total[15m])) > 0
        labels: {severity: warning}
        annotations: {summary: "Redis lost the state '{{ $labels.state }}', which was read back from Kafka"}
      - alert: EtasWrong
        expr: >-
          sum(increase(fleetwire_eta_error_seconds_sum[2h])) / sum(increase(fleetwire_eta_driven_seconds_total[2h])) > 0.3
          and sum(increase(fleetwire_eta_error_seconds_count[2h])) >= 50
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Arrivals miss their ETAs by {{ $value | humanizePercentage }} of the drive; run `fleetwire network check` on recent logs"}
