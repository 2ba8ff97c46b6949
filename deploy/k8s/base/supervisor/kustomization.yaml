# One pool of supervisors. overlays/production/compute-pool shows how to add another.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - supervisor.yaml
components:
  - ../pod-defaults
