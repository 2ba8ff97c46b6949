apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: anysched-supervisor
  labels:
    app.kubernetes.io/name: anysched
spec:
  scaleTargetRef:
    name: anysched-supervisor
  minReplicaCount: 1
  maxReplicaCount: 20
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        # Pods wanted: the slots needed for full quality, less those of other pools, over the
        # slots of one pod. A standby reports no demand, so the largest value is the leader's.
        query: >-
          clamp_min(
            max(avg_over_time(anysched_demand_slots{namespace="anysched"}[1m]))
            - (sum(anysched_supervisor_slots{namespace="anysched", pool!="general"}) or vector(0)),
          0)
          / max(max_over_time(anysched_supervisor_slots{namespace="anysched", pool="general"}[1h]) > 0)
        # Aims to leave a fifth of each pod free for bursts.
        threshold: "0.8"
        # Without data, keep the pods that there are.
        ignoreNullValues: "false"
