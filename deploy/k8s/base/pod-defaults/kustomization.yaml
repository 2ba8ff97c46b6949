apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
labels:
  - pairs:
      app.kubernetes.io/name: anysched
patches:
  - path: pod.yaml
    target:
      kind: Deployment
