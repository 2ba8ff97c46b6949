apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: anysched
  labels:
    app.kubernetes.io/name: anysched
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
  podMetricsEndpoints:
    - port: metrics
      # Demand counts each task for at least 10 s, so a longer interval would miss bursts.
      interval: 10s
      relabelings:
        - sourceLabels: [__meta_kubernetes_pod_label_anysched_pool]
          targetLabel: pool
