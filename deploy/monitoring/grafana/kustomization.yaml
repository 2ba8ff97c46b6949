# The dashboard as a ConfigMap, with the label that Grafana's dashboard sidecar looks for.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: anysched-dashboard
    files: [anysched.json]
    options:
      disableNameSuffixHash: true
      labels:
        app.kubernetes.io/name: anysched
        grafana_dashboard: "1"
