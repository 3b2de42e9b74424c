# Prometheus alerts for nodes that are scraped as the job "pghss". docs/monitoring.md says what to do about each.
groups:
  - name: pghss
    rules:
      - alert: PghssNodeDown
        expr: up{job="pghss"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer scrapes"}

      - alert: PghssDatabaseDown
        expr: pghss_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} gets no answer from PostgreSQL"}

      - alert: PghssRequestsFailing
        expr: |
          sum by (job, instance) (rate(pghss_requests_total{result="5012"}[5m]))
            / sum by (job, instance) (rate(pghss_requests_total[5m])) > 0.01
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} answers over 1% of requests with 5012"}

      - alert: PghssShedding
        expr: sum by (job, instance) (rate(pghss_requests_shed_total[2m])) > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} keeps refusing requests with 3004"}

      - alert: PghssOverloadReported
        expr: avg_over_time(pghss_overload_reduction_ratio[5m]) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps asking its peers to send less"}

      - alert: PghssSlowAnswers
        expr: histogram_quantile(0.99, sum by (job, instance, le) (rate(pghss_request_duration_seconds_bucket[5m]))) > 0.25
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} takes over 250 ms for 1% of requests"}

      - alert: PghssPoolExhausted
        expr: rate(pghss_pool_wait_seconds_total[5m]) > 0.5
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} waits for database connections"}

      - alert: PghssNoPeers
        expr: sum by (job, instance) (pghss_peers_connected) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has no Diameter peer"}

      # Every node reports the same outbox.
      - alert: PghssNotificationsLate
        expr: max by (job) (pghss_outbox_oldest_age_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A notification has been undelivered for over five minutes"}

      - alert: PghssNotificationsGivenUp
        expr: sum by (job, reason) (increase(pghss_notifications_given_up_total[15m])) > 0
        labels: {severity: warning}
        annotations: {summary: "Notifications were given up ({{ $labels.reason }})"}
