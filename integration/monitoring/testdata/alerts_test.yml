# Each alert fires for the instance or job "bad", and not for "good", which comes close.
rule_files: [../../../docs/examples/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="pghss",instance="bad"}', values: 0x20}
      - {series: 'up{job="pghss",instance="good"}', values: 1x20}
    alert_rule_test:
      - alertname: PghssNodeDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: critical}
            exp_annotations: {summary: bad does not answer scrapes}

  - interval: 1m
    input_series:
      - {series: 'pghss_database_up{job="pghss",instance="bad"}', values: 0x20}
      - {series: 'pghss_database_up{job="pghss",instance="good"}', values: 1x14 0 1x4}
    alert_rule_test:
      - alertname: PghssDatabaseDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: critical}
            exp_annotations: {summary: bad gets no answer from PostgreSQL}

  - interval: 1m
    input_series:
      - {series: 'pghss_requests_total{job="pghss",instance="bad",result="2001"}', values: 0+1000x20}
      - {series: 'pghss_requests_total{job="pghss",instance="good",result="2001"}', values: 0+1000x20}
      - {series: 'pghss_requests_total{job="pghss",instance="bad",result="5012"}', values: 0+20x20}
      - {series: 'pghss_requests_total{job="pghss",instance="good",result="5012"}', values: 0+5x20}
      - {series: 'pghss_requests_total{job="pghss",instance="good",result="e5001"}', values: 0+500x20}
    alert_rule_test:
      - alertname: PghssRequestsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: critical}
            exp_annotations: {summary: bad answers over 1% of requests with 5012}

  - interval: 1m
    input_series:
      - {series: 'pghss_requests_shed_total{job="pghss",instance="bad",reason="stale"}', values: 0+1x20}
      - {series: 'pghss_requests_shed_total{job="pghss",instance="good",reason="stale"}', values: 0x13 5000x6}
    alert_rule_test:
      - alertname: PghssShedding
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: critical}
            exp_annotations: {summary: bad keeps refusing requests with 3004}

  - interval: 1m
    input_series:
      - {series: 'pghss_overload_reduction_ratio{job="pghss",instance="bad"}', values: 0.3x20}
      - {series: 'pghss_overload_reduction_ratio{job="pghss",instance="good"}', values: 0x13 0.9 0x5}
    alert_rule_test:
      - alertname: PghssOverloadReported
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: warning}
            exp_annotations: {summary: bad keeps asking its peers to send less}

  - interval: 1m
    input_series:
      - {series: 'pghss_request_duration_seconds_bucket{job="pghss",instance="bad",le="0.25"}', values: 0+980x20}
      - {series: 'pghss_request_duration_seconds_bucket{job="pghss",instance="good",le="0.25"}', values: 0+995x20}
      - {series: 'pghss_request_duration_seconds_bucket{job="pghss",instance="bad",le="0.5"}', values: 0+1000x20}
      - {series: 'pghss_request_duration_seconds_bucket{job="pghss",instance="good",le="0.5"}', values: 0+1000x20}
      - {series: 'pghss_request_duration_seconds_bucket{job="pghss",instance="bad",le="+Inf"}', values: 0+1000x20}
      - {series: 'pghss_request_duration_seconds_bucket{job="pghss",instance="good",le="+Inf"}', values: 0+1000x20}
    alert_rule_test:
      - alertname: PghssSlowAnswers
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: warning}
            exp_annotations: {summary: bad takes over 250 ms for 1% of requests}

  - interval: 1m
    input_series:
      - {series: 'pghss_pool_wait_seconds_total{job="pghss",instance="bad"}', values: 0+60x20}
      - {series: 'pghss_pool_wait_seconds_total{job="pghss",instance="good"}', values: 0+6x20}
    alert_rule_test:
      - alertname: PghssPoolExhausted
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: warning}
            exp_annotations: {summary: bad waits for database connections}

  - interval: 1m
    input_series:
      - {series: 'pghss_peers_connected{job="pghss",instance="bad",role="agent"}', values: 0x20}
      - {series: 'pghss_peers_connected{job="pghss",instance="good",role="agent"}', values: 0x20}
      - {series: 'pghss_peers_connected{job="pghss",instance="bad",role="client"}', values: 0x20}
      - {series: 'pghss_peers_connected{job="pghss",instance="good",role="client"}', values: 1x20}
    alert_rule_test:
      - alertname: PghssNoPeers
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: pghss, instance: bad, severity: warning}
            exp_annotations: {summary: bad has no Diameter peer}

  - interval: 1m
    input_series:
      - {series: 'pghss_outbox_oldest_age_seconds{job="bad",instance="a"}', values: 0+60x20}
      - {series: 'pghss_outbox_oldest_age_seconds{job="bad",instance="b"}', values: 0+60x20}
      - {series: 'pghss_outbox_oldest_age_seconds{job="good",instance="a"}', values: 200x20}
    alert_rule_test:
      - alertname: PghssNotificationsLate
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, severity: warning}
            exp_annotations: {summary: A notification has been undelivered for over five minutes}

  - interval: 1m
    input_series:
      - {series: 'pghss_notifications_given_up_total{job="bad",reason="refused"}', values: 0x10 1x10}
      - {series: 'pghss_notifications_given_up_total{job="good",reason="refused"}', values: 7x20}
    alert_rule_test:
      - alertname: PghssNotificationsGivenUp
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: bad, reason: refused, severity: warning}
            exp_annotations: {summary: Notifications were given up (refused)}
