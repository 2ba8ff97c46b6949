# One pod of each service, on SQLite. It has no TLS and no tokens: only network policies guard it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: anysched
resources:
  - ../../base
  - volumes.yaml
patches:
  - path: insecure.yaml
    target:
      kind: Deployment
  - path: sqlite.yaml
  - path: gateway.yaml
