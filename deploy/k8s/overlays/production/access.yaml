# No mount has a subPath, under which a changed Secret would not reach the pod.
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
            - {name: ANYSCHED_TLS_CA, value: /etc/anysched/tls/ca.crt}
            - {name: ANYSCHED_TLS_CERT, value: /etc/anysched/tls/tls.crt}
            - {name: ANYSCHED_TLS_KEY, value: /etc/anysched/tls/tls.key}
            - {name: ANYSCHED_TOKEN_FILE, value: /etc/anysched/internal/token}
            - {name: ANYSCHED_TOKENS_FILE, value: /etc/anysched/internal/tokens}
          volumeMounts:
            - {name: tls, mountPath: /etc/anysched/tls, readOnly: true}
            - {name: internal, mountPath: /etc/anysched/internal, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: anysched-tls}
        - name: internal
          secret: {secretName: anysched-internal}
