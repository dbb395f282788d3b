# An application on Kubernetes. To upgrade it, change the image or the arguments and apply the file again.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: totals
spec:
  replicas: 2
  # New pods start beside all the old ones, and are ready only once they have taken over.
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxSurge: 100%, maxUnavailable: 0 }
  # Longer than a rebuild from history takes.
  progressDeadlineSeconds: 7200
  selector:
    matchLabels: { app: totals }
  template:
    metadata:
      labels: { app: totals }
    spec:
      containers:
        - name: totals
          # Built from the Dockerfile that `thalweg init` writes.
          image: totals:1
          args:
            - run
            - pipeline.ts
            - --app=totals
            - --in=kafka:orders
            - --out=kafka:order-totals
            - --lanes=4
            - --standby=1
            - --memory=1g
            - --state=/state
            - --upgrade
            - --ui=4040
            - --ui-host=$(POD_IP)
          env:
            - { name: KAFKA_BROKERS, value: "kafka:9092" }
            - name: POD_IP
              valueFrom:
                fieldRef: { fieldPath: status.podIP }
            - name: THALWEG_UI_TOKEN
              valueFrom:
                secretKeyRef: { name: totals, key: token }
          ports:
            - { name: ui, containerPort: 4040 }
          readinessProbe:
            httpGet: { path: /readyz, port: ui }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: ui }
            timeoutSeconds: 10
            failureThreshold: 30
          resources:
            requests: { cpu: "1", memory: 1536Mi }
          volumeMounts:
            - { name: state, mountPath: /state }
      # It outlives a container, so a restarted one of an old generation knows that it has been replaced.
      volumes:
        - { name: state, emptyDir: {} }
