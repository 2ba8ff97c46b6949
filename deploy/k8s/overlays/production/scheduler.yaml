apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-scheduler
spec:
  template:
    spec:
      containers:
        - name: anysched
          env:
            - {name: ANYSCHED_TOKENS_FILE, value: /etc/anysched/tokens/tokens}
          # A standby is ready, or no rollout would finish and no node could be drained. It takes
          # no work all the same: see "Leader and standby" in docs/kubernetes.md.
          readinessProbe:
            grpc: {service: ""}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: tokens, mountPath: /etc/anysched/tokens, readOnly: true}
      volumes:
        - name: tokens
          secret: {secretName: anysched-tokens}
