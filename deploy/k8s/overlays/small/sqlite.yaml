# One process at a time may use a data directory, so the old pod goes before the new one starts.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-scheduler
spec:
  strategy:
    type: Recreate
  template:
    spec:
      containers:
        - name: anysched
          env:
            # Without tokens nothing caps what is stored, and the volume is small.
            - {name: ANYSCHED_INSTANCE_RETENTION, value: 1h}
          volumeMounts:
            - {name: data, mountPath: /var/lib/anysched}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: anysched-scheduler}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-estimator
spec:
  strategy:
    type: Recreate
  template:
    spec:
      containers:
        - name: anysched
          volumeMounts:
            - {name: data, mountPath: /var/lib/anysched}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: anysched-estimator}
