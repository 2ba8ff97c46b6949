apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-supervisor
  labels:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: supervisor
    anysched/pool: general
spec:
  # One pod may go before its successor is warm, or a rollout on full nodes would never begin.
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 1}
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: supervisor
      anysched/pool: general
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anysched
        app.kubernetes.io/component: supervisor
        anysched/pool: general
    spec:
      # The drain time, the stop grace (1 s), and 5 s to hand the last results over, with room.
      terminationGracePeriodSeconds: 60
      # Makes the pause container process 1, which reaps the children of a killed solver.
      shareProcessNamespace: true
      containers:
        - name: anysched
          args: [supervisor]
          env:
            - {name: ANYSCHED_ADDRESS, value: "anysched-scheduler:7470"}
            - {name: ANYSCHED_PORT, value: "7473"}
            - {name: ANYSCHED_DRAIN_TIME, value: 45s}
            - {name: ANYSCHED_MEMORY_PER_SLOT, value: 1Gi}
            - name: ANYSCHED_SLOTS
              valueFrom:
                resourceFieldRef: {resource: limits.cpu}
          readinessProbe:
            grpc: {service: anysched.v1.Supervisor}
          # For each slot, one CPU and 1.5Gi: its solver's 1Gi, and 0.5Gi for paused tasks (up to 4)
          # and warm solvers. The supervisor has 0.5Gi. It reads this limit, and displaces paused
          # tasks before the kernel would end the whole container.
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {cpu: "1", memory: 2Gi}
