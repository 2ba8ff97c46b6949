apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
nameSuffix: -compute
resources:
  - ../../../base/supervisor
labels:
  - pairs:
      anysched/pool: compute
    includeSelectors: true
patches:
  - path: pool.yaml
