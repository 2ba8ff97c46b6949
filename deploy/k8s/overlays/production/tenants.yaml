apiVersion: apps/v1
kind: Deployment
metadata:
  name: each
spec:
  template:
    spec:
      containers:
        - name: anysched
          env:
            - {name: ANYSCHED_TOKENS_FILE, value: /etc/anysched/tokens/tokens}
          volumeMounts:
            - {name: tokens, mountPath: /etc/anysched/tokens, readOnly: true}
      volumes:
        - name: tokens
          secret: {secretName: anysched-tokens}
