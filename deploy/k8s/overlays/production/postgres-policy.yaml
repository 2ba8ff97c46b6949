# The database's address is yours to know: add a `to` to narrow this, and change the port if need be.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: anysched-postgres
  labels:
    app.kubernetes.io/name: anysched
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: anysched
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [scheduler, estimator]}
  policyTypes: [Egress]
  egress:
    - ports:
        - port: 5432
