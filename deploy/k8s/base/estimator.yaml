apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-estimator
  labels:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: estimator
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: estimator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anysched
        app.kubernetes.io/component: estimator
    spec:
      terminationGracePeriodSeconds: 30
      containers:
        - name: anysched
          args: [estimator]
          env:
            - {name: ANYSCHED_PORT, value: "7471"}
          ports:
            - {name: grpc, containerPort: 7471}
          readinessProbe:
            grpc: {service: anysched.v1.EstimatorService}
          # No CPU limit: a throttled estimate holds up its task.
          resources:
            requests: {cpu: 100m, memory: 384Mi}
            limits: {memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: anysched-estimator
spec:
  selector:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: estimator
  ports:
    - {name: grpc, port: 7471, targetPort: grpc}
