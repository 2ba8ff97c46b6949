# For every pod: metrics in, DNS out, and nothing else unless a policy below allows it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: anysched
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: anysched
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: monitoring
        - namespaceSelector:
            matchLabels:
              anysched/monitoring: "true"
      ports:
        - port: 9470
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: anysched-scheduler
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: scheduler
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: supervisor
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: gateway
        - podSelector:
            matchLabels:
              anysched/client: "true"
        - namespaceSelector:
            matchLabels:
              anysched/client: "true"
      ports:
        - port: 7470
  egress:
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: estimator
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: quality
      ports:
        - port: 7471
        - port: 7472
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: anysched-estimator
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: estimator
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: scheduler
      ports:
        - port: 7471
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: anysched-quality
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: quality
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: scheduler
      ports:
        - port: 7472
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: anysched-supervisor
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: supervisor
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: scheduler
      ports:
        - port: 7470
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: anysched-gateway
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: gateway
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              anysched/client: "true"
        - namespaceSelector:
            matchLabels:
              anysched/client: "true"
      ports:
        - port: 8470
  egress:
    - to:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: anysched
              app.kubernetes.io/component: scheduler
      ports:
        - port: 7470
