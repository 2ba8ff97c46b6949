apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-quality
  labels:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: quality
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: quality
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anysched
        app.kubernetes.io/component: quality
    spec:
      terminationGracePeriodSeconds: 30
      containers:
        - name: anysched
          args: [quality]
          env:
            - {name: ANYSCHED_PORT, value: "7472"}
          ports:
            - {name: grpc, containerPort: 7472}
          readinessProbe:
            grpc: {service: anysched.v1.QualityService}
          # No CPU limit: a throttled plan reaches its tasks late.
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 512Mi}
---
apiVersion: v1
kind: Service
metadata:
  name: anysched-quality
spec:
  selector:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: quality
  ports:
    - {name: grpc, port: 7472, targetPort: grpc}
