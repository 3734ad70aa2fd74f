# Prometheus alerts. Scrape /metrics of every exchange, standbys included, as the job "precedence". With segments, give
# each target a `segment` label. docs/operations.md says what to do about each.
groups:
  - name: precedence
    rules:
      - alert: PrecedenceNotTrading
        # Only a primary has this counter, and it answers only while it can commit.
        expr: count by (segment) (up{job="precedence"}) unless count by (segment) (precedence_journal_bytes_total)
        for: 20s
        labels: { severity: critical }
        annotations: { summary: "No exchange acknowledges orders. /healthz and the log give the cause." }

      - alert: PrecedenceExchangeDown
        expr: up{job="precedence"} == 0
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} does not answer." }

      - alert: PrecedenceRestarting
        expr: changes(process_start_time_seconds{job="precedence"}[15m]) > 2
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} keeps stopping. The log gives the cause." }

      - alert: PrecedenceStandbyNotReady
        expr: precedence_standby_ready == 0
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.instance }} could not take over. Its /healthz gives the cause." }

      - alert: PrecedenceClockStepHeld
        expr: precedence_clock_step_seconds != 0
        labels: { severity: critical }
        annotations:
          summary: The clock stepped by {{ printf "%.0f" $value }} s. Set it right, or run `precedence clock confirm`.

      - alert: PrecedenceClockBehindJournal
        expr: precedence_clock_behind_seconds > 60
        labels: { severity: critical }
        annotations: { summary: 'Timers stand still for {{ printf "%.0f" $value }} s. See `precedence clock rewind`.' }

      - alert: PrecedenceClearingDown
        expr: precedence_clearing_up == 0
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "Nothing is being cleared. `precedence admin status` gives the cause." }

      - alert: PrecedenceClearingBehind
        expr: precedence_clearing_lag_facts > 100000
        for: 5m
        labels: { severity: warning }
        annotations: { summary: 'Clearing is {{ printf "%.0f" $value }} facts behind.' }

      - alert: PrecedenceReportsWaiting
        expr: precedence_fix_owed_messages > 0
        for: 1d
        labels: { severity: info }
        annotations: { summary: "Reports wait for a FIX session to log on, and keep the journal from being archived." }
