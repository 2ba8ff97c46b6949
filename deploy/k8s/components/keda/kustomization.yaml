# Scales the general pool on demand. Needs KEDA, and one of the prometheus-operator components.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - scaled-object.yaml
patches:
  # Otherwise each `kubectl apply` would undo the scaling.
  - target:
      kind: Deployment
      labelSelector: anysched/pool=general
    patch: |-
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: each
      spec:
        replicas: null
