# Unit tests of the example alert rules, for `promtool test rules`. Time 0 is a Thursday's midnight in UTC.
rule_files: [../tuning/boltline.rules.yml]
evaluation_interval: 1m

tests:
  - name: a session that is down pages only while the market is open
    interval: 1m
    input_series:
      - { series: 'boltline_session_ready{session="eq1"}', values: 0x700 }
    alert_rule_test:
      - { alertname: BoltlineSessionDown, eval_time: 3h }
      - alertname: BoltlineSessionDown
        eval_time: 4h
        exp_alerts:
          - exp_labels: { session: eq1, severity: page }
            exp_annotations: { summary: Session eq1 takes no orders }
      - { alertname: BoltlineSessionDown, eval_time: 11h }

  - name: an alarm raised before the first scrape pages, and then clears
    interval: 1m
    input_series:
      - { series: 'boltline_alarms_total{session="eq1",alarm="journal_tail_lost"}', values: 1x20 }
      - { series: 'boltline_alarms_total{session="eq1",alarm="may_rest"}', values: 0x20 }
    alert_rule_test:
      - alertname: BoltlineAlarm
        eval_time: 1m
        exp_alerts:
          - exp_labels: { session: eq1, alarm: journal_tail_lost, severity: page }
            exp_annotations: { summary: Session eq1 has raised journal_tail_lost }
      - { alertname: BoltlineAlarm, eval_time: 10m }

  - name: each limit is compared with its own use
    interval: 1m
    input_series:
      - { series: 'boltline_limit{limit="max_loss"}', values: 1000x5 }
      - { series: 'boltline_limit_used{limit="max_loss"}', values: 90x5 }
      - { series: 'boltline_limit{limit="max_loss",strategy="maker"}', values: 100x5 }
      - { series: 'boltline_limit_used{limit="max_loss",strategy="maker"}', values: 90x5 }
    alert_rule_test:
      - alertname: BoltlineLimitNear
        eval_time: 2m
        exp_alerts:
          - exp_labels: { limit: max_loss, strategy: maker, severity: warning }
            exp_annotations: { summary: Over 80% of max_loss is used by maker }

  - name: a feed pages as silent or as stale, and not for a gap that a snapshot soon repairs
    interval: 1m
    input_series:
      - { series: 'boltline_feed_silent{feed="equity/1"}', values: 1x300 }
      - { series: 'boltline_feed_stale_products{feed="equity/1"}', values: 4x300 }
      - { series: 'boltline_feed_silent{feed="equity/2"}', values: 0x300 }
      - { series: 'boltline_feed_stale_products{feed="equity/2"}', values: 1x300 }
      - { series: 'boltline_feed_silent{feed="equity/3"}', values: 0x300 }
      - { series: 'boltline_feed_stale_products{feed="equity/3"}', values: 0x239 1 0x60 }
    alert_rule_test:
      - { alertname: BoltlineFeedSilent, eval_time: 3h }
      - { alertname: BoltlineFeedStale, eval_time: 3h }
      - alertname: BoltlineFeedSilent
        eval_time: 4h
        exp_alerts:
          - exp_labels: { feed: equity/1, severity: page }
            exp_annotations: { summary: "Feed equity/1 is silent, so only exits go out there" }
      - alertname: BoltlineFeedStale
        eval_time: 4h
        exp_alerts:
          - exp_labels: { feed: equity/2, severity: page }
            exp_annotations: { summary: "Feed equity/2 has stale products, and only exits go out in them" }
