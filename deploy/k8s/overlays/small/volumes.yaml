apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: anysched-scheduler
  labels:
    app.kubernetes.io/name: anysched
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 10Gi
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: anysched-estimator
  labels:
    app.kubernetes.io/name: anysched
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 2Gi
