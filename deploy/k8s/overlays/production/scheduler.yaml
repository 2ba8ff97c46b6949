apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-scheduler
spec:
  template:
    spec:
      containers:
        - name: anysched
          # A standby is ready, or no rollout would finish and no node could be drained. It takes
          # no work all the same: see "Leader and standby" in docs/kubernetes.md.
          readinessProbe:
            grpc: {service: ""}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
