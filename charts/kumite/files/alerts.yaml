# templates/monitoring.yaml fills in the words in capitals. OPERATOR selects this release's operator.
# Each expression drops the pod's labels, so that a new leader or worker does not make a new alert.
- alert: KumiteRunFailed
  expr: max by (run_namespace, run) (kumite_run_phase{OPERATOR, phase="Failed"}) == 1
  for: 1m
  labels: {severity: critical}
  annotations:
    summary: The run {{ $labels.run_namespace }}/{{ $labels.run }} has failed.
    description: Its Failed condition says why. It stays so until its spec is edited.

- alert: KumiteRunBlocked
  expr: max by (run_namespace, run) (kumite_run_phase{OPERATOR, phase="Blocked"}) == 1
  for: 15m
  labels: {severity: warning}
  annotations:
    summary: The run {{ $labels.run_namespace }}/{{ $labels.run }} is blocked.
    description: Its StorageReady or PodsHealthy condition says by what. It goes on once that is mended.

- alert: KumiteRunNoProgress
  expr: >-
    time() - max by (run_namespace, run) (kumite_run_last_progress_timestamp_seconds{OPERATOR}) > NO_PROGRESS_SECONDS
    and on (run_namespace, run) UNDER_WAY
  for: 5m
  labels: {severity: warning}
  annotations:
    summary: The run {{ $labels.run_namespace }}/{{ $labels.run }} makes no progress.
    description: >-
      Its phase says what it is waiting for. Look for a queued Job, or for too few self-play replicas.
      If its steps do take this long, raise the chart's monitoring.rules.noProgressMinutes.

- alert: KumiteRunFinding
  expr: >-
    max by (run_namespace, run, kind) (kumite_run_finding{OPERATOR}) == 1
    and on (run_namespace, run) UNDER_WAY
  for: 1h
  labels: {severity: info}
  annotations:
    summary: The run {{ $labels.run_namespace }}/{{ $labels.run }} has had the finding {{ $labels.kind }} for an hour.
    description: The dashboard and `kumite status` name the setting to change.

- alert: KumiteSelfPlayPaused
  expr: >-
    min by (run_namespace, run) (kumite_selfplay_paused) == 1
    and on (run_namespace, run) UNDER_WAY
  for: 30m
  labels: {severity: warning}
  annotations:
    summary: Self-play of {{ $labels.run_namespace }}/{{ $labels.run }} has been paused for half an hour.
    description: Its pods hold their machines while they wait. Lower selfPlay.replicas, or set selfPlay.autoscale.

- alert: KumiteSelfPlayNoGames
  expr: >-
    sum by (run_namespace, run) (rate(kumite_selfplay_games_total[15m])) == 0
    and on (run_namespace, run) UNDER_WAY
    unless on (run_namespace, run) max_over_time(kumite_selfplay_paused[15m]) == 1
  for: 15m
  labels: {severity: warning}
  annotations:
    summary: Self-play of {{ $labels.run_namespace }}/{{ $labels.run }} finishes no games, though it is not paused.
    description: Read its pods' logs. If they are only slow, lower selfPlay.concurrentGames.

- alert: KumiteOperatorNoLeader
  expr: absent(kumite_operator_leader{OPERATOR} == 1)
  for: 5m
  labels: {severity: critical}
  annotations:
    summary: No Kumite operator is leading, or none is scraped.
    description: Without a leader, runs start no new step, and their own alerts are silent.

- alert: KumiteOperatorPassErrors
  expr: >-
    sum(rate(kumite_operator_pass_errors_total{OPERATOR}[10m]))
    > 0.1 * sum(rate(kumite_operator_passes_total{OPERATOR}[10m]))
  for: 15m
  labels: {severity: warning}
  annotations:
    summary: More than a tenth of the Kumite operator's passes fail.
    description: Its log holds the errors.
