# Needs the Prometheus Operator. For the production overlay, use prometheus-operator-tls instead.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - pod-monitor.yaml
  - rules.yaml
