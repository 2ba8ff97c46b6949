# An address for each scheduler, for clients and proxies that pick the leader by its health.
apiVersion: v1
kind: Service
metadata:
  name: anysched-scheduler-pods
  labels:
    app.kubernetes.io/name: anysched
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: anysched
    app.kubernetes.io/component: scheduler
  ports:
    - {name: grpc, port: 7470, targetPort: grpc}
