apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: anysched-gateway
  labels:
    app.kubernetes.io/name: anysched
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: gateway
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: anysched-scheduler
  labels:
    app.kubernetes.io/name: anysched
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: scheduler
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: anysched-estimator
  labels:
    app.kubernetes.io/name: anysched
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: estimator
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: anysched-quality
  labels:
    app.kubernetes.io/name: anysched
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: quality
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: anysched-supervisor
  labels:
    app.kubernetes.io/name: anysched
spec:
  maxUnavailable: 25%
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: anysched
      app.kubernetes.io/component: supervisor
