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
