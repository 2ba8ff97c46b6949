apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-scheduler
  labels:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: scheduler
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: scheduler
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anysched
        app.kubernetes.io/component: scheduler
    spec:
      terminationGracePeriodSeconds: 30
      containers:
        - name: anysched
          args: [scheduler]
          env:
            - {name: ANYSCHED_PORT, value: "7470"}
            - {name: ANYSCHED_ESTIMATOR_ADDRESS, value: "anysched-estimator:7471"}
            - {name: ANYSCHED_QUALITY_ADDRESS, value: "anysched-quality:7472"}
          ports:
            - {name: grpc, containerPort: 7470}
          readinessProbe:
            grpc: {service: anysched.v1.SchedulerService}
          # No CPU limit: a throttled scheduler answers late.
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: anysched-scheduler
spec:
  selector:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: scheduler
  ports:
    - {name: grpc, port: 7470, targetPort: grpc}
