# What every install shares. It does not run alone: an overlay chooses storage and access.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - scheduler.yaml
  - estimator.yaml
  - quality.yaml
  - gateway.yaml
  - network-policies.yaml
  - supervisor
components:
  - pod-defaults
