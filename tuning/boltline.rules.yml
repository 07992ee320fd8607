# Example alert rules for Prometheus. docs/operations.md lists the metrics, and says what to do about each alert.
# They assume a scrape job named "boltline", every 5 seconds. The thresholds are starting points.

groups:
  - name: boltline
    rules:
      # India's equity hours, with the pre-open, are 03:30 to 10:00 UTC. Change this for other segments.
      - record: market:open
        expr: >-
          (hour() * 60 + minute() >= bool 210) * (hour() * 60 + minute() < bool 600)
          * (day_of_week() > bool 0) * (day_of_week() < bool 6)

      - alert: BoltlineDown
        expr: up{job="boltline"} == 0 and on () market:open == 1
        for: 15s
        labels: { severity: page }
        annotations:
          summary: "{{ $labels.instance }} does not answer, and its persistent orders may be in the book"

      - alert: BoltlineSessionDown
        expr: boltline_session_ready == 0 and on () market:open == 1
        for: 15s
        labels: { severity: page }
        annotations:
          summary: "Session {{ $labels.session }} takes no orders"

      - alert: BoltlineSessionGivenUp
        expr: boltline_session_given_up == 1
        labels: { severity: page }
        annotations:
          summary: "Session {{ $labels.session }} will not connect until a person acts"

      - alert: BoltlineSessionStalled
        expr: boltline_session_responding == 0
        labels: { severity: page }
        annotations:
          summary: "The thread of session {{ $labels.session }} has stalled, so it can cancel nothing"

      - alert: BoltlineHalted
        expr: boltline_mode{mode="halted"} == 1 or boltline_strategy_mode{mode="halted"} == 1
        labels: { severity: page }
        annotations:
          summary: '{{ or $labels.strategy "The firm" }} is halted on {{ $labels.instance }}'

      - alert: BoltlineJournalFailing
        expr: boltline_journal_healthy == 0
        labels: { severity: page }
        annotations:
          summary: "The journal of session {{ $labels.session }} is not being written, so only cancels go out"

      - alert: BoltlineAlarm
        # The second part catches an alarm that was raised before the first scrape.
        expr: >-
          increase(boltline_alarms_total{alarm!="journal_restored"}[5m]) > 0
          or (boltline_alarms_total{alarm!="journal_restored"} > 0 unless boltline_alarms_total offset 5m)
        labels: { severity: page }
        annotations:
          summary: "Session {{ $labels.session }} has raised {{ $labels.alarm }}"

      - alert: BoltlineFeedSilent
        expr: boltline_feed_silent == 1 and on () market:open == 1
        for: 15s
        labels: { severity: page }
        annotations:
          summary: "Feed {{ $labels.feed }} is silent, so only exits go out there"

      - alert: BoltlineFeedStale
        # A snapshot repairs a stale product, so allow longer than the exchange takes between two.
        expr: boltline_feed_stale_products > 0 and boltline_feed_silent == 0 and on () market:open == 1
        for: 1m
        labels: { severity: page }
        annotations:
          summary: "Feed {{ $labels.feed }} has stale products, and only exits go out in them"

      - alert: BoltlineLimitNear
        expr: boltline_limit_used > 0.8 * boltline_limit
        for: 30s
        labels: { severity: warning }
        annotations:
          summary: 'Over 80% of {{ $labels.limit }} is used by {{ or $labels.strategy "the firm" }}'

      - alert: BoltlineThrottleNear
        expr: avg_over_time(boltline_throttle_used_slots[1m]) > 0.95 * boltline_throttle_slots
        labels: { severity: warning }
        annotations:
          summary: "Session {{ $labels.session }} has had almost no room in its throttle for a minute"

      - alert: BoltlineRejects
        expr: increase(boltline_rejects_total[1m]) > 20
        labels: { severity: warning }
        annotations:
          summary: "The exchange is rejecting the requests of session {{ $labels.session }}"

      - alert: BoltlineSlowRoundTrips
        expr: histogram_quantile(0.99, rate(boltline_latency_seconds_bucket{stage="round_trip"}[1m])) > 0.01
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "Over 1 in 100 requests of session {{ $labels.session }} wait 10 ms for an answer"

      - alert: BoltlinePasswordExpiring
        expr: boltline_password_expiry_seconds <= 3 * 86400
        labels: { severity: warning }
        annotations:
          summary: "A password of session {{ $labels.session }} ({{ $labels.account }}) expires within three days"
