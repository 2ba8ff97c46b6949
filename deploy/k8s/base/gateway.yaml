apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-gateway
  labels:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: gateway
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: gateway
  template:
    metadata:
      labels:
        app.kubernetes.io/name: anysched
        app.kubernetes.io/component: gateway
    spec:
      terminationGracePeriodSeconds: 30
      containers:
        - name: anysched
          args: [gateway]
          env:
            - {name: ANYSCHED_PORT, value: "8470"}
            - {name: ANYSCHED_ADDRESS, value: "anysched-scheduler:7470"}
          ports:
            - {name: http, containerPort: 8470}
          # Connections still arrive until every node has heard that the pod is going.
          lifecycle:
            preStop:
              sleep: {seconds: 5}
          # Uploads wait in /tmp, and 128Mi of them at a time are copied on their way through.
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 1Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: anysched-gateway
spec:
  selector:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: gateway
  ports:
    - {name: http, port: 8470, targetPort: http}
