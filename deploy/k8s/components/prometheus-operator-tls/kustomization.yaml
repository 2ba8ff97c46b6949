# A service that has a certificate serves its metrics with it.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
components:
  - ../prometheus-operator
patches:
  - target:
      kind: PodMonitor
      name: anysched
    patch: |-
      - op: add
        path: /spec/podMetricsEndpoints/0/scheme
        value: https
      - op: add
        path: /spec/podMetricsEndpoints/0/tlsConfig
        value:
          serverName: anysched-metrics
          ca:
            secret: {name: anysched-tls, key: ca.crt}
