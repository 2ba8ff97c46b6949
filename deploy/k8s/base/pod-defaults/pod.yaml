apiVersion: apps/v1
kind: Deployment
metadata:
  name: each
spec:
  template:
    spec:
      # Every flag has an ANYSCHED_* variable, and a Service named anysched would set ANYSCHED_PORT.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: anysched
          image: anysched:local
          env:
            - {name: ANYSCHED_HOST, value: 0.0.0.0}
            - {name: ANYSCHED_HEALTH_PORT, value: "7480"}
            - {name: ANYSCHED_METRICS_HOST, value: 0.0.0.0}
            - {name: ANYSCHED_METRICS_PORT, value: "9470"}
          ports:
            - {name: health, containerPort: 7480}
            - {name: metrics, containerPort: 9470}
          # The kubelet cannot speak TLS, so every probe goes to the health port.
          startupProbe:
            grpc: {port: 7480}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          livenessProbe:
            grpc: {port: 7480}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          readinessProbe:
            grpc: {port: 7480}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 3
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
