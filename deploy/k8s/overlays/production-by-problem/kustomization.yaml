# Each pool has its own problems, and KEDA scales it on the demand for those.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: anysched
resources:
  - ../production-monitored
  - compute-scaling.yaml
patches:
  - target:
      kind: Deployment
      labelSelector: anysched/pool=general
    patch: |-
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: each
      spec:
        template:
          spec:
            containers:
              - name: anysched
                env:
                  - {name: ANYSCHED_PROBLEM, value: rostering routing replay}
  - target:
      kind: Deployment
      labelSelector: anysched/pool=compute
    patch: |-
      apiVersion: apps/v1
      kind: Deployment
      metadata:
        name: each
      spec:
        # Otherwise each `kubectl apply` would undo the scaling.
        replicas: null
        template:
          spec:
            containers:
              - name: anysched
                env:
                  - {name: ANYSCHED_PROBLEM, value: mip}
  - target:
      kind: ScaledObject
      name: anysched-supervisor
    patch: |-
      - op: replace
        path: /spec/triggers/0/metadata/query
        value: >-
          sum(max by (problem) (
            avg_over_time(anysched_problem_demand_slots{namespace="anysched", problem!="mip"}[1m])
          ))
          / max(max_over_time(anysched_supervisor_slots{namespace="anysched", pool="general"}[1h]) > 0)
