# A solver can read what its supervisor can, so a supervisor does not get the scheduler's key.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: each
spec:
  template:
    spec:
      volumes:
        - name: tls
          secret: {secretName: anysched-supervisor-tls}
