# promtool test rules deploy/monitoring/alerts_test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: late tasks, by problem
    interval: 1m
    input_series:
      - series: anysched_task_answers_total{namespace="a", problem="mip", punctuality="on_time"}
        values: 0+80x30
      - series: anysched_task_answers_total{namespace="a", problem="mip", punctuality="late"}
        values: 0+20x30
      # 2% late.
      - series: anysched_task_answers_total{namespace="a", problem="routing", punctuality="on_time"}
        values: 0+98x30
      - series: anysched_task_answers_total{namespace="a", problem="routing", punctuality="late"}
        values: 0+2x30
      # The day's only task is late.
      - series: anysched_task_answers_total{namespace="a", problem="rostering", punctuality="on_time"}
        values: 0x30
      - series: anysched_task_answers_total{namespace="a", problem="rostering", punctuality="late"}
        values: 0x7 1x22
    alert_rule_test:
      - {alertname: AnyschedLateTasks, eval_time: 4m, exp_alerts: []}
      - alertname: AnyschedLateTasks
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: a, problem: mip}
            exp_annotations:
              summary: 20% of mip tasks are answered late.
              runbook: deploy/monitoring/runbook.md#anyschedlatetasks

  - name: tasks that fail on time, and a problem that is only late
    interval: 1m
    input_series:
      - series: anysched_task_answers_total{namespace="a", problem="mip", punctuality="on_time"}
        values: 0+100x30
      - series: anysched_tasks_solved_on_time_total{namespace="a", problem="mip"}
        values: 0+75x30
      - series: anysched_task_answers_total{namespace="a", problem="routing", punctuality="on_time"}
        values: 0+50x30
      - series: anysched_task_answers_total{namespace="a", problem="routing", punctuality="late"}
        values: 0+50x30
      - series: anysched_tasks_solved_on_time_total{namespace="a", problem="routing"}
        values: 0+50x30
    alert_rule_test:
      - {alertname: AnyschedUnsolvedTasks, eval_time: 9m, exp_alerts: []}
      - alertname: AnyschedUnsolvedTasks
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: a, problem: mip}
            exp_annotations:
              summary: 25% of mip tasks end on time but unsolved.
              runbook: deploy/monitoring/runbook.md#anyschedunsolvedtasks

  - name: tasks that stay overdue, and a burst that clears
    interval: 1m
    input_series:
      - {series: 'anysched_overdue_tasks{namespace="a", pod="leader"}', values: 4x20}
      - {series: 'anysched_overdue_tasks{namespace="a", pod="standby"}', values: 0x20}
      - {series: 'anysched_overdue_tasks{namespace="b", pod="leader"}', values: 90x5 0 7x14}
    alert_rule_test:
      - alertname: AnyschedOverdueTasks
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: a}
            exp_annotations:
              summary: "Pending tasks past their due time: 4."
              runbook: deploy/monitoring/runbook.md#anyschedoverduetasks

  - name: low quality that lasts, a dip, and no tasks at all
    interval: 1m
    input_series:
      - {series: 'anysched_task_estimated_quality_sum{namespace="a", problem="mip"}', values: 0+50x60}
      - {series: 'anysched_task_estimated_quality_count{namespace="a", problem="mip"}', values: 0+100x60}
      - series: anysched_task_estimated_quality_sum{namespace="a", problem="routing"}
        values: 0+30x15 550+100x44
      - {series: 'anysched_task_estimated_quality_count{namespace="a", problem="routing"}', values: 0+100x60}
      - {series: 'anysched_task_estimated_quality_sum{namespace="a", problem="replay"}', values: 0x60}
      - {series: 'anysched_task_estimated_quality_count{namespace="a", problem="replay"}', values: 0x60}
    alert_rule_test:
      - {alertname: AnyschedLowQuality, eval_time: 25m, exp_alerts: []}
      - alertname: AnyschedLowQuality
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: a, problem: mip}
            exp_annotations:
              summary: mip tasks reach a mean estimated quality of 0.50.
              runbook: deploy/monitoring/runbook.md#anyschedlowquality

  - name: the leader loses its supervisors, which a standby never has
    interval: 1m
    input_series:
      - {series: 'anysched_leader{namespace="a", pod="leader"}', values: 1x20}
      - {series: 'anysched_supervisors{namespace="a", pod="leader"}', values: 3x9 0x10}
      - {series: 'anysched_leader{namespace="a", pod="standby"}', values: 0x20}
      - {series: 'anysched_supervisors{namespace="a", pod="standby"}', values: 0x20}
      # That nobody leads is another alert.
      - {series: 'anysched_leader{namespace="b", pod="standby"}', values: 0x20}
      - {series: 'anysched_supervisors{namespace="b", pod="standby"}', values: 0x20}
    alert_rule_test:
      - {alertname: AnyschedNoSupervisors, eval_time: 11m, exp_alerts: []}
      - alertname: AnyschedNoSupervisors
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: a}
            exp_annotations:
              summary: No supervisor takes tasks.
              runbook: deploy/monitoring/runbook.md#anyschednosupervisors

  - name: two standbys, dead schedulers, and a takeover
    interval: 1m
    input_series:
      - {series: 'anysched_leader{namespace="standbys", pod="one"}', values: 1x4 0x10}
      - {series: 'anysched_leader{namespace="standbys", pod="two"}', values: 0x15}
      - {series: 'anysched_leader{namespace="dead", pod="one"}', values: 1x4 stale}
      - {series: 'anysched_supervisor_connected{namespace="dead", pod="three"}', values: 1x4 0x10}
      - {series: 'anysched_leader{namespace="takeover", pod="one"}', values: 1x4 stale}
      - {series: 'anysched_leader{namespace="takeover", pod="two"}', values: 0x5 1x9}
    alert_rule_test:
      - {alertname: AnyschedNoLeader, eval_time: 4m, exp_alerts: []}
      - alertname: AnyschedNoLeader
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: standbys}
            exp_annotations: &no-leader
              summary: No scheduler leads, or none can be scraped.
              runbook: deploy/monitoring/runbook.md#anyschednoleader
          - exp_labels: {severity: critical, namespace: dead}
            exp_annotations: *no-leader

  - name: nothing is scraped
    interval: 1m
    input_series: []
    alert_rule_test:
      - alertname: AnyschedNoLeader
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: *no-leader

  - name: a service that is down, one that comes and goes, and one that restarts
    interval: 1m
    input_series:
      - {series: 'anysched_fallback_active{namespace="a", dependency="quality"}', values: 0x4 1x15}
      - series: anysched_fallback_active{namespace="a", dependency="estimator"}
        values: 0 0 0 0 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1
      - {series: 'anysched_fallback_active{namespace="b", dependency="quality"}', values: 0x9 1 0x10}
    alert_rule_test:
      - {alertname: AnyschedFallback, eval_time: 8m, exp_alerts: []}
      - alertname: AnyschedFallback
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: a, dependency: quality}
            exp_annotations:
              summary: The scheduler works without the quality service.
              runbook: deploy/monitoring/runbook.md#anyschedfallback
          - exp_labels: {severity: warning, namespace: a, dependency: estimator}
            exp_annotations:
              summary: The scheduler works without the estimator service.
              runbook: deploy/monitoring/runbook.md#anyschedfallback
