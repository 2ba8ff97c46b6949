apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-supervisor
spec:
  replicas: 2
  template:
    spec:
      nodeSelector:
        anysched/pool: compute
      # Taint these nodes to keep them for solvers alone.
      tolerations:
        - {key: anysched/pool, value: compute, effect: NoSchedule}
      containers:
        - name: anysched
          resources:
            requests: {cpu: "4", memory: 6656Mi}
            limits: {cpu: "4", memory: 6656Mi}
