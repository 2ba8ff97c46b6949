apiVersion: v1
kind: Namespace
metadata:
  name: anysched
  labels:
    pod-security.kubernetes.io/enforce: restricted
