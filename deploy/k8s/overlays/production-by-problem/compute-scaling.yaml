apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: anysched-supervisor-compute
  labels:
    app.kubernetes.io/name: anysched
spec:
  scaleTargetRef:
    name: anysched-supervisor-compute
  # A problem's instances are described by its supervisors, so one must stay.
  minReplicaCount: 1
  maxReplicaCount: 20
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: >-
          max(avg_over_time(anysched_problem_demand_slots{namespace="anysched", problem="mip"}[1m]))
          / max(max_over_time(anysched_supervisor_slots{namespace="anysched", pool="compute"}[1h]) > 0)
        threshold: "0.8"
        ignoreNullValues: "false"
