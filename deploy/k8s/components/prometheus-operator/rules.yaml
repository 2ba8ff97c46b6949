# Written by deploy/monitoring/generate.py from alerts.yaml.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: anysched
  labels:
    app.kubernetes.io/name: anysched
spec:
  groups:
    - name: anysched
      rules:
        - alert: AnyschedLateTasks
          # At least three, so that one late task on a quiet day wakes nobody.
          expr: |
            sum by (namespace, problem) (increase(anysched_task_answers_total{punctuality="late"}[10m]))
              / sum by (namespace, problem) (increase(anysched_task_answers_total[10m])) > 0.05
            and
            sum by (namespace, problem) (increase(anysched_task_answers_total{punctuality="late"}[10m])) >= 3
          for: 5m
          labels:
            severity: critical
          annotations:
            summary: "{{ $value | humanizePercentage }} of {{ $labels.problem }} tasks are answered late."
            runbook: deploy/monitoring/runbook.md#anyschedlatetasks

        - alert: AnyschedUnsolvedTasks
          # A failure can be on time, so the alert above does not see it.
          expr: |
            (
              sum by (namespace, problem) (increase(anysched_task_answers_total{punctuality="on_time"}[10m]))
                - sum by (namespace, problem) (increase(anysched_tasks_solved_on_time_total[10m])) >= 3
            ) / sum by (namespace, problem) (increase(anysched_task_answers_total[10m])) > 0.1
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: "{{ $value | humanizePercentage }} of {{ $labels.problem }} tasks end on time but unsolved."
            runbook: deploy/monitoring/runbook.md#anyschedunsolvedtasks

        - alert: AnyschedOverdueTasks
          # A task is counted as late only once it ends, which a stuck one never does.
          expr: max by (namespace) (anysched_overdue_tasks) > 0
          for: 10m
          labels:
            severity: warning
          annotations:
            summary: "Pending tasks past their due time: {{ $value }}."
            runbook: deploy/monitoring/runbook.md#anyschedoverduetasks

        - alert: AnyschedLowQuality
          expr: |
            sum by (namespace, problem) (rate(anysched_task_estimated_quality_sum[10m]))
              / sum by (namespace, problem) (rate(anysched_task_estimated_quality_count[10m])) < 0.7
          for: 30m
          labels:
            severity: warning
          annotations:
            summary: '{{ $labels.problem }} tasks reach a mean estimated quality of {{ printf "%.2f" $value }}.'
            runbook: deploy/monitoring/runbook.md#anyschedlowquality

        - alert: AnyschedNoSupervisors
          # A standby reports none, so only the leader's count means anything.
          expr: max by (namespace) (anysched_supervisors and anysched_leader == 1) == 0
          for: 2m
          labels:
            severity: critical
          annotations:
            summary: No supervisor takes tasks.
            runbook: deploy/monitoring/runbook.md#anyschednosupervisors

        - alert: AnyschedNoLeader
          # Dead schedulers export nothing, so any other service stands for the install.
          expr: |
            (
              group by (namespace) (anysched_leader or anysched_rpcs_total or anysched_supervisor_connected)
              unless on (namespace) anysched_leader == 1
            )
            or absent(anysched_leader or anysched_rpcs_total or anysched_supervisor_connected)
          for: 1m
          labels:
            severity: critical
          annotations:
            summary: No scheduler leads, or none can be scraped.
            runbook: deploy/monitoring/runbook.md#anyschednoleader

        - alert: AnyschedFallback
          # A share of the time, so that a service that comes and goes is caught too.
          expr: max by (namespace, dependency) (avg_over_time(anysched_fallback_active[5m])) > 0.25
          for: 5m
          labels:
            severity: warning
          annotations:
            summary: The scheduler works without the {{ $labels.dependency }} service.
            runbook: deploy/monitoring/runbook.md#anyschedfallback
