# Two of everything, on your PostgreSQL, with TLS and tokens. make-secrets writes its Secrets.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: anysched
resources:
  - ../../base
  - compute-pool
  - disruption-budgets.yaml
  - postgres-policy.yaml
  - scheduler-pods.yaml
patches:
  - path: access.yaml
    target:
      kind: Deployment
  - path: replicated.yaml
    target:
      kind: Deployment
      name: anysched-(scheduler|estimator|quality|gateway)
  - path: postgres.yaml
    target:
      kind: Deployment
      name: anysched-(scheduler|estimator)
  - path: tenants.yaml
    target:
      kind: Deployment
      name: anysched-(scheduler|gateway)
  - path: scheduler.yaml
  - path: supervisor-identity.yaml
    target:
      kind: Deployment
      labelSelector: app.kubernetes.io/component=supervisor
  - path: general-pool.yaml
    target:
      kind: Deployment
      labelSelector: anysched/pool=general
