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
            # The default for the URL's sslrootcert, which sslmode=verify-full needs.
            - {name: PGSSLROOTCERT, value: /etc/anysched/database/ca.crt}
          volumeMounts:
            - {name: database, mountPath: /etc/anysched/database, readOnly: true}
      volumes:
        - name: database
          secret: {secretName: anysched-database}
