# Production with every optional component: a pattern for a kustomization of your own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: anysched
resources:
  - ../production
components:
  - ../../components/prometheus-operator-tls
  - ../../components/grafana-dashboard
  - ../../components/keda
