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
            - name: ANYSCHED_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: anysched-database, key: url}
