apiVersion: apps/v1
kind: Deployment
metadata:
  name: anysched-supervisor
spec:
  replicas: 2
  template:
    spec:
      nodeSelector:
        anysched/pool: general
      containers:
        - name: anysched
          resources:
            requests: {cpu: "2", memory: 3584Mi}
            limits: {cpu: "2", memory: 3584Mi}
