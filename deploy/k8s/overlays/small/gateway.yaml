# Without tokens, any other host name could be a web page's, aimed at a forwarded port.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-gateway
spec:
  template:
    spec:
      containers:
        - name: anysched
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: {fieldPath: metadata.namespace}
            - name: ANYSCHED_ALLOW_HOST
              value: >-
                anysched-gateway anysched-gateway.$(NAMESPACE) anysched-gateway.$(NAMESPACE).svc
                anysched-gateway.$(NAMESPACE).svc.cluster.local
